"""All that one pass of the expected projection is given, and the call of the kernel with it.

The package's arrays are `[draw, group, year, sex, age, …]`. The kernel's have the sex and the age
last, as one axis of *cells*. `cells_last` and `by_sex_and_age` turn one into the other.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.model.migration import with_totals_of
from microsim.model.stages import Stages
from microsim.projection.paths import Path
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.arguments import (
    Cohorts,
    Entering,
    GivenChances,
    MortalityTarget,
    PrevalenceTarget,
    Recording,
)
from microsim_kernels.expected.one_pool import Arguments
from microsim_kernels.expected.policy import Policy
from microsim_kernels.expected.projection import project_draws
from microsim_kernels.moves import Pattern


class ProjectionPlan(NamedTuple):
    """Arrays are `[draw, group, year, sex, age, …]`, but for those in the kernel's own types.

    An array with a single draw is that of every draw.
    """

    axes: Axes
    stages: Stages
    pattern: Pattern
    given: GivenChances
    policy: Policy
    #: The years of deaths and moves to work out: those of `sizes`, and the policy's later ones.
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
    #: As `Model.base_mortality`, which no draw changes.
    base_mortality: Floats
    #: `[draw]`: the part of a gain in survival that goes to those who are not disabled. Without it,
    #: every state gains alike.
    gains_of_the_able: Floats | None
    gains_from_input: bool
    #: By state: the shares that the moves must bring about a year later and a year older.
    next_prevalence: Path | None = None
    #: `[draw, group, year, state, cell]`: the factors that do that, if a pass has found them.
    onset_odds: Floats | None = None
    #: If only some entering cohorts' moves will be read: the positions of the first's year of
    #: entry and of the last's.
    followed: tuple[int, int] | None = None
    #: If given sizes are each group's own only in so many first years. After those, a group has
    #: its survivors, and shares the migration that brings all groups to their given total.
    years_by_group: int | None = None
    #: Whether each stage's deaths and any solved odds are kept, for one-off sums or a later pass.
    #: Writing them takes a tenth of a draw's time.
    keeps_chances: bool = True

    @property
    def draws(self) -> int:
        by_draw = [
            *self.given,
            self.policy.stay_autonomous,
            self.policy.factors,
            self.policy.chances,
            self.sizes,
            self.entrant_shares,
            self.mortality,
            self.gains_of_the_able,
            self.onset_odds,
            *(self.next_prevalence or ()),
        ]
        return max(len(values) for values in by_draw if values is not None)

    def under(self, policy: Policy) -> "ProjectionPlan":
        """The plan with a policy, for as many years as that has."""
        return self._replace(policy=policy, horizon=policy.stay_autonomous.shape[1])


class FilledArrays(NamedTuple):
    """What a pass leaves, as the kernel has it."""

    cohorts: Cohorts
    mortality: MortalityTarget
    prevalence: PrevalenceTarget


def cells_last(values: Floats) -> Floats:
    """`[…, sex, age, x]` as `[…, x, cell]`."""
    moved = np.ascontiguousarray(values.swapaxes(-1, -2).swapaxes(-2, -3))
    return moved.reshape(*moved.shape[:-2], -1)


def by_sex_and_age(values: Floats) -> Floats:
    """`[…, x, cell]` as `[…, sex, age, x]`, without a copy."""
    split = values.reshape(*values.shape[:-1], len(SEXES), values.shape[-1] // len(SEXES))
    return split.swapaxes(-3, -2).swapaxes(-2, -1)


def of_groups(values: Any, groups: slice) -> Any:
    """Some groups of `values[draw, group, …]`. An array with one group is every group's."""
    return values if values.shape[1] == 1 else np.ascontiguousarray(values[:, groups])


def carry_out(plan: ProjectionPlan, *, records_moves: bool) -> FilledArrays:
    """Run the kernel."""
    cohorts = _unfilled_cohorts(plan, records_moves)
    mortality = _mortality_target(plan, len(cohorts.sizes))
    prevalence = _prevalence_target(plan, len(cohorts.sizes))
    recording = _recording(records_moves, plan.followed, plan.horizon, plan.sizes.shape[-1])
    arguments = Arguments(_entering(plan), plan.given, mortality, prevalence, plan.policy, cohorts)
    project_draws(plan.pattern, arguments, recording)
    if plan.sizes_are_given and plan.years_by_group:
        sizes = cohorts.sizes.reshape(-1, *plan.sizes.shape[1:])
        sizes[...] = with_totals_of(plan.sizes, sizes)
    return FilledArrays(cohorts, mortality, prevalence)


