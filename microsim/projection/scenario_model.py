"""A model under a scenario, and the passes that its expected projection takes.

One pass is enough for most. There is one more before it to align the moves to prevalence, since
aligning them under a policy would undo the policy; and one more if total mortality is left free.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.keys.scenario import Scenario, parameter
from microsim.model.draws import Draws
from microsim.model.laws import values_of
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.projection.assumptions import Assumptions
from microsim.projection.interventions import Interventions, interventions_of
from microsim.projection.paths import path_by_trend
from microsim.projection.plan import ProjectionPlan
from microsim.projection.projection import (
    Projection,
    Projections,
    groups_at_a_time,
    project,
    without_cells,
)
from microsim.projection.rules import RulePath
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.policy import Policy


@dataclass(frozen=True, eq=False)
class ScenarioModel:
    """It keeps whatever stays the same from one draw to the next."""

    model: Model
    scenario: Scenario
    #: The scenario's, which its interventions' draws are named by.
    name: str = ""

    def project(self, *, moves: bool = False) -> Projection:
        """The expected projection, with every parameter at its central value."""
        return self.project_draws(Draws(), moves=moves)[0]

    def project_draws(
        self,
        draws: Draws,
        *,
        moves: bool = False,
        followed: tuple[int, int] | None = None,
        keeps_chances: bool = True,
        untouched: Projections | None = None,
    ) -> Projections:
        """The expected projection of each draw.

        The probabilities of moves take much room, so `Projections.parts` works them out again when
        they are wanted. A caller that will want them can spare that with `moves`, which records
        them at once unless there are too many groups. With `followed`, it records only those of
        the cohorts that enter between the years at those two positions. `keeps_chances` is the
        plan's, and must be true for `parts` to work the moves out again.

        `untouched` is the same without the policy. A caller that has it spares up to two passes.
        """
        policy = self._policy(draws)
        moves = moves and self.moves_fit

        def last_pass(plan: ProjectionPlan) -> ProjectionPlan:
            return plan._replace(followed=followed, keeps_chances=keeps_chances)

        scales_odds = (policy.factors != 1).any() or (policy.stay_autonomous != 1).any()
        if not (scales_odds or policy.chances.any()):
            return project(last_pass(self._plan(draws)), moves=moves)

        is_free = self.scenario.total_mortality == "free"
        if untouched is None and (is_free or self.scenario.has_path):
            untouched = project(self._plan(draws))
        plan = last_pass(untouched.plan if untouched else self._plan(draws))
        if untouched and is_free:
            return _with_free_mortality(plan.under(policy), untouched, moves)
        return project(plan.under(policy), moves=moves)

    @property
    def moves_fit(self) -> bool:
        """Whether all groups' moves can be kept at once."""
        population, pattern = self.model.population, self.model.transitions.pattern
        return groups_at_a_time(population.shape[1:], pattern) >= len(population)

    def changes_under(self, draws: Draws) -> bool:
        """Whether its projection under some draws differs from the central one."""
        has_other_policy = not self._own_draws.isdisjoint(draws.levels)
        return has_other_policy or draws.transitions is not None or self._has_other_future(draws)

    def _has_other_future(self, draws: Draws) -> bool:
        """Whether more than the transitions and the policy differs."""
        return (
            draws.mortality is not None
            or draws.durations is not None
            or any(whose in draws.outlooks for whose in self.scenario.fitted)
            or not self._draws_of_future.isdisjoint(draws.levels)
        )

    @cached_property
    def _own_draws(self) -> set[str]:
        return _draws_of(self.scenario, self.name)

    @cached_property
    def _draws_of_future(self) -> set[str]:
        return _draws_of(self.scenario.without_policy(), self.name)

    def aligned(self) -> Projection | None:
        """The pass in which the moves are aligned to prevalence, if they are."""
        plan = self._unaligned_plan(Draws())
        if self.scenario.has_path:
            return project(plan)[0]
        return self._first_year_aligned(plan)[0] if self.model.aligns_prevalence else None

    def path(self) -> Floats | None:
        """`[group, year, sex, age, state]`: the prevalence that the scenario sets, if it does."""
        path = self._central.path()
        return None if path is None else path.at()[0, :, : len(self.model.axes.years)]

    def rule_path(self) -> RulePath:
        """The path of the scenario's `dependency_years`, and where it stopped at 0 or 1."""
        return self._central.rule_path()

    @cached_property
    def _central(self) -> Assumptions:
        """Those with every parameter at its central value."""
        return Assumptions(self.model, self.scenario, Draws())

    def _plan(self, draws: Draws) -> ProjectionPlan:
        """Without the policy. A path is met in every year, by the pass that carries this out."""
        plan = self._unaligned_plan(draws)
        if self.scenario.has_path or not self.model.aligns_prevalence:
            return plan
        return plan._replace(onset_odds=self._first_year_aligned(plan).plan.onset_odds)

    def _unaligned_plan(self, draws: Draws) -> ProjectionPlan:
        # A rule's path is as large as a projection, so those of many groups are not kept.
        is_large = self.scenario.dependency_years is not None and self.model.axes.grouped
        if self._has_other_future(draws) or is_large:
            return Assumptions(self.model, self.scenario, draws).plan(self._no_policy)
        return self._central_plan._replace(given=draws.transitions or self._central_plan.given)

    @cached_property
    def _central_plan(self) -> ProjectionPlan:
        return self._central.plan(self._no_policy)

    def _first_year_aligned(self, plan: ProjectionPlan) -> Projections:
        no_changes = np.zeros((1, 2, len(self.model.axes.states)))
        first_year_alone = plan._replace(
            horizon=1,
            sizes=plan.sizes[:, :, :1],
            entrant_shares=plan.entrant_shares[:, :, :1],
            mortality=plan.base_mortality[None, :, None],
            next_prevalence=path_by_trend(no_changes, self.model.prevalence).a_year_on(),
        )
        return project(first_year_alone)

    @cached_property
    def _no_policy(self) -> Policy:
        return interventions_of((), self.model).idle

    @cached_property
    def _interventions(self) -> Interventions:
        return interventions_of(self.scenario.interventions, self.model, self.name)

    def _policy(self, draws: Draws) -> Policy:
        """The interventions, and the odds of staying autonomous, which grow until the last year."""
        policy = self._interventions.policy(draws.levels)
        if self.scenario.stay_autonomous == 1:
            return policy
        yearly_factor = parameter("stay_autonomous", self.scenario.stay_autonomous)
        years = np.arange(policy.stay_autonomous.shape[1])
        years_of_growth = np.minimum(years, len(self.model.years) - 1)
        odds = np.power.outer(values_of(yearly_factor, draws.levels), years_of_growth)
        return policy._replace(stay_autonomous=odds)


def _draws_of(scenario: Scenario, name: str) -> set[str]:
    return {assumed.draw for assumed in scenario.assumed(name) if assumed.is_uncertain}


def _with_free_mortality(plan: ProjectionPlan, untouched: Projections, moves: bool) -> Projections:
    """Each state starts from the mortality it would have without the policy; no total is met."""
    given = plan.given._replace(death=untouched.cohorts.death)
    free = project(plan._replace(given=given, mortality=None), moves=moves)
    if plan.sizes_are_given:
        # Given sizes take no notice of deaths, so the lives saved or lost are added here.
        sizes, q = untouched.cohorts.sizes, untouched.cohorts.mortality
        other_q = free.cohorts.mortality[:, :, : sizes.shape[2]]
        without_cells(free.cohorts.sizes)[...] = resized(*map(without_cells, (sizes, q, other_q)))
    return free
