"""The exact expected projection of a population under a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.model.axes import Axes, Floats
from microsim.model.interventions import NO_FACTORS, intervention_factors
from microsim.model.life_expectancy_shift import shift_life_expectancy
from microsim.model.scenario import Scenario, value_of
from microsim.model.transitions import Transitions
from microsim_kernels.calibration import HOMOGENEOUS, project_cohorts
from microsim_kernels.compiling import Bytes

_GAINS = {"homogeneous": HOMOGENEOUS, "autonomy": 1.0, "disability": 0.0}


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that scenarios have in common."""

    axes: Axes
    #: `[group, year, sex, age]`: the persons who enter, in the first year or at the first age.
    entering: Floats
    #: `[pool, year, sex, age]`: one pool for all groups, or one for each.
    mortality: Floats
    #: `[group, sex, age, state]`, in the first year.
    prevalence: Floats
    transitions: Transitions


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays by `[group, year, sex, age]`."""

    sizes: Floats
    shares: Floats
    mortality: Floats
    #: `[pool, year, sex, age]`: whether calibration met a bound.
    bounded: Bytes
    #: Empty unless they were asked for.
    matrices: Floats

    @property
    def stocks(self) -> Floats:
        return self.sizes[..., None] * self.shares


@dataclass(frozen=True, eq=False)
class Draw:
    """Values for what is uncertain: matrices, and a level of probability for each parameter."""

    death: Floats
    moves: Floats
    levels: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Future:
    """A model under a scenario. It keeps what stays the same from one draw to the next."""

    model: Model
    scenario: Scenario

    @cached_property
    def _central(self) -> Draw:
        return Draw(*self.model.transitions.split(), {})

    @cached_property
    def _factors(self) -> Floats:
        return intervention_factors(
            self.scenario.interventions, self.model.axes, self._central.moves
        )

    @cached_property
    def _central_start(self) -> tuple[Floats, Floats]:
        return self._target({}), self._entrants({})

    def _target(self, levels: Mapping[str, float]) -> Floats:
        shift = self.scenario.life_expectancy_shift
        female = value_of(shift.female, "life_expectancy_shift", levels)
        male = value_of(shift.male, "life_expectancy_shift", levels)
        return shift_life_expectancy(self.model.mortality, self.model.axes.ages, (female, male))

    def _entrants(self, levels: Mapping[str, float]) -> Floats:
        """`[group, year, sex, state]`: the shares of each year's entrants."""
        rate = value_of(self.scenario.entrant_improvement, "entrant_improvement", levels)
        decline = (1 - rate) ** np.arange(len(self.model.axes.years))
        limited = self.model.prevalence[:, None, :, 0, 1:] * decline[:, None, None]
        # Entrants whose health worsens for long enough leave nobody in the first state.
        limited /= np.maximum(limited.sum(axis=-1, keepdims=True), 1.0)
        rest = np.maximum(1 - limited.sum(axis=-1, keepdims=True), 0.0)
        return np.concatenate([rest, limited], axis=-1)

    def project(self, draw: Draw | None = None, *, matrices: bool = True) -> Projection:
        """The expected projection, for a draw or with every parameter at its central value."""
        draw = draw or self._central
        if self.scenario.total_mortality == "free" and self._factors.size:
            # Each state keeps the mortality that it would have had, and the total follows.
            anchor = self._calibrate(draw, NO_FACTORS, None, matrices=False)
            return self._calibrate(draw, self._factors, anchor, matrices=matrices)
        return self._calibrate(draw, self._factors, None, matrices=matrices)

    def _calibrate(
        self, draw: Draw, factors: Floats, anchor: Projection | None, *, matrices: bool
    ) -> Projection:
        axes, scenario = self.model.axes, self.scenario
        if scenario.uncertain:
            target, entrants = self._target(draw.levels), self._entrants(draw.levels)
        else:
            target, entrants = self._central_start
        states, gains = len(axes.states), scenario.survival_gains
        result = Projection(
            sizes=self.model.entering.copy(),
            shares=np.empty((*axes.shape, states)),
            mortality=np.empty(axes.shape),
            bounded=np.zeros(target.shape, np.uint8),
            matrices=np.empty((*axes.shape, states, states + 1) if matrices else (0,) * 6),
        )
        result.shares[:, :, :, 0], result.shares[:, 0] = entrants, self.model.prevalence
        weights = anchor or result
        together = len(axes.groups) // len(target)
        for pool in range(len(target)):
            groups = slice(pool * together, (pool + 1) * together)
            project_cohorts(
                target[pool],
                draw.death[groups],
                draw.moves[groups],
                _GAINS[gains]
                if isinstance(gains, str)
                else value_of(gains, "survival_gains", draw.levels),
                scenario.gains_from == "input",
                value_of(scenario.stay_autonomous, "stay_autonomous", draw.levels),
                factors[groups],
                anchor is None,
                weights.sizes[groups],
                weights.shares[groups],
                axes.flags,
                axes.flags * together,
                result.sizes[groups],
                result.shares[groups],
                result.mortality[groups],
                result.bounded[pool],
                result.matrices[groups],
            )
        return result
