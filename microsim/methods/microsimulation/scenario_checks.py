"""Warnings of keys that are allowed, but may not do what their author meant."""

from collections.abc import Iterator

from microsim.axes import DEAD
from microsim.keys.scenario import Scenario
from microsim.simulation.job import Job

_HOW_TO_DRAW = 'To draw from them, set uncertainty = "parameters"'


def _keys_without_effect(job: Job, name: str, scenario: Scenario) -> Iterator[str]:
    if scenario.uncertain and not job.draws_parameters:
        yield f"scenario {name} has distributions, and their medians are used. {_HOW_TO_DRAW}"

    scales_mortality = any(intervention.to == DEAD for intervention in scenario.interventions)
    if scales_mortality and scenario.total_mortality == "aligned":
        yield (
            f"scenario {name} scales mortality while its total stays aligned, which only moves "
            'deaths between states. To let the total move, set total_mortality = "free"'
        )

    if scenario.total_mortality == "free" and not scenario.has_policy:
        yield (
            f'scenario {name} has total_mortality = "free", which changes nothing without '
            "interventions or stay_autonomous. For longer lives, set life_expectancy_shift"
        )
    default_improvement = Scenario().entrant_improvement
    if scenario.has_path and scenario.entrant_improvement not in (0, default_improvement):
        yield (
            f"scenario {name} sets the future of prevalence, which entrants follow too, so its "
            "entrant_improvement is not used"
        )


def scenario_warnings(job: Job) -> Iterator[str]:
    template = job.model.template
    if template and template.uncertain and not job.draws_parameters:
        yield f"the alignment has distributions, and their medians are used. {_HOW_TO_DRAW}"
    for name, scenario in job.spec.scenarios.items():
        yield from _keys_without_effect(job, name, scenario)
