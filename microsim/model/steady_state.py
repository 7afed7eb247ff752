"""Where the first year's matrices lead, if they and the entrants never change."""

from dataclasses import replace

import numpy as np

from microsim.keys.scenario import Scenario
from microsim.model.model import Model
from microsim.model.projection import Projection
from microsim.model.scenario_model import ScenarioModel
from microsim.model.stages import Stages
from microsim_kernels.arrays import Floats


def _frozen(model: Model) -> Projection:
    """A projection whose last year has only cohorts that have always met those matrices."""
    first, years = model.axes.years[0], len(model.axes.ages)
    frozen = replace(
        model,
        axes=replace(model.axes, years=range(first, first + years)),
        population=np.repeat(model.population[:, :1], years, axis=1),
        mortality=np.repeat(model.mortality[:, :1], years, axis=1),
        transitions=model.transitions.in_first_year(),
        aligns_population=True,
    )
    return ScenarioModel(frozen, Scenario(entrant_improvement=0)).project()


def steady_shares(model: Model) -> Floats:
    """`[group, sex, age, state]`."""
    return _frozen(model).shares[:, -1].copy()


def within_states(values: Floats, stages: Stages) -> Floats:
    """`values[..., stage]` as shares of their states. An empty state is all in its last stage."""
    lasts = np.add(stages.firsts, stages.durations) - 1
    values = values + 1e-300 * np.isin(np.arange(len(stages.states)), lasts)
    shares: Floats = values / stages.by_state(values)[..., stages.states]
    return shares


def _entrants_durations(staying: Floats, stages: Stages) -> Floats:
    """As if the first age's chances of `staying[..., stage]` had held at all younger ages."""
    reached = np.ones(staying.shape)
    for first, count in zip(stages.firsts, stages.durations, strict=True):
        last = first + count - 1
        reached[..., first + 1 : last + 1] = staying[..., first:last].cumprod(axis=-1)
        reached[..., last] /= np.maximum(1 - staying[..., last], 1e-9)
    return within_states(reached, stages)


def with_steady_durations(model: Model, known: Floats, is_open: Floats) -> Model:
    """The model with the first year's persons spread over durations as in the steady state.

    `known[group, sex, age, stage]` are the shares of their states that the prevalence gives. What
    is left of each state goes to the stages where `is_open[stage]` is 1. The matrices are
    calibrated on the durations, so the two are worked out in turn until they agree.
    """
    stages, stays = model.transitions.stages, model.transitions.pattern.stays
    left = np.maximum(1 - stages.by_state(known), 0)[..., stages.states]
    durations = known + left * within_states(is_open, stages)
    for _ in range(50):
        projection = _frozen(replace(model, durations=durations))
        steady = projection.stage_shares[:, -1].copy()
        staying = np.concatenate(
            [part.moves[:, 0, :, 0][..., stays] for part in projection.parts()]
        )
        steady[:, :, 0] = _entrants_durations(staying, stages)
        before, durations = durations, known + left * within_states(steady * is_open, stages)
        if np.abs(durations - before).max() < 1e-12:
            break
    return replace(model, durations=durations)
