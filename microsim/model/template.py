"""Transitions for a study that has only prevalence: a template, to be aligned to it.

Prevalence fixes how many people are in each state, but not how many pass through it. That takes
two assumptions for each state after the first.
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
        return any(isinstance(one, Distribution) for one in self.relative_mortality + self.recovery)

    def values(self, name: str, levels: Mapping[str, float]) -> Floats:
        return np.array([value_of(one, name, levels) for one in getattr(self, name)])

    def matrices(self, levels: Mapping[str, float]) -> Floats:
        """`[1, 1, sex, age, from, to]`. Calibration sets the level of deaths, so any will do."""
        count, ages = len(self.axes.states), np.array(self.axes.ages)
        # The excess fades with age, and is gone at 105.
        power = np.clip((105 - ages) / 25, 0, 2.2)[:, None]
        ratios = np.append(1.0, self.values("relative_mortality", levels)) ** power
        death = (0.5 * ratios / ratios.max(axis=-1, keepdims=True))[..., None]

        worse = np.arange(count) - np.arange(count)[:, None]
        moves = np.where(worse > 0, _NEXT_WORSE * 0.5 ** (worse - 1.0), worse == 0)
        recovery = np.append(0.0, self.values("recovery", levels))[:, None]
        moves = (1 - recovery) * moves / moves.sum(axis=-1, keepdims=True) + recovery * (
            worse == -1
        )
        matrices = np.concatenate([moves * (1 - death), death], axis=-1)
        return np.broadcast_to(matrices, (1, 1, len(SEXES), *matrices.shape))

    @property
    def transitions(self) -> Transitions:
        """At the central values. Recovery is among its moves even if it is 0, for other values."""
        count = len(self.axes.states)
        stages, allowed = Stages((1,) * count), np.tri(count, k=-2) == 0
        return Transitions(self.matrices({}), stages, stages.pattern(allowed))

    def with_turnover(self, higher: bool) -> "Template":
        """Assumptions under which fewer or more people pass through each state.

        From the defaults, they are a relative mortality of 2 with no recovery, or of 4 with 0.2.
        """
        ratios, recovery = (self.values(name, {}) for name in ("relative_mortality", "recovery"))
        ratios = ratios + np.abs(ratios - 1) * (0.5 if higher else -0.5)
        recovery = recovery + RECOVERY if higher else np.maximum(recovery - RECOVERY, 0)
        return replace(
            self,
            relative_mortality=tuple(np.clip(ratios, *BOUNDS["relative_mortality"]).tolist()),
            recovery=tuple(np.clip(recovery, *BOUNDS["recovery"]).tolist()),
        )
