"""Where the first year's matrices lead, if they and the entrants never change."""

from dataclasses import replace

import numpy as np

from microsim.keys.scenario import Scenario
from microsim.model.model import Model
from microsim.model.stages import Stages
from microsim.projection.projection import Projection
from microsim.projection.scenario_model import ScenarioModel
from microsim_kernels.arrays import Floats

_MOST_ROUNDS = 50
#: Shares that move by less than this from one round to the next have settled.
_SETTLED = 1e-12
#: In a stage that nobody ever leaves, this stands in for the chance of leaving.
_LEAST_LEAVING = 1e-9


def steady_shares(model: Model) -> Floats:
    """`[group, sex, age, state]`."""
    return _frozen(model).shares[:, -1].copy()


def with_steady_durations(model: Model, known: Floats, is_open: Floats) -> Model:
    """The model with the first year's persons spread over durations as in the steady state.

    `known[group, sex, age, stage]` are the shares of their states that the prevalence gives. What
    is left of each state goes to the stages where `is_open[stage]` is 1. The matrices are
    calibrated on the durations, so the two are worked out in turn until they agree.
    """
    stages = model.transitions.stages
    left = np.maximum(1 - stages.by_state(known), 0)[..., stages.states]
    durations = known + left * stages.within_states(is_open)
    for _ in range(_MOST_ROUNDS):
        steady = _steady_stages(replace(model, durations=durations))
        before = durations
        durations = known + left * stages.within_states(steady * is_open)
        if np.abs(durations - before).max() < _SETTLED:
            break
    return replace(model, durations=durations)


def _frozen(model: Model) -> Projection:
    """A projection under the first year's inputs, for as long as it takes an entrant to grow old.

    Every cohort of its last year has then met those inputs at every age.
    """
    first, years = model.axes.years[0], len(model.axes.ages)
    frozen = replace(
        model,
        axes=replace(model.axes, years=range(first, first + years)),
        population=np.repeat(model.population[:, :1], years, axis=1),
        mortality=np.repeat(model.base_mortality[:, None], years, axis=1),
        transitions=model.transitions.in_first_year(),
        aligns_population=True,
        years_by_group=None,
        follow_up_years=0,
    )
    return ScenarioModel(frozen, Scenario(entrant_improvement=0)).project()


def _steady_stages(model: Model) -> Floats:
    """`[group, sex, age, stage]`: numbers in the steady state's proportions within each state."""
    projection = _frozen(model)
    steady = projection.stage_shares[:, -1].copy()
    moves_of_entrants = np.concatenate([part.moves[:, 0, :, 0] for part in projection.parts()])
    staying = moves_of_entrants[..., projection.pattern.stays]
    steady[:, :, 0] = _entrants_durations(staying, model.transitions.stages)
    return steady


def _entrants_durations(staying: Floats, stages: Stages) -> Floats:
    """As if the first age's chances of `staying[..., stage]` had held at all younger ages."""
    reached = np.ones(staying.shape)
    for first, last in zip(stages.firsts, stages.lasts, strict=True):
        reached[..., first + 1 : last + 1] = staying[..., first:last].cumprod(axis=-1)
        # The last stage has all longer durations too, which add up as a geometric series.
        reached[..., last] /= np.maximum(1 - staying[..., last], _LEAST_LEAVING)
    return stages.within_states(reached)
