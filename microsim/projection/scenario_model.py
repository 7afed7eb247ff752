"""A model under a scenario, and the passes that its expected projection takes.

One pass is enough for most. There is one more before it to align the moves to prevalence, since
aligning them under a policy would undo the policy; and one more if total mortality is left free.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.keys.distributions import value_of
from microsim.keys.scenario import Scenario
from microsim.model.draws import Draw
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.projection.assumptions import Assumptions
from microsim.projection.interventions import policy_of
from microsim.projection.paths import a_year_on
from microsim.projection.plan import ProjectionPlan
from microsim.projection.projection import Projection, groups_at_a_time, project
from microsim.projection.rules import RulePath
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.policy import Policy


@dataclass(frozen=True, eq=False)
class ScenarioModel:
    """It keeps whatever stays the same from one draw to the next."""

    model: Model
    scenario: Scenario

    def project(
        self,
        draw: Draw | None = None,
        *,
        moves: bool = False,
        followed: tuple[int, int] | None = None,
    ) -> Projection:
        """The expected projection, for a draw or with every parameter at its central value.

        The probabilities of moves take much room, so `Projection.parts` works them out again when
        they are wanted. A caller that will want them can spare that with `moves`, which records
        them at once unless there are too many groups. With `followed`, it records only those of
        the cohorts that enter between the years at those two positions.
        """
        draw = draw or self._central.draw
        plan = self._plan_without_policy(draw)._replace(followed=followed)
        policy = self._policy(draw)
        all_groups_fit = groups_at_a_time(plan.axes, plan.pattern) >= len(plan.sizes)
        moves = moves and all_groups_fit

        has_policy = (policy.factors != 1).any() or (policy.stay_autonomous != 1).any()
        if self.scenario.has_path and not has_policy:
            # With no policy to undo, the pass that aligns the moves is the projection.
            return project(plan, moves=moves)

        aligned = self._aligning_pass(plan)
        if aligned is not None:
            plan = plan._replace(next_prevalence=None, onset_odds=aligned.plan.onset_odds)
        if has_policy and self.scenario.total_mortality == "free":
            return _with_free_mortality(plan, policy, moves)
        return project(plan.under(policy), moves=moves)

    def changes_under(self, draw: Draw) -> bool:
        """Whether its projection under a draw differs from the central one."""
        return self._has_other_plan(draw) or draw.transitions is not self.model.transitions

    def _has_other_plan(self, draw: Draw) -> bool:
        """Whether more than the transitions differs."""
        return draw.mortality is not None or (self._is_drawn and bool(draw.levels))

    @cached_property
    def _is_drawn(self) -> bool:
        return self.scenario.is_drawn

    def aligned(self) -> Projection | None:
        """The pass in which the moves are aligned to prevalence, if they are."""
        return self._aligning_pass(self._plan_without_policy(self._central.draw))

    def path(self) -> Floats | None:
        """`[group, year, sex, age, state]`: the prevalence that the scenario sets, if it does."""
        path = self._central.path()
        return None if path is None else path[:, :-1]

    def rule_path(self) -> RulePath:
        """The path of the scenario's `dependency_years`, and where it stopped at 0 or 1."""
        return self._central.rule_path()

    @cached_property
    def _central(self) -> Assumptions:
        """Those with every parameter at its central value."""
        return Assumptions(self.model, self.scenario, Draw(self.model.transitions))

    def _plan_without_policy(self, draw: Draw) -> ProjectionPlan:
        # A path is as large as a projection, so those of many groups are not kept.
        is_large = self.scenario.has_path and len(self.model.axes.groups) > 1
        if self._has_other_plan(draw) or is_large:
            return Assumptions(self.model, self.scenario, draw).plan(self._no_policy)
        return self._central_plan._replace(given=draw.transitions.chances)

    @cached_property
    def _central_plan(self) -> ProjectionPlan:
        return self._central.plan(self._no_policy)

    def _aligning_pass(self, plan: ProjectionPlan) -> Projection | None:
        """A path is met in every year. Without one, prevalence may be met in the first."""
        if self.scenario.has_path:
            return project(plan)
        if not self.model.aligns_prevalence:
            return None
        unchanged = np.repeat(self.model.prevalence[:, None], 2, axis=1)
        first_year_alone = plan._replace(
            horizon=1,
            sizes=plan.sizes[:, :1],
            entrant_shares=plan.entrant_shares[:, :1],
            mortality=plan.base_mortality[:, None],
            next_prevalence=a_year_on(unchanged),
        )
        return project(first_year_alone)

    @cached_property
    def _no_policy(self) -> Policy:
        return policy_of((), self.model.axes, self.model.transitions)

    @cached_property
    def _interventions(self) -> Policy:
        return policy_of(self.scenario.interventions, self.model.axes, self.model.transitions)

    def _policy(self, draw: Draw) -> Policy:
        """The interventions, and the odds of staying autonomous, which grow until the last year."""
        policy = self._interventions
        yearly_factor = value_of(self.scenario.stay_autonomous, "stay_autonomous", draw.levels)
        if yearly_factor == 1:
            return policy
        years = np.arange(len(policy.stay_autonomous))
        years_of_growth = np.minimum(years, len(self.model.axes.years) - 1)
        return policy._replace(stay_autonomous=float(yearly_factor) ** years_of_growth)


def _with_free_mortality(plan: ProjectionPlan, policy: Policy, moves: bool) -> Projection:
    """Each state starts from the mortality it would have without the policy; no total is met."""
    untouched = project(plan)

    given = plan.given._replace(death=untouched.cohorts.death)
    free = project(plan._replace(given=given, mortality=None).under(policy), moves=moves)
    if plan.sizes_are_given:
        # Given sizes take no notice of deaths, so the lives saved or lost are added here.
        free.sizes[...] = resized(untouched.sizes, untouched.mortality, free.mortality)
    return free
