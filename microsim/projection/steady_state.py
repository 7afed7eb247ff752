"""Where the first year's matrices lead, if they and the entrants never change."""

from dataclasses import replace

import numpy as np

from microsim.keys.scenario import Scenario
from microsim.model.draws import Draws
from microsim.model.model import GivenDurations, Model
from microsim.model.stages import Stages
from microsim.projection.plan import by_sex_and_age
from microsim.projection.projection import Projections
from microsim.projection.scenario_model import ScenarioModel
from microsim_kernels.arrays import Floats

_MOST_ROUNDS = 50
#: Shares that move by less than this from one round to the next have settled.
_SETTLED = 1e-12
#: In a stage that nobody ever leaves, this stands in for the chance of leaving.
_LEAST_LEAVING = 1e-9


def steady_shares(model: Model) -> Floats:
    """`[group, sex, age, state]`."""
    return _frozen(model, Draws()).shares[0, :, -1].copy()


def with_steady_durations(model: Model, given: GivenDurations) -> Model:
    """The model with the first year's persons spread over durations as in the steady state.

    The matrices are calibrated on the durations, so the two are worked out in turn until they
    agree.
    """
    model = replace(model, given_durations=given)
    durations = _spread(model, given.is_open)
    for _ in range(_MOST_ROUNDS):
        before = durations
        (durations,) = _spread(model, _steady_stages(replace(model, durations=before), Draws()))
        if np.abs(durations - before).max() < _SETTLED:
            break
    return replace(model, durations=durations)


def with_own_durations(model: Model, draws: Draws) -> Draws:
    """Some draws with the durations that their turnover leads to, if they have another.

    A template's moves are the same at every duration. So one round settles the entrants'
    durations, and a second the rest.
    """
    if draws.transitions is None or model.template is None or model.durations is None:
        return draws
    durations = None
    for _ in range(2):
        steady = _steady_stages(model, Draws(transitions=draws.transitions, durations=durations))
        durations = _spread(model, steady)
    return replace(draws, durations=durations)


def _spread(model: Model, proportions: Floats) -> Floats:
    """`[…, group, sex, age, stage]`: the given durations, and the rest in these proportions."""
    assert model.given_durations
    stages, (known, is_open) = model.transitions.stages, model.given_durations
    left = np.maximum(1 - stages.by_state(known), 0)[..., stages.states]
    return known + left * stages.within_states(proportions * is_open)


def _frozen(model: Model, draws: Draws) -> Projections:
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
    return ScenarioModel(frozen, Scenario(entrant_improvement=0)).project_draws(draws)


def _steady_stages(model: Model, draws: Draws) -> Floats:
    """`[draw, group, sex, age, stage]`: in the steady state's proportions within each state."""
    projections, pattern = _frozen(model, draws), model.transitions.pattern
    steady = projections.stage_shares[:, :, -1].copy()
    first_moves = [
        by_sex_and_age(part.cohorts.moves[:, :, 0].copy()) for part in projections.parts()
    ]
    staying = np.concatenate(first_moves, axis=1)[:, :, :, 0][..., pattern.stays]
    steady[:, :, :, 0] = _entrants_durations(staying, model.transitions.stages)
    return steady


def _entrants_durations(staying: Floats, stages: Stages) -> Floats:
    """As if the first age's chances of `staying[..., stage]` had held at all younger ages."""
    reached = np.ones(staying.shape)
    for first, last in zip(stages.firsts, stages.lasts, strict=True):
        reached[..., first + 1 : last + 1] = staying[..., first:last].cumprod(axis=-1)
        # The last stage has all longer durations too, which add up as a geometric series.
        reached[..., last] /= np.maximum(1 - staying[..., last], _LEAST_LEAVING)
    return stages.within_states(reached)
