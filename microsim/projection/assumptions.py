"""A scenario's keys, at the values that a draw gives them, as arrays and then as a plan."""

from typing import NamedTuple

import numpy as np

from microsim.keys.distributions import value_of
from microsim.keys.scenario import FITTED, OneTrend, Scenario
from microsim.model.draws import Draw
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.projection.entrants import entrant_shares
from microsim.projection.life_expectancy_shift import scaled, shifting_factors
from microsim.projection.paths import a_year_on, path_by_trend
from microsim.projection.plan import ProjectionPlan
from microsim.projection.rules import RulePath, path_by_rule
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.policy import Policy

#: For each word of `survival_gains`, the part of a gain that goes to those who are not disabled.
_GAINS_OF_THE_ABLE = {"homogeneous": None, "autonomy": 1.0, "disability": 0.0}


class Assumptions(NamedTuple):
    """A scenario of a model, under one draw of what is uncertain."""

    model: Model
    scenario: Scenario
    draw: Draw

    def mortality(self) -> Floats:
        """`[pool, year, sex, age]`: the model's, as the scenario and the draw change it."""
        return self._changed(self.model.mortality)

    def _changed(self, q: Floats) -> Floats:
        """With any shift in life expectancy, and any drawn error. With neither, `q` itself."""
        log_factors = self._shift()
        if self.draw.mortality is not None:
            drawn = self.draw.mortality[None, :, None]
            log_factors = drawn if log_factors is None else log_factors + drawn
        return q if log_factors is None else scaled(q, log_factors)

    def _shift(self) -> Floats | None:
        """`[pool, year, sex]`: the logs of its factors on death rates."""
        model, shift = self.model, self.scenario.life_expectancy_shift
        female = value_of(shift.female, "life_expectancy_shift", self.draw.levels)
        male = value_of(shift.male, "life_expectancy_shift", self.draw.levels)
        if female == 0 and male == 0:
            return None
        year = shift.year or model.axes.years[-1]
        return shifting_factors(model.axes, (female, male), year, model.mortality_in(year))

    def sizes(self, mortality: Floats) -> Floats:
        """`[group, year, sex, age]`: those who enter or, with migration, those of every cell."""
        model = self.model
        if not model.aligns_population:
            return model.entering
        if mortality is model.mortality:
            return model.aligned_population
        return resized(model.population, model.mortality, mortality)

    def path(self) -> Floats | None:
        """`[group, year, sex, age, state]`: any prevalence it sets, to a year past the last."""
        if self.scenario.dependency_years:
            return self.rule_path().shares
        if self.scenario.prevalence_trend is None:
            return None
        axes = self.model.axes
        changes = np.zeros((len(axes.years) + 1, len(axes.states)))
        for whose, trend in self.scenario.trends.items():
            changes += np.outer(self._changes(whose, trend, len(changes)), axes.members_of(whose))
        return path_by_trend(changes, self.model.prevalence)

    def _changes(self, whose: str, trend: OneTrend, years: int) -> Floats:
        """`[year]`: in log odds, since the first."""
        if trend == FITTED:
            outlook = self.draw.outlooks.get(whose) or self.model.trends[whose].outlook(years)
            return outlook.path
        yearly_change = value_of(trend, "prevalence_trend", self.draw.levels)
        return yearly_change * np.arange(years, dtype=float)

    def rule_path(self) -> RulePath:
        """The path of the scenario's `dependency_years`."""
        model, rule = self.model, self.scenario.dependency_years
        assert rule is not None and model.mortality_for_rules is not None
        q = self._changed(model.mortality_for_rules)
        return path_by_rule(rule, model.prevalence, q, model.axes)

    def entrants(self, path: Floats | None) -> Floats:
        """`[group, year, sex, 1, state]`: the shares at the first age. A path sets those too."""
        if path is not None:
            return path[:, :-1, :, :1].copy()
        model = self.model
        rate = value_of(self.scenario.entrant_improvement, "entrant_improvement", self.draw.levels)
        shares = entrant_shares(model.prevalence[:, :, 0], rate, len(model.axes.years))
        return shares[:, :, :, None]

    def gains_of_the_able(self) -> float | None:
        gains = self.scenario.survival_gains
        if isinstance(gains, str):
            return _GAINS_OF_THE_ABLE[gains]
        return value_of(gains, "survival_gains", self.draw.levels)

    def plan(self, no_policy: Policy) -> ProjectionPlan:
        """All but the policy. `no_policy` does nothing, and is passed in to be made only once."""
        model, transitions = self.model, self.draw.transitions
        mortality, path = self.mortality(), self.path()
        return ProjectionPlan(
            axes=model.axes,
            stages=transitions.stages,
            pattern=transitions.pattern,
            given=transitions.chances,
            policy=no_policy,
            horizon=len(model.axes.years),
            sizes=self.sizes(mortality),
            sizes_are_given=model.aligns_population,
            years_by_group=model.years_by_group,
            first_shares=model.by_stage(model.prevalence[:, None]),
            entrant_shares=model.by_stage(self.entrants(path), ages=slice(1)),
            mortality=mortality,
            base_mortality=model.base_mortality,
            gains_of_the_able=self.gains_of_the_able(),
            # A template has no level of mortality of its own to measure gains from.
            gains_from_input=self.scenario.gains_from == "input" and model.template is None,
            next_prevalence=None if path is None else a_year_on(path),
        )
