"""All that one pass of the expected projection is given, and the call of the kernel with it.

The package's arrays are `[group, year, sex, age, …]`. The kernel's have the sex and the age last,
as one axis of *cells*. `cells_last` and `by_sex_and_age` turn one into the other.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.model.migration import with_totals_of
from microsim.model.stages import Stages
from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.expected.arguments import (
    Cohorts,
    GivenChances,
    MortalityTarget,
    PrevalenceTarget,
)
from microsim_kernels.expected.policy import Policy
from microsim_kernels.expected.projection import project_cohorts
from microsim_kernels.moves import Pattern


class ProjectionPlan(NamedTuple):
    """Arrays are `[group, year, sex, age, …]`, but for those in the kernel's own types."""

    axes: Axes
    stages: Stages
    pattern: Pattern
    given: GivenChances
    policy: Policy
    #: The years of deaths and moves to work out: the study's, and any later ones of the policy.
    horizon: int
    #: The people of the first year and of the first age or, if `sizes_are_given`, of every cell.
    sizes: Floats
    sizes_are_given: bool
    #: By stage: the shares in the first year, and at the first age.
    first_shares: Floats
    entrant_shares: Floats
    #: The mortality to meet, by *pool*: the groups that share a table, which are all of them or
    #: one each. Without it, the given deaths stand as they are.
    mortality: Floats | None
    #: As `Model.base_mortality`.
    base_mortality: Floats
    #: The part of a gain in survival that goes to those who are not disabled. Without it, every
    #: state gains alike.
    gains_of_the_able: float | None
    gains_from_input: bool
    #: By state: the shares that the moves must bring about a year later and a year older.
    next_prevalence: Floats | None = None
    #: `[group, year, state, cell]`: the factors that do that, if an earlier pass has found them.
    onset_odds: Floats | None = None
    #: If only some entering cohorts' moves will be read: the positions of the first's year of
    #: entry and of the last's.
    followed: tuple[int, int] | None = None
    #: If given sizes are each group's own only in so many first years. After those, a group has
    #: its survivors, and shares the migration that brings all groups to their given total.
    years_by_group: int | None = None

    def under(self, policy: Policy) -> "ProjectionPlan":
        """The plan with a policy, for as many years as that has."""
        return self._replace(policy=policy, horizon=len(policy.stay_autonomous))


class FilledArrays(NamedTuple):
    """What a pass leaves, as the kernel has it."""

    cohorts: Cohorts
    #: One for each pool.
    mortality: list[MortalityTarget]
    prevalence: PrevalenceTarget


def cells_last(values: Floats) -> Floats:
    """`[group, year, sex, age, x]` as `[group, year, x, cell]`."""
    groups, years, sexes, ages, size = values.shape
    moved = np.ascontiguousarray(values.transpose(0, 1, 4, 2, 3))
    return moved.reshape(groups, years, size, sexes * ages)


