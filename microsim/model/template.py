"""Transitions for a study that has only prevalence: a template, to be aligned to it.

Prevalence fixes how many people are in each state, but not how many pass through it. That takes
two assumptions for each state after the first: its relative mortality, and recovery from it.
"""

from dataclasses import dataclass, replace

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.keys.alignment import RECOVERY
from microsim.keys.distributions import BOUNDS, Assumed
from microsim.model.laws import Levels, values_of
from microsim.model.stages import Stages
from microsim.model.transitions import Transitions
from microsim_kernels.arrays import Floats

#: The weight of the next worse state, against 1 for staying. Each after it has half the last's.
_NEXT_WORSE = 0.05
#: Relative mortality is stated for the first of these ages, and has faded to 1 by the second.
_STATED_AGE, _FADED_AGE = 80, 105
#: At younger ages it is higher, up to this power of the stated one, which it reaches at 50.
_HIGHEST_POWER = 2.2
#: That of the deadliest state. Calibration sets the level of deaths, so any would do.
_HIGHEST_DEATH = 0.5


@dataclass(frozen=True)
class Template:
    """Both assumptions have a value for each state after the first."""

    axes: Axes
    #: The probability of death at 80, over the first state's.
    relative_mortality: tuple[Assumed, ...]
    #: A survivor's yearly probability of moving to the next better state.
    recovery: tuple[Assumed, ...]

    def assumed(self) -> tuple[Assumed, ...]:
        return self.relative_mortality + self.recovery

    @property
    def transitions(self) -> Transitions:
        """At the central values. Recovery is among its moves even if it is 0, for other values."""
        stages = Stages.whole(len(self.axes.states))
        return Transitions(self.matrices({})[0], stages, stages.pattern(self._states_worse() >= -1))

    def matrices(self, levels: Levels) -> Floats:
        """`[draw, 1, 1, sex, age, from, to]`, with the assumptions at their drawn `levels`."""
        # NumPy is slow along a short last axis, so that is the age until the end.
        death, moves = self._deaths(levels), self._moves(levels)
        draws, states, ages = max(len(death), len(moves)), *death.shape[1:]
        matrices = np.empty((draws, 1, 1, states, states + 1, len(SEXES), ages))
        matrices[:, 0, 0, :, :-1] = (moves[..., None] * (1 - death[:, :, None]))[..., None, :]
        matrices[:, 0, 0, :, -1] = death[:, :, None]
        return matrices.transpose(0, 1, 2, 5, 6, 3, 4)

    def with_turnover(self, higher: bool) -> "Template":
        """Assumptions under which fewer or more people pass through each state.

        From the defaults, they are a relative mortality of 2 with no recovery, or of 4 with 0.2.
        """
        (ratios,), (recovery,) = _values(self.relative_mortality, {}), _values(self.recovery, {})
        half_the_excess = np.abs(ratios - 1) / 2
        if higher:
            ratios, recovery = ratios + half_the_excess, recovery + RECOVERY
        else:
            ratios, recovery = ratios - half_the_excess, recovery - RECOVERY
        return replace(
            self,
            relative_mortality=_set_to(
                ratios.clip(*BOUNDS["relative_mortality"]), self.relative_mortality
            ),
            recovery=_set_to(recovery.clip(*BOUNDS["recovery"]), self.recovery),
        )

    def with_excess_mortality(self, times: float) -> "Template":
        """With each relative mortality so many times as far from 1."""
        (ratios,) = _values(self.relative_mortality, {})
        lowest, _ = BOUNDS["relative_mortality"]
        changed = np.maximum(1 + times * (ratios - 1), lowest)
        return replace(self, relative_mortality=_set_to(changed, self.relative_mortality))

    def with_recovery(self, chance: float) -> "Template":
        return replace(self, recovery=_set_to(np.full(len(self.recovery), chance), self.recovery))

    def _states_worse(self) -> Floats:
        """`[from, to]`: by how many states a move is for the worse. Recovery is -1."""
        positions = np.arange(len(self.axes.states), dtype=float)
        return positions - positions[:, None]

    def _deaths(self, levels: Levels) -> Floats:
        """`[draw, state, age]`."""
        fading = (_FADED_AGE - np.array(self.axes.ages)) / (_FADED_AGE - _STATED_AGE)
        stated = np.insert(_values(self.relative_mortality, levels), 0, 1.0, axis=1)
        ratios = np.exp(np.log(stated)[..., None] * fading.clip(0, _HIGHEST_POWER))
        deaths: Floats = _HIGHEST_DEATH * ratios / ratios.max(axis=1, keepdims=True)
        return deaths

    def _moves(self, levels: Levels) -> Floats:
        """`[draw, from, to]`, among survivors."""
        worse = self._states_worse()
        weights = np.where(worse > 0, _NEXT_WORSE * 0.5 ** (worse - 1), 0.0)
        np.fill_diagonal(weights, 1.0)
        recovery = np.insert(_values(self.recovery, levels), 0, 0.0, axis=1)[..., None]
        others = (1 - recovery) * weights / weights.sum(axis=-1, keepdims=True)
        return np.where(worse == -1, recovery, others)


def _values(by_state: tuple[Assumed, ...], levels: Levels) -> Floats:
    """`[draw, state after the first]`."""
    return np.column_stack(np.broadcast_arrays(*(values_of(one, levels) for one in by_state)))


def _set_to(values: Floats, by_state: tuple[Assumed, ...]) -> tuple[Assumed, ...]:
    pairs = zip(by_state, values.tolist(), strict=True)
    return tuple(assumed._replace(given=value) for assumed, value in pairs)
