"""One pass of the expected projection: what goes in, and what comes out.

The kernel's arrays have the cell last. A projection shows them as `[group, year, sex, age, …]`.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.model.stages import Stages
from microsim_kernels.arrays import Flags, Floats, Integers
from microsim_kernels.expected.policy import Policy
from microsim_kernels.expected.projection import (
    Alignment,
    Cohorts,
    Demography,
    Inputs,
    project_cohorts,
)
from microsim_kernels.moves import Pattern

#: Moves are held for as many groups at a time as have about this many of them.
_MOVES_AT_A_TIME = 500_000


def cells_last(values: Floats) -> Floats:
    """`[group, year, sex, age, x]` as the kernel has it."""
    moved = np.ascontiguousarray(values.transpose(0, 1, 4, 2, 3))
    return moved.reshape(*moved.shape[:3], values.shape[2] * values.shape[3])


def _shown(values: Floats) -> Floats:
    ages = values.shape[-1] // len(SEXES)
    return values.reshape(*values.shape[:3], len(SEXES), ages).transpose(0, 1, 3, 4, 2)


def _of_groups(arrays: Iterable[Any], groups: slice) -> list[Any]:
    """An array with one group is every group's."""
    return [values if len(values) == 1 else values[groups] for values in arrays]


@lru_cache(maxsize=64)
def _recorded_ages(followed: tuple[int, int] | None, years: int, ages: int) -> Integers:
    """`[year, 2]`: from which age and up to which. The last year's moves hold after it."""
    first, last = followed or (-ages, years)
    spans = np.clip(np.arange(years)[:, None] - [last, first - 1], 0, ages).astype(np.int64)
    spans[-1, 1] = ages
    return spans