def as_cells(values: Floats) -> Floats:
    """`[…, sex, age]` as `[…, cell]`."""
    return np.ascontiguousarray(values).reshape(*values.shape[:-2], -1)


def _entering(plan: ProjectionPlan) -> Entering:
    years = plan.sizes.shape[2]
    return Entering(
        sizes=as_cells(plan.sizes),
        given_years=(plan.years_by_group or years) if plan.sizes_are_given else 1,
        first_shares=cells_last(plan.first_shares[:, :, 0]),
        entrant_shares=cells_last(plan.entrant_shares),
    )


def _unfilled_cohorts(plan: ProjectionPlan, records_moves: bool) -> Cohorts:
    _, groups, years, sexes, ages = plan.sizes.shape
    draws, stages, cells = plan.draws, len(plan.pattern.states), sexes * ages
    recorded_years = plan.horizon if records_moves else 0
    years_of_deaths = plan.horizon if plan.keeps_chances else 1
    return Cohorts(
        sizes=np.empty((draws, groups, years, cells)),
        shares=np.empty((draws, groups, years, stages, cells)),
        death=np.empty((draws, groups, years_of_deaths, stages, cells)),
        mortality=np.empty((draws, groups, plan.horizon, cells)),
        moves=np.empty((draws, groups, recorded_years, len(plan.pattern.origins), cells)),
    )


@lru_cache(maxsize=64)
def _recording(
    records_moves: bool, followed: tuple[int, int] | None, years: int, ages: int
) -> Recording:
    if not records_moves or followed is None:
        past_oldest = np.full(years, ages if records_moves else 0, np.int64)
        return Recording(np.zeros(years, np.int64), past_oldest)
    first_entry, last_entry = followed
    calendar = np.arange(years, dtype=np.int64)
    youngest = np.clip(calendar - last_entry, 0, ages)
    past_oldest = np.clip(calendar - first_entry + 1, 0, ages)
    # The last year's moves hold for the rest of every life, so all its later ages are needed.
    past_oldest[-1] = ages
    return Recording(youngest, past_oldest)


def _mortality_target(plan: ProjectionPlan, draws: int) -> MortalityTarget:
    _, groups, _, sexes, ages = plan.sizes.shape
    cells = sexes * ages
    # The kernel is compiled for one set of types, so what a pass does not use is an empty array.
    q, base_q = np.empty((1, 1, 0, cells)), np.empty((1, cells))
    if plan.mortality is not None:
        q, base_q = as_cells(plan.mortality), as_cells(plan.base_mortality)
    pools, gains = len(base_q), plan.gains_of_the_able
    in_one_group = [plan.axes.is_disabled[state] for state in plan.pattern.states]
    return MortalityTarget(
        applies=plan.mortality is not None,
        q=q,
        base_q=base_q,
        gains_are_homogeneous=gains is None,
        gains_of_the_able=np.empty((1, 0)) if gains is None else gains.reshape(-1, 1),
        gains_from_input=plan.gains_from_input,
        is_disabled=np.array(in_one_group * (groups // pools)),
        bounded=np.zeros((draws, pools, plan.horizon, cells), bool),
    )


def _prevalence_target(plan: ProjectionPlan, draws: int) -> PrevalenceTarget:
    _, groups, years, sexes, ages = plan.sizes.shape
    if plan.next_prevalence is not None:
        shares, factors = plan.next_prevalence
        years_of_odds = years if plan.keeps_chances else 2
        return PrevalenceTarget(
            applies=True,
            odds_are_known=False,
            shares=cells_last(shares),
            factors=factors,
            onset_odds=np.empty((draws, groups, years_of_odds, factors.shape[-1], sexes * ages)),
            bounded=np.zeros((draws, groups, years, sexes * ages), bool),
        )
    unused = np.empty((1, 1, 0, 0, 0))
    return PrevalenceTarget(
        applies=plan.onset_odds is not None,
        odds_are_known=True,
        shares=unused,
        factors=np.empty((1, 0, 0)),
        onset_odds=unused if plan.onset_odds is None else plan.onset_odds,
        bounded=np.empty((1, 1, 0, 0), bool),
    )
