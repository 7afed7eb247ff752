"""What one pass of the expected projection comes to: people, deaths and moves in every cell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from microsim.axes import SEXES
from microsim.projection.plan import ProjectionPlan, by_sex_and_age, carry_out, of_groups
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.arguments import Cohorts, GivenChances
from microsim_kernels.moves import Pattern

#: Moves are held for as many groups at a time as have about this many of them.
_MOVES_AT_A_TIME = 500_000


@dataclass(frozen=True, eq=False)
class Projections:
    """One scenario under some draws, as arrays by `[draw, group, year, sex, age]`.

    The groups are the study's from `first_group` on. The years are the study's own, but for deaths
    and moves: those go on through any follow-up, and for as long as an intervention changes.
    """

    #: What it was made from. If it aligned the moves, this has the factors that it found.
    plan: ProjectionPlan
    #: The same arrays as the kernel has them, with any years of follow-up.
    cohorts: Cohorts
    #: `[draw, pool, year, cell]`: whether a probability of death stopped at 0 or 1.
    bounded_deaths: Flags
    #: If it aligned the moves: whether a share was out of reach.
    bounded_moves: Flags | None = None
    first_group: int = 0

    def __getitem__(self, draw: int) -> "Projection":
        """A single draw stands for all."""
        return Projection(self, min(draw, len(self.cohorts.sizes) - 1))

    @property
    def groups(self) -> slice:
        return slice(self.first_group, self.first_group + self.cohorts.sizes.shape[1])

    @property
    def has_moves(self) -> bool:
        return self.cohorts.moves.size > 0

    def _in_study_years(self, values: Floats) -> Floats:
        return values[:, :, : min(len(self.plan.axes.years), self.cohorts.sizes.shape[2])]

    @property
    def sizes(self) -> Floats:
        """The number of people."""
        return without_cells(self._in_study_years(self.cohorts.sizes))

    @property
    def stage_shares(self) -> Floats:
        """`[…, stage]`."""
        return by_sex_and_age(self._in_study_years(self.cohorts.shares))

    @property
    def shares(self) -> Floats:
        """`[…, state]`."""
        by_stage = self._in_study_years(self.cohorts.shares)
        return by_sex_and_age(self.plan.stages.by_state(by_stage, axis=-2))

    @property
    def mortality(self) -> Floats:
        """The probability of death of all states together."""
        return without_cells(self._in_study_years(self.cohorts.mortality))

    def parts(self) -> Iterator["Projections"]:
        """The same with their moves, a few groups at a time, since moves take much room."""
        groups = self.cohorts.sizes.shape[1]
        at_a_time = groups_at_a_time(self.plan.sizes.shape[2:], self.plan.pattern)
        if self.has_moves:
            yield self
        elif at_a_time >= groups:
            yield self._replayed_whole
        else:
            for first in range(0, groups, at_a_time):
                yield self._replayed(slice(first, first + at_a_time))

    @cached_property
    def _replayed_whole(self) -> "Projections":
        return self._replayed(slice(0, None))

    def _replayed(self, groups: slice) -> "Projections":
        """Some groups projected again, to record their moves.

        Groups depend on each other only through the mortality that they meet together. With their
        deaths and sizes given as they turned out, they can be projected without the others.
        """
        plan = self.plan
        assert plan.keeps_chances
        policy = plan.policy._replace(
            groups=plan.policy.groups[groups],
            # The deaths have had their interventions already.
            deaths=np.zeros_like(plan.policy.deaths),
        )
        death, moves = of_groups(self.cohorts.death, groups), of_groups(plan.given.moves, groups)
        alone = plan._replace(
            given=GivenChances(death, moves),
            onset_odds=None if plan.onset_odds is None else of_groups(plan.onset_odds, groups),
            policy=policy,
            sizes=without_cells(self.cohorts.sizes[:, groups]),
            sizes_are_given=True,
            years_by_group=None,
            first_shares=plan.first_shares[:, groups],
            entrant_shares=plan.entrant_shares[:, groups],
            mortality=None,
            followed=None,
        )
        return replace(project(alone, moves=True), first_group=groups.start)


@dataclass(frozen=True, eq=False)
class Projection:
    """One of some `Projections`. It has their arrays, without the axis of the draw."""

    among: Projections
    draw: int

    @property
    def pattern(self) -> Pattern:
        return self.among.plan.pattern

    @property
    def groups(self) -> slice:
        return self.among.groups

    @cached_property
    def cohorts(self) -> Cohorts:
        return Cohorts(*(values[self.draw] for values in self.among.cohorts))

    @cached_property
    def alone(self) -> Projections:
        """Its people and their chances, as if no other draws had been made."""
        own = Cohorts(*(values[None] for values in self.cohorts))
        return replace(self.among, cohorts=own)

    @cached_property
    def sizes(self) -> Floats:
        sizes: Floats = self.among.sizes[self.draw]
        return sizes

    @cached_property
    def stage_shares(self) -> Floats:
        shares: Floats = self.among.stage_shares[self.draw]
        return shares

    @property
    def shares(self) -> Floats:
        return self.among.plan.stages.by_state(self.stage_shares)

    @property
    def stocks(self) -> Floats:
        """`[…, state]`: the number of people."""
        return self.sizes[..., None] * self.shares

    @property
    def mortality(self) -> Floats:
        mortality: Floats = self.among.mortality[self.draw]
        return mortality

    @property
    def death(self) -> Floats:
        """`[…, stage]`."""
        assert self.among.plan.keeps_chances
        return by_sex_and_age(self.cohorts.death)

    @cached_property
    def moves(self) -> Floats:
        """`[…, move]`: the probability of surviving and making it. Only `parts` have them."""
        assert self.among.has_moves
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
        return (part[self.draw] for part in self.among.parts())


def without_cells(values: Floats) -> Floats:
    """`[…, cell]` as `[…, sex, age]`."""
    return values.reshape(*values.shape[:-1], len(SEXES), -1)


def project(plan: ProjectionPlan, *, moves: bool = False) -> Projections:
    """Carry out a plan. With `moves`, the probabilities of moves are recorded too."""
    cohorts, mortality, prevalence = carry_out(plan, records_moves=moves)
    years = min(len(plan.axes.years), plan.sizes.shape[2])
    bounded_deaths = mortality.bounded[:, :, :years]
    if plan.next_prevalence is None:
        return Projections(plan, cohorts, bounded_deaths)
    solved = plan._replace(next_prevalence=None, onset_odds=prevalence.onset_odds)
    bounded_moves = prevalence.bounded.reshape(-1, *plan.sizes.shape[1:])[:, :, :years]
    return Projections(solved, cohorts, bounded_deaths, bounded_moves)


def groups_at_a_time(shape: tuple[int, ...], pattern: Pattern) -> int:
    """The number of groups in each of a projection's parts. `shape` is `(years, sexes, ages)`."""
    moves_of_a_group = math.prod(shape) * len(pattern.origins)
    return max(_MOVES_AT_A_TIME // moves_of_a_group, 1)