class ProjectionPlan(NamedTuple):
    """Arrays are `[group, year, sex, age, …]`, or as the kernel's own types say."""

    axes: Axes
    stages: Stages
    pattern: Pattern
    inputs: Inputs
    policy: Policy
    #: Sizes count in the first year and at the first age; with `follows_sizes`, everywhere.
    sizes: Floats
    follows_sizes: bool
    #: By stage: the shares in the first year, and at the first age.
    first_shares: Floats
    entrant_shares: Floats
    #: By pool: the mortality to meet. Without it, the inputs' deaths stand as they are.
    mortality: Floats | None
    survival_gains: float
    gains_from_input: bool
    #: By state: the shares that the moves must bring about a year later and a year older.
    next_prevalence: Floats | None = None
    #: As the kernel has them: the factors that align the moves, if they are known already.
    onset_odds: Floats | None = None
    #: If only the moves of some entering cohorts are wanted: the first's and the last's year.
    followed: tuple[int, int] | None = None

    def run(self, *, moves: bool = False) -> "Projection":
        (groups, years, sexes, ages), pattern = self.sizes.shape, self.pattern
        cells, stages, horizon = sexes * ages, len(pattern.states), len(self.policy.stay_autonomous)
        targets = np.empty((1, 0)) if self.mortality is None else self.mortality
        cohorts = Cohorts(
            sizes=self.sizes.reshape(groups, years, cells).copy(),
            shares=np.zeros((groups, years, stages, cells)),
            death=np.empty((groups, horizon, stages, cells)),
            mortality=np.empty((groups, horizon, cells)),
            moves=np.empty((groups * moves, horizon, len(pattern.origins), cells)),
            bounded=np.zeros((len(targets), horizon, cells), bool),
        )
        shares = _shown(cohorts.shares)
        shares[:, :, :, :1], shares[:, :1] = self.entrant_shares, self.first_shares
        alignment, together = self._alignment(), groups // len(targets)
        disabled = np.array([self.axes.is_disabled[state] for state in pattern.states] * together)
        room = np.zeros((5, together * stages, cells)), np.zeros((4 + len(pattern.origins), cells))
        rules = float(self.survival_gains), self.gains_from_input, disabled, self.follows_sizes
        for pool, q in enumerate(targets):
            own = slice(pool * together, (pool + 1) * together)
            project_cohorts(
                pattern,
                Inputs(*_of_groups(self.inputs, own)),
                Demography(q.reshape(-1, cells), *rules),
                Alignment(*_of_groups(alignment, own)) if alignment else None,
                self.policy._replace(groups=self.policy.groups[:, own].copy()),
                Cohorts._make([*_of_groups(cohorts[:-1], own), cohorts.bounded[pool]]),
                _recorded_ages(self.followed, horizon, ages),
                *room,
            )
        if alignment is None or self.next_prevalence is None:
            return Projection(self, cohorts)
        solved = self._replace(next_prevalence=None, onset_odds=alignment.onset_odds)
        return Projection(solved, cohorts, alignment.bounded.reshape(self.sizes.shape))

    def _alignment(self) -> Alignment | None:
        groups, years, sexes, ages = self.sizes.shape
        if self.next_prevalence is not None:
            path = cells_last(self.next_prevalence)
            odds = np.ones(path.shape)
        elif self.onset_odds is not None:
            path, odds = np.empty((1, 1, 0, sexes * ages)), self.onset_odds
        else:
            return None
        return Alignment(path, odds, np.zeros((groups, years, sexes * ages), bool))


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays by `[group, year, sex, age]`, for the study's groups from `first_group` on."""

    plan: ProjectionPlan
    cohorts: Cohorts
    #: If this pass aligned the moves: whether a target was out of reach.
    bounded_moves: Flags | None = None
    first_group: int = 0

    @property
    def pattern(self) -> Pattern:
        return self.plan.pattern

    @property
    def groups(self) -> slice:
        return slice(self.first_group, self.first_group + len(self.sizes))

    @cached_property
    def sizes(self) -> Floats:
        return self.cohorts.sizes.reshape(self.plan.sizes.shape)

    @cached_property
    def stage_shares(self) -> Floats:
        return _shown(self.cohorts.shares)

    @property
    def shares(self) -> Floats:
        """By state."""
        stages = self.plan.stages
        return (
            _shown(stages.by_state(self.cohorts.shares, 2)) if stages.hidden else self.stage_shares
        )

    @property
    def stocks(self) -> Floats:
        return self.sizes[..., None] * self.shares

    @property
    def mortality(self) -> Floats:
        return self.cohorts.mortality[:, : self.sizes.shape[1]].reshape(self.sizes.shape)

    @property
    def bounded_deaths(self) -> Flags:
        """`[pool, year, cell]`: whether a probability of death stopped at 0 or 1."""
        return self.cohorts.bounded[:, : self.sizes.shape[1]]

    @property
    def death(self) -> Floats:
        """By stage. Like the moves, it goes on past the last year while interventions change."""
        return _shown(self.cohorts.death)

    @cached_property
    def moves(self) -> Floats:
        """By move: its probability. Only a part has them, for the plan's `followed` cohorts."""
        assert len(self.cohorts.moves)
        return _shown(self.cohorts.moves)

    @property
    def matrices(self) -> Floats:
        """`[..., stage, stage or death]`: the moves and deaths, with the zeros between them."""
        pattern, death = self.plan.pattern, self.death
        matrices = np.zeros((*death.shape, death.shape[-1] + 1))
        matrices[..., pattern.origins, pattern.destinations], matrices[..., -1] = self.moves, death
        return matrices

    def parts(self) -> Iterator["Projection"]:
        """The projection with its moves, a few groups at a time, since they take much room."""
        size = groups_at_a_time(self.plan.axes, self.plan.pattern)
        if len(self.cohorts.moves):
            yield self
        elif size >= len(self.sizes):
            yield self._whole
        else:
            for first in range(0, len(self.sizes), size):
                yield self._replayed(slice(first, first + size))

    @cached_property
    def _whole(self) -> "Projection":
        return self._replayed(slice(0, None))

    def _replayed(self, groups: slice) -> "Projection":
        """With its deaths and sizes known, a group no longer depends on the others."""
        plan, policy = self.plan, self.plan.policy
        inputs = plan.inputs._replace(death=self.cohorts.death)
        alone = plan._replace(
            inputs=Inputs(*_of_groups(inputs, groups)),
            onset_odds=None if plan.onset_odds is None else plan.onset_odds[groups],
            policy=policy._replace(groups=policy.groups[:, groups], deaths=policy.deaths & False),
            sizes=self.sizes[groups],
            follows_sizes=True,
            first_shares=plan.first_shares[groups],
            entrant_shares=plan.entrant_shares[groups],
            mortality=None,
            followed=None,
        )
        return replace(alone.run(moves=True), first_group=groups.start)


def groups_at_a_time(axes: Axes, pattern: Pattern) -> int:
    return max(_MOVES_AT_A_TIME // (math.prod(axes.shape[1:]) * len(pattern.origins)), 1)
