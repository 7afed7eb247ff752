"""What one pass of the expected projection comes to: people, deaths and moves in every cell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from microsim.axes import Axes
from microsim.projection.plan import ProjectionPlan, by_sex_and_age, carry_out, of_groups
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.arguments import Cohorts, GivenChances
from microsim_kernels.moves import Pattern

#: Moves are held for as many groups at a time as have about this many of them.
_MOVES_AT_A_TIME = 500_000


@dataclass(frozen=True, eq=False)
class Projection:
    """Arrays by `[group, year, sex, age]`, for the study's groups from `first_group` on."""

    #: What it was made from. If it aligned the moves, this has the factors that it found.
    plan: ProjectionPlan
    #: The same arrays as the kernel has them.
    cohorts: Cohorts
    #: `[pool, year, cell]`: whether a probability of death stopped at 0 or 1.
    bounded_deaths: Flags
    #: If it aligned the moves: whether a share was out of reach.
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
        """The number of people."""
        return self.cohorts.sizes.reshape(self.plan.sizes.shape)

    @cached_property
    def stage_shares(self) -> Floats:
        """`[…, stage]`."""
        return by_sex_and_age(self.cohorts.shares)

    @property
    def shares(self) -> Floats:
        """`[…, state]`."""
        return by_sex_and_age(self.plan.stages.by_state(self.cohorts.shares, axis=2))

    @property
    def stocks(self) -> Floats:
        """`[…, state]`: the number of people."""
        return self.sizes[..., None] * self.shares

    @property
    def mortality(self) -> Floats:
        """The probability of death of all states together."""
        years = self.sizes.shape[1]
        return self.cohorts.mortality[:, :years].reshape(self.sizes.shape)

    @property
    def death(self) -> Floats:
        """`[…, stage]`. Like the moves, it goes past the last year while interventions change."""
        return by_sex_and_age(self.cohorts.death)

    @cached_property
    def moves(self) -> Floats:
        """`[…, move]`: the probability of surviving and making it. Only `parts` have them."""
        assert self.cohorts.records_moves
        return by_sex_and_age(self.cohorts.moves)

    @property
    def matrices(self) -> Floats:
        """`[…, stage, stage or death]`: the moves and deaths, with the zeros between them."""
        death = self.death
        matrices = np.zeros((*death.shape, death.shape[-1] + 1))
        matrices[..., self.pattern.origins, self.pattern.destinations] = self.moves
        matrices[..., -1] = death
        return matrices

    def parts(self) -> Iterator["Projection"]:
        """The projection with its moves, a few groups at a time, since moves take much room."""
        groups = len(self.sizes)
        at_a_time = groups_at_a_time(self.plan.axes, self.pattern)
        if self.cohorts.records_moves:
            yield self
        elif at_a_time >= groups:
            yield self._replayed_whole
        else:
            for first in range(0, groups, at_a_time):
                yield self._replayed(slice(first, first + at_a_time))

    @cached_property
    def _replayed_whole(self) -> "Projection":
        return self._replayed(slice(0, None))

    def _replayed(self, groups: slice) -> "Projection":
        """Some groups projected again, to record their moves.

        Groups depend on each other only through the mortality that they meet together. With their
        deaths and sizes given as they turned out, they can be projected without the others.
        """
        plan = self.plan
        policy = plan.policy._replace(
            groups=plan.policy.groups[:, groups].copy(),
            # The deaths have had their interventions already.
            deaths=np.zeros_like(plan.policy.deaths),
        )
        alone = plan._replace(
            given=GivenChances(self.cohorts.death[groups], of_groups(plan.given.moves, groups)),
            onset_odds=None if plan.onset_odds is None else plan.onset_odds[groups],
            policy=policy,
            sizes=self.sizes[groups],
            sizes_are_given=True,
            years_by_group=None,
            first_shares=plan.first_shares[groups],
            entrant_shares=plan.entrant_shares[groups],
            mortality=None,
            followed=None,
        )
        return replace(project(alone, moves=True), first_group=groups.start)


def project(plan: ProjectionPlan, *, moves: bool = False) -> Projection:
    """Carry out a plan. With `moves`, the probabilities of moves are recorded too."""
    cohorts, mortality, prevalence = carry_out(plan, records_moves=moves)
    years = plan.sizes.shape[1]
    bounded_deaths = np.array([pool.bounded[:years] for pool in mortality])
    if plan.next_prevalence is None:
        return Projection(plan, cohorts, bounded_deaths)
    solved = plan._replace(next_prevalence=None, onset_odds=prevalence.onset_odds)
    bounded_moves = prevalence.bounded.reshape(plan.sizes.shape)
    return Projection(solved, cohorts, bounded_deaths, bounded_moves)


def groups_at_a_time(axes: Axes, pattern: Pattern) -> int:
    """The number of groups in each of a projection's parts."""
    moves_of_a_group = math.prod(axes.shape[1:]) * len(pattern.origins)
    return max(_MOVES_AT_A_TIME // moves_of_a_group, 1)