def by_sex_and_age(values: Floats) -> Floats:
    """`[group, year, x, cell]` as `[group, year, sex, age, x]`, without a copy."""
    groups, years, size, cells = values.shape
    split = values.reshape(groups, years, size, len(SEXES), cells // len(SEXES))
    return split.transpose(0, 1, 3, 4, 2)


def of_groups(values: Any, groups: slice) -> Any:
    """Some groups of an array. An array with one group is every group's."""
    return values if len(values) == 1 else values[groups]


def carry_out(plan: ProjectionPlan, *, records_moves: bool) -> FilledArrays:
    """Run the kernel, once for each pool."""
    cohorts = _unfilled_cohorts(plan, records_moves)
    mortality = _mortality_targets(plan)
    prevalence = _prevalence_target(plan)
    if len(mortality) == 1:
        project_cohorts(plan.pattern, plan.given, mortality[0], prevalence, plan.policy, cohorts)
    else:
        for group, target in enumerate(mortality):
            _carry_out_alone(plan, slice(group, group + 1), target, prevalence, cohorts)
    if plan.sizes_are_given and plan.years_by_group:
        sizes = cohorts.sizes.reshape(plan.sizes.shape)
        sizes[...] = with_totals_of(plan.sizes, sizes)
    return FilledArrays(cohorts, mortality, prevalence)


def _carry_out_alone(
    plan: ProjectionPlan,
    group: slice,
    mortality: MortalityTarget,
    prevalence: PrevalenceTarget,
    cohorts: Cohorts,
) -> None:
    """Run the kernel on views of the arrays of a group that has a mortality table of its own."""
    given = GivenChances(of_groups(plan.given.death, group), of_groups(plan.given.moves, group))
    own_prevalence = prevalence._replace(
        shares=of_groups(prevalence.shares, group),
        onset_odds=of_groups(prevalence.onset_odds, group),
        bounded=of_groups(prevalence.bounded, group),
    )
    policy = plan.policy._replace(groups=plan.policy.groups[:, group].copy())
    own_cohorts = cohorts._replace(
        sizes=cohorts.sizes[group],
        shares=cohorts.shares[group],
        death=cohorts.death[group],
        mortality=cohorts.mortality[group],
        moves=cohorts.moves[group],
    )
    project_cohorts(plan.pattern, given, mortality, own_prevalence, policy, own_cohorts)


def _unfilled_cohorts(plan: ProjectionPlan, records_moves: bool) -> Cohorts:
    """Room for the projection, which starts with the first year's people and the entrants."""
    groups, years, sexes, ages = plan.sizes.shape
    cells = sexes * ages
    stages = len(plan.pattern.states)
    horizon = plan.horizon

    shares = np.zeros((groups, years, stages, cells))
    by_age = by_sex_and_age(shares)
    by_age[:, :, :, :1] = plan.entrant_shares
    by_age[:, :1] = plan.first_shares

    recorded_from, recorded_until = _recorded_ages(plan.followed, horizon, ages)
    recorded_groups = groups if records_moves else 0
    return Cohorts(
        sizes=plan.sizes.reshape(groups, years, cells).copy(),
        given_years=(plan.years_by_group or years) if plan.sizes_are_given else 1,
        shares=shares,
        death=np.empty((groups, horizon, stages, cells)),
        mortality=np.empty((groups, horizon, cells)),
        moves=np.empty((recorded_groups, horizon, len(plan.pattern.origins), cells)),
        records_moves=records_moves,
        recorded_from=recorded_from,
        recorded_until=recorded_until,
    )


@lru_cache(maxsize=64)
def _recorded_ages(
    followed: tuple[int, int] | None, years: int, ages: int
) -> tuple[Integers, Integers]:
    """`[year]`: the position of the youngest followed cohort's age, and one past the oldest's."""
    if followed is None:
        return np.zeros(years, np.int64), np.full(years, ages, np.int64)
    first_entry, last_entry = followed
    calendar = np.arange(years, dtype=np.int64)
    youngest = np.clip(calendar - last_entry, 0, ages)
    past_oldest = np.clip(calendar - first_entry + 1, 0, ages)
    # The last year's moves hold for the rest of every life, so all its later ages are needed.
    past_oldest[-1] = ages
    return youngest, past_oldest


def _mortality_targets(plan: ProjectionPlan) -> list[MortalityTarget]:
    groups, _, sexes, ages = plan.sizes.shape
    cells = sexes * ages
    tables = [(np.empty((0, cells)), np.empty(cells))]
    if plan.mortality is not None:
        tables = list(zip(plan.mortality, plan.base_mortality, strict=True))
    in_one_group = [plan.axes.is_disabled[state] for state in plan.pattern.states]
    is_disabled = np.array(in_one_group * (groups // len(tables)))
    return [
        MortalityTarget(
            applies=plan.mortality is not None,
            q=q.reshape(-1, cells),
            base_q=base_q.reshape(cells),
            gains_are_homogeneous=plan.gains_of_the_able is None,
            gains_of_the_able=float(plan.gains_of_the_able or 0),
            gains_from_input=plan.gains_from_input,
            is_disabled=is_disabled,
            bounded=np.zeros((plan.horizon, cells), bool),
        )
        for q, base_q in tables
    ]


def _prevalence_target(plan: ProjectionPlan) -> PrevalenceTarget:
    groups, years, sexes, ages = plan.sizes.shape
    # The kernel is compiled for one set of types, so what a pass does not use is an empty array.
    unused = np.empty((1, 0, 0, 0))
    target = PrevalenceTarget(
        applies=False,
        odds_are_known=False,
        shares=unused,
        onset_odds=unused,
        bounded=np.empty((1, 0, 0), bool),
    )
    if plan.next_prevalence is not None:
        shares = cells_last(plan.next_prevalence)
        bounded = np.zeros((groups, years, sexes * ages), bool)
        return target._replace(
            applies=True, shares=shares, onset_odds=np.ones(shares.shape), bounded=bounded
        )
    if plan.onset_odds is not None:
        return target._replace(applies=True, odds_are_known=True, onset_odds=plan.onset_odds)
    return target
