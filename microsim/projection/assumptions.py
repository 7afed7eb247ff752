"""A scenario's keys, at the values that some draws give them, as arrays and then as a plan.

Every array has the draw as its first axis. One that no draw changes has a single entry there.
"""

from typing import NamedTuple

import numpy as np

from microsim.keys.distributions import Law
from microsim.keys.scenario import FITTED, OneTrend, Scenario, parameter
from microsim.model.draws import Draws
from microsim.model.laws import values_of
from microsim.model.migration import resized
from microsim.model.model import Model
from microsim.projection.entrants import entrant_shares
from microsim.projection.life_expectancy_shift import scaled, shifting_factors
from microsim.projection.paths import Path, path_by_trend
from microsim.projection.plan import ProjectionPlan
from microsim.projection.rules import RulePath, path_by_rule
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.policy import Policy

#: For each word of `survival_gains`, the part of a gain that goes to those who are not disabled.
_GAINS_OF_THE_ABLE = {"autonomy": 1.0, "disability": 0.0}


class Assumptions(NamedTuple):
    """A scenario of a model, under some draws of what is uncertain."""

    model: Model
    scenario: Scenario
    draws: Draws

    def _values(self, key: str, given: float | Law) -> Floats:
        return values_of(parameter(key, given), self.draws.levels)

    def _log_factors(self) -> Floats | None:
        """`[draw, pool, year, sex]`: on death rates, from any shift and any drawn error."""
        model, shift = self.model, self.scenario.life_expectancy_shift
        log_factors = None
        if shift.female != 0 or shift.male != 0:
            by_sex = [self._values("life_expectancy_shift", x) for x in (shift.female, shift.male)]
            shifts = np.column_stack(np.broadcast_arrays(*by_sex))
            log_factors = shifting_factors(model, shifts, shift.year or model.axes.years[-1])
        if self.draws.mortality is None:
            return log_factors
        drawn = self.draws.mortality[:, None, :, None]
        return drawn if log_factors is None else log_factors + drawn

    def _mortality_and_sizes(self) -> tuple[Floats, Floats]:
        """By pool, and by group: those who enter or, with migration, those of every cell."""
        model, log_factors = self.model, self._log_factors()
        if log_factors is None:
            sizes = model.aligned_population if model.aligns_population else model.entering
            return model.mortality[None], sizes[None]
        mortality = scaled(model.mortality, log_factors)
        if model.aligns_population:
            return mortality, resized(model.population, model.mortality, mortality)
        return mortality, model.entering[None]

    def path(self) -> Path | None:
        """Any prevalence that it sets, to a year past the last."""
        model = self.model
        no_changes = np.zeros((1, len(model.years) + 1, len(model.axes.states)))
        if self.scenario.prevalence_trend is None:
            if self.scenario.dependency_years is None:
                return None
            if self.scenario.dependency_years != "constant-prevalence":
                return Path(self.rule_path().shares, np.exp(no_changes))
        changes = no_changes
        for whose, trend in self.scenario.trends.items():
            of_whom = self._changes(whose, trend, changes.shape[1])
            changes = changes + of_whom[..., None] * model.axes.members_of(whose)
        return path_by_trend(changes, model.prevalence)

    def _changes(self, whose: str, trend: OneTrend, years: int) -> Floats:
        """`[draw, year]`: in log odds, since the first."""
        if trend == FITTED:
            outlook = self.draws.outlooks.get(whose) or self.model.trends[whose].outlook(years)
            return outlook.path
        return np.outer(self._values("prevalence_trend", trend), np.arange(years, dtype=float))

    def rule_path(self) -> RulePath:
        """The path of the scenario's `dependency_years`."""
        model, rule = self.model, self.scenario.dependency_years
        assert rule is not None and model.mortality_for_rules is not None
        q, log_factors = model.mortality_for_rules, self._log_factors()
        q = q[None] if log_factors is None else scaled(q, log_factors)
        return path_by_rule(rule, model.prevalence, q, model.axes)

    def _entrants(self, path: Path | None) -> Floats:
        """`[draw, group, year, sex, 1, state]`: the shares at the first age. A path sets them."""
        if path is not None:
            return path.at(ages=slice(1))
        rates = self._values("entrant_improvement", self.scenario.entrant_improvement)
        shares = entrant_shares(self.model.prevalence[:, :, 0], rates, len(self.model.years))
        return shares[..., None, :]

    def _by_stage(self, shares: Floats) -> Floats:
        """`shares[draw, group, year, sex, age, state]`, each state split as in the first year."""
        model, durations = self.model, self.draws.durations
        if model.durations is None:
            return shares
        if durations is None:
            durations = model.durations[None]
        of_these_ages = durations[:, :, None, :, : shares.shape[-2]]
        return shares[..., model.transitions.stages.states] * of_these_ages

    def _gains_of_the_able(self) -> Floats | None:
        gains = self.scenario.survival_gains
        if gains == "homogeneous":
            return None
        return self._values(
            "survival_gains", _GAINS_OF_THE_ABLE[gains] if isinstance(gains, str) else gains
        )

    def plan(self, no_policy: Policy) -> ProjectionPlan:
        """All but the policy. `no_policy` does nothing, and is passed in to be made only once."""
        model, transitions, path = self.model, self.model.transitions, self.path()
        mortality, sizes = self._mortality_and_sizes()
        return ProjectionPlan(
            axes=model.axes,
            stages=transitions.stages,
            pattern=transitions.pattern,
            given=self.draws.transitions or transitions.chances,
            policy=no_policy,
            horizon=len(model.years),
            sizes=sizes,
            sizes_are_given=model.aligns_population,
            years_by_group=model.years_by_group,
            first_shares=self._by_stage(model.prevalence[None, :, None]),
            entrant_shares=self._by_stage(self._entrants(path)),
            mortality=mortality,
            base_mortality=model.base_mortality,
            gains_of_the_able=self._gains_of_the_able(),
            # A template has no level of mortality of its own to measure gains from.
            gains_from_input=self.scenario.gains_from == "input" and model.template is None,
            next_prevalence=None if path is None else path.a_year_on(),
        )
