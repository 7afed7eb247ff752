"""A model under a scenario, and the passes that its expected projection takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from microsim.keys.distributions import value_of
from microsim.keys.scenario import FITTED, Scenario
from microsim.model.draws import Draw
from microsim.model.entrants import entrant_shares
from microsim.model.interventions import policy_of
from microsim.model.life_expectancy_shift import shift_life_expectancy
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.model.paths import a_year_on, path_by_rule, path_by_trend
from microsim.model.projection import Projection, ProjectionPlan, groups_at_a_time
from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.expected.mortality import HOMOGENEOUS
from microsim_kernels.expected.policy import Policy
from microsim_kernels.expected.projection import Inputs

_SURVIVAL_GAINS = {"homogeneous": HOMOGENEOUS, "autonomy": 1.0, "disability": 0.0}


class Demographic(NamedTuple):
    """A scenario's mortality by pool, and its cohorts' sizes by group."""

    mortality: Floats
    sizes: Floats


@dataclass(frozen=True, eq=False)
class ScenarioModel:
    """It keeps what stays the same from one draw to the next."""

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

        `moves` says that its parts will be asked for, which a small one can then save on. With
        `followed`, they will be read only for the cohorts that enter between those years.
        """
        draw = draw or Draw(self.model.transitions)
        plan, policy = self._plan(draw, followed), self._policy_for(draw)
        moves &= groups_at_a_time(plan.axes, plan.pattern) >= len(plan.sizes)
        intervenes = (policy.factors != 1).any()

        # Moves are aligned before any policy acts, or the alignment would undo its effects.
        if plan.next_prevalence is not None:
            if not intervenes and (policy.stay_autonomous == 1).all():
                return plan.run(moves=moves)
            plan = plan.run().plan
        elif self.model.aligns_prevalence:
            plan = plan._replace(onset_odds=self._first_year_aligned(plan).plan.onset_odds)

        if not (intervenes and self.scenario.total_mortality == "free"):
            return plan._replace(policy=policy).run(moves=moves)
        # Each state keeps the mortality that it would have had, and the total follows.
        untouched = plan.policy._replace(
            stay_autonomous=policy.stay_autonomous[: len(plan.axes.years)]
        )
        anchor = plan._replace(policy=untouched).run()
        inputs = plan.inputs._replace(death=anchor.cohorts.death)
        free = plan._replace(inputs=inputs, mortality=None, policy=policy).run(moves=moves)
        if plan.follows_sizes:
            free.sizes[...] = resized(anchor.sizes, anchor.mortality, free.mortality)
        return free

    @cached_property
    def is_drawn(self) -> bool:
        return self.scenario.is_drawn

    def aligned(self) -> Projection | None:
        """The pass in which the moves were aligned to prevalence, if they were."""
        plan = self._plan(Draw(self.model.transitions))
        if plan.next_prevalence is not None:
            return plan.run()
        return self._first_year_aligned(plan) if self.model.aligns_prevalence else None

    def path(self, draw: Draw | None = None) -> Floats | None:
        """`[group, year, sex, age, state]`: the prevalence that the scenario sets, if it does."""
        model, scenario = self.model, self.scenario
        draw = draw or Draw(model.transitions)
        years, trend = len(model.axes.years), scenario.prevalence_trend
        if scenario.dependency_years:
            return self.rule_path(draw)[0]
        if trend is None:
            return None
        if trend == FITTED:
            assert model.trend is not None
            changes = (draw.outlook or model.trend.outlook(years)).path
        else:
            changes = value_of(trend, "prevalence_trend", draw.levels) * np.arange(
                years, dtype=float
            )
        return path_by_trend(changes, model.prevalence, model.axes)

    def rule_path(self, draw: Draw | None = None) -> tuple[Floats, Flags]:
        """The path of the scenario's `dependency_years`, and where it stopped at 0 or 1."""
        model, rule = self.model, str(self.scenario.dependency_years)
        q = self._demographic(draw or Draw(model.transitions)).mortality
        return path_by_rule(rule, model.prevalence, q, model.axes)

    def _demographic(self, draw: Draw) -> Demographic:
        model, shift = self.model, self.scenario.life_expectancy_shift
        female = value_of(shift.female, "life_expectancy_shift", draw.levels)
        male = value_of(shift.male, "life_expectancy_shift", draw.levels)
        year, q = shift.year or model.axes.years[-1], model.mortality
        if female or male:
            q = shift_life_expectancy(q, model.axes, (female, male), year, model.mortality_in(year))
        if not model.aligns_population:
            return Demographic(q, model.entering)
        return Demographic(q, self._sizes if q is model.mortality else self._resized(q))

    def _resized(self, q: Floats) -> Floats:
        return resized(self.model.population, self.model.mortality, q)

    @cached_property
    def _sizes(self) -> Floats:
        return self._resized(self.model.mortality)

    def _plan(self, draw: Draw, followed: tuple[int, int] | None = None) -> ProjectionPlan:
        """The scenario without its policy."""
        drawn = self.is_drawn and draw.levels
        # A path is as large as a projection, and worth keeping only where that is small.
        once = not drawn and (len(self.model.axes.groups) == 1 or not self.scenario.has_path)
        plan = self._central_plan if once else self._planned(draw)
        return plan._replace(inputs=Inputs(*draw.transitions.split), followed=followed)

    @cached_property
    def _central_plan(self) -> ProjectionPlan:
        return self._planned(Draw(self.model.transitions))

    def _planned(self, draw: Draw) -> ProjectionPlan:
        model, scenario, transitions = self.model, self.scenario, self.model.transitions
        axes, path, gains = model.axes, self.path(draw), scenario.survival_gains
        mortality, sizes = self._demographic(draw)
        if path is None:
            rate = value_of(scenario.entrant_improvement, "entrant_improvement", draw.levels)
            entrants = entrant_shares(model.prevalence[:, :, 0], rate, len(axes.years))[
                :, :, :, None
            ]
        else:
            entrants = path[:, :, :, :1].copy()
        return ProjectionPlan(
            axes=axes,
            stages=transitions.stages,
            pattern=transitions.pattern,
            inputs=Inputs(*transitions.split),
            policy=self._no_policy,
            sizes=sizes,
            follows_sizes=model.aligns_population,
            first_shares=model.by_stage(model.prevalence[:, None]),
            entrant_shares=model.by_stage(entrants, slice(1)),
            mortality=mortality,
            survival_gains=_SURVIVAL_GAINS[gains]
            if isinstance(gains, str)
            else value_of(gains, "survival_gains", draw.levels),
            # A template has no level of mortality of its own to measure gains from.
            gains_from_input=scenario.gains_from == "input" and model.template is None,
            next_prevalence=None if path is None else a_year_on(path),
        )

    def _first_year_aligned(self, plan: ProjectionPlan) -> Projection:
        assert plan.mortality is not None
        return plan._replace(
            policy=plan.policy._replace(stay_autonomous=np.ones(1)),
            sizes=plan.sizes[:, :1],
            entrant_shares=plan.entrant_shares[:, :1],
            mortality=plan.mortality[:, :1],
            next_prevalence=a_year_on(self.model.prevalence[:, None]),
        ).run()

    @cached_property
    def _no_policy(self) -> Policy:
        return policy_of((), self.model.axes, self.model.transitions)

    @cached_property
    def _policy(self) -> Policy:
        return policy_of(self.scenario.interventions, self.model.axes, self.model.transitions)

    def _policy_for(self, draw: Draw) -> Policy:
        odds = value_of(self.scenario.stay_autonomous, "stay_autonomous", draw.levels)
        if odds == 1:
            return self._policy
        years = np.arange(len(self._policy.stay_autonomous))
        since_first = np.minimum(years, len(self.model.axes.years) - 1)
        return self._policy._replace(stay_autonomous=float(odds) ** since_first)
