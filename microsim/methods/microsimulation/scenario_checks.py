"""Warnings of keys that are allowed, but may not do what their author meant."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.keys.distributions import Estimate
from microsim.keys.scenario import Scenario
from microsim.methods.cautions import medians_used
from microsim.model.laws import HIGH
from microsim.model.model import Model
from microsim.projection.interventions import interventions_of, moves_of, too_many_sent
from microsim.simulation.job import Job

#: No trial finds that an odds ratio is surely over this.
_LIKE_A_PERCENT = 20


def _of_its_keys(name: str, scenario: Scenario) -> Iterator[str]:
    scales_mortality = any(intervention.to == DEAD for intervention in scenario.interventions)
    if scales_mortality and scenario.total_mortality == "aligned":
        yield (
            f"scenario {name} scales mortality while its total stays aligned, which only moves "
            "deaths between states, and takes back part of the change. To let the total move, set "
            'total_mortality = "free"'
        )

    if scenario.total_mortality == "free" and not scenario.has_policy:
        yield (
            f'scenario {name} has total_mortality = "free", which changes nothing without '
            "interventions or stay_autonomous. For longer lives, set life_expectancy_shift"
        )
    for factor in (intervention.factor for intervention in scenario.interventions):
        if isinstance(factor, Estimate) and factor.lower > _LIKE_A_PERCENT:
            yield (
                f"scenario {name} multiplies some odds by {factor.value:g}. If that is a "
                f"percentage, write {factor.value / 100:g}"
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


def _chances_cut_back(job: Job, name: str, scenario: Scenario) -> Iterator[str]:
    interventions = interventions_of(scenario.interventions, job.model, name)
    at_most = {
        size.draw: np.array([HIGH]) for size in interventions.sizes if size.draw in job.drawn
    }
    if too_many := too_many_sent(interventions.policy(at_most), job.model):
        yield (
            f"in scenario {name}, at their upper ends {too_many}. A draw with over 1 has them all "
            "cut back in proportion. Give narrower ranges"
        )


def _onsets_left_alone(job: Job) -> Iterator[str]:
    """Moves from prevalence lead into every worse state, which their user may not know.

    That can reverse an appraisal. Elsewhere a policy on one move is too common to warn of.
    """
    axes = job.model.axes
    if job.model.template is None or job.spec.appraisal is None:
        return
    is_disabled = np.array(axes.is_disabled)
    for name, scenario in job.spec.scenarios.items():
        scaled = np.zeros((len(axes.states), len(axes.states)), bool)
        for intervention in scenario.interventions:
            if intervention.factor is not None and intervention.to != DEAD:
                scaled |= moves_of(intervention, axes) & np.outer(~is_disabled, is_disabled)
        others = job.model.transitions.allowed[:, :-1] & is_disabled & ~scaled
        if left_alone := list(compress(axes.states, others[scaled.any(axis=1)].any(axis=0))):
            yield (
                f"in scenario {name}, people also become disabled by going straight to "
                f"{listed(left_alone)}, and no intervention changes that. For an odds ratio of "
                'becoming disabled at all, give to = "disabled"'
            )


def scenario_warnings(job: Job) -> Iterator[str]:
    if not job.draws_parameters:
        yield from medians_used(job.uncertain, 'To draw from them, set uncertainty = "parameters"')
    yield from _onsets_left_alone(job)
    for name, scenario in job.spec.scenarios.items():
        yield from _of_its_keys(name, scenario)
        if any(intervention.chance for intervention in scenario.interventions):
            yield from _chances_cut_back(job, name, scenario)
        yield from _spilling_over(job.model, name, scenario)
