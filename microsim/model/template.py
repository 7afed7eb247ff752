"""Transitions for a study that has only prevalence: a template, to be aligned to it.

Prevalence fixes how many people are in each state, but not how many pass through it. That takes
two assumptions for each state after the first: its relative mortality, and recovery from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.keys.alignment import RECOVERY
from microsim.keys.distributions import BOUNDS, Distribution, value_of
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
    relative_mortality: tuple[float | Distribution, ...]
    #: A survivor's yearly probability of moving to the next better state.
    recovery: tuple[float | Distribution, ...]

    @property
    def uncertain(self) -> bool:
        assumptions = self.relative_mortality + self.recovery
        return any(isinstance(assumption, Distribution) for assumption in assumptions)

    @property
    def transitions(self) -> Transitions:
        """At the central values. Recovery is among its moves even if it is 0, for other values."""
        stages = Stages((1,) * len(self.axes.states))
        return Transitions(self.matrices({}), stages, stages.pattern(self._states_worse() >= -1))

    def matrices(self, levels: Mapping[str, float]) -> Floats:
        """`[1, 1, sex, age, from, to]`, with the assumptions at their drawn `levels`."""
        death = self._deaths(levels)[..., None]
        matrices = np.concatenate([self._moves(levels) * (1 - death), death], axis=-1)
        return np.broadcast_to(matrices, (1, 1, len(SEXES), *matrices.shape))

    def with_turnover(self, higher: bool) -> "Template":
        """Assumptions under which fewer or more people pass through each state.

        From the defaults, they are a relative mortality of 2 with no recovery, or of 4 with 0.2.
        """
        ratios, recovery = self._ratios({}), self._recoveries({})
        half_the_excess = np.abs(ratios - 1) / 2
        if higher:
            ratios, recovery = ratios + half_the_excess, recovery + RECOVERY
        else:
            ratios, recovery = ratios - half_the_excess, recovery - RECOVERY
        return replace(
            self,
            relative_mortality=tuple(np.clip(ratios, *BOUNDS["relative_mortality"]).tolist()),
            recovery=tuple(np.clip(recovery, *BOUNDS["recovery"]).tolist()),
        )

    def _ratios(self, levels: Mapping[str, float]) -> Floats:
        stated = self.relative_mortality
        return np.array([value_of(ratio, "relative_mortality", levels) for ratio in stated])

    def _recoveries(self, levels: Mapping[str, float]) -> Floats:
        return np.array([value_of(chance, "recovery", levels) for chance in self.recovery])

    def _states_worse(self) -> Floats:
        """`[from, to]`: by how many states a move is for the worse. Recovery is -1."""
        positions = np.arange(len(self.axes.states), dtype=float)
        return positions - positions[:, None]

    def _deaths(self, levels: Mapping[str, float]) -> Floats:
        """`[age, state]`."""
        fading = (_FADED_AGE - np.array(self.axes.ages)) / (_FADED_AGE - _STATED_AGE)
        powers = np.clip(fading, 0, _HIGHEST_POWER)[:, None]
        ratios = np.append(1.0, self._ratios(levels)) ** powers
        deaths: Floats = _HIGHEST_DEATH * ratios / ratios.max(axis=-1, keepdims=True)
        return deaths

    def _moves(self, levels: Mapping[str, float]) -> Floats:
        """`[from, to]`, among survivors."""
        worse = self._states_worse()
        weights = np.where(worse > 0, _NEXT_WORSE * 0.5 ** (worse - 1), 0.0)
        np.fill_diagonal(weights, 1.0)
        recovery = np.append(0.0, self._recoveries(levels))[:, None]
        others = (1 - recovery) * weights / weights.sum(axis=-1, keepdims=True)
        return np.where(worse == -1, recovery, others)
