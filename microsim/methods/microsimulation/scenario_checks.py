"""Warnings of keys that are allowed, but may not do what their author meant."""

from collections.abc import Iterator

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.keys.scenario import Scenario
from microsim.methods.cautions import medians_used
from microsim.model.model import Model
from microsim.simulation.job import Job


def _keys_without_effect(name: str, scenario: Scenario) -> Iterator[str]:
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


def _spilling_over(model: Model, name: str, scenario: Scenario) -> Iterator[str]:
    """Groups that share a mortality table make up for each other's deaths."""
    if scenario.total_mortality == "free" or len(model.mortality) > 1:
        return
    groups = model.axes.groups
    left_out = [set(groups) - set(one.groups or groups) for one in scenario.interventions]
    if others := [group for group in groups if any(group in some for some in left_out)]:
        yield (
            f"scenario {name} has a policy for some groups that also changes the lives of the "
            f"others ({listed(others, 3)}), since total deaths are held to the demography's: for "
            'each life saved, another is lost. To leave them alone, set total_mortality = "free"'
        )


def scenario_warnings(job: Job) -> Iterator[str]:
    if not job.draws_parameters:
        yield from medians_used(job.uncertain, 'To draw from them, set uncertainty = "parameters"')
    for name, scenario in job.spec.scenarios.items():
        yield from _keys_without_effect(name, scenario)
        yield from _spilling_over(job.model, name, scenario)
