"""A replication's results by calendar year, from its counted persons or in expectation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.amounts import DrawnRates, grown
from microsim.model.laws import Levels, values_of
from microsim.model.model import Model
from microsim.projection.projection import Projection, Projections
from microsim.simulation.amounts import amounts_of, expected_amounts, pays_for_moves
from microsim.simulation.counting import CountedGroups
from microsim.simulation.people import People
from microsim.simulation.result_arrays import Batch, by_scenario
from microsim.simulation.result_kinds import (
    AGE_GROUPS,
    AMOUNTS,
    LATER_AMOUNTS,
    PRICES,
    STANDARDISED,
    STOCKS_BY_AGE,
)
from microsim.simulation.sampling import PersonSample
from microsim.simulation.standardising import standardised_prevalence
from microsim.simulation.stocks import age_groups, expected_stocks, simulated_stocks
from microsim_kernels.arrays import Floats

#: The results that persons are not simulated for, so that a replication has the expected ones.
ALWAYS_EXPECTED = (STANDARDISED.name, LATER_AMOUNTS.name, PRICES.name)


@dataclass(frozen=True, eq=False)
class YearlyResults:
    """It works out once which of the results a study asks for. Projections are by scenario."""

    model: Model
    spec: MicrosimulationSpec

    def _rates(self, levels: Levels) -> list[list[DrawnRates]]:
        """By scenario, and then by amount."""
        rates = self.model.rates
        return [[rate.under(levels) for rate in rates[name]] for name in self.spec.scenarios]

    @cached_property
    def pays_for_moves(self) -> bool:
        return any(map(pays_for_moves, self._rates({})))

    @cached_property
    def _is_aligned(self) -> bool:
        """Whether the moves are made to meet a prevalence, in any scenario."""
        has_path = any(scenario.has_path for scenario in self.spec.scenarios.values())
        return self.model.aligns_prevalence or has_path

    def expected(self, projections: Sequence[Projections], levels: Levels, draws: int) -> Batch:
        people = [People.projected(one) for one in projections]
        mortality = [one.cohorts.mortality for one in projections]
        results = expected_stocks(self.spec, people, mortality, draws)
        results |= self._age_groups(results[STOCKS_BY_AGE.name])
        if self._is_aligned:
            standardised = [standardised_prevalence(self.model, own) for own in people]
            results[STANDARDISED.name] = by_scenario(standardised, draws)
        if self.spec.costs and self.spec.costs.growth.is_uncertain:
            years = self.model.axes.years
            prices = grown(values_of(self.spec.costs.growth, levels), years, years[0])
            by_level = np.repeat(prices[:, None], len(self.model.axes.levels), axis=1)
            results[PRICES.name] = by_scenario([by_level] * len(people), draws)
        return results | self.amounts(projections, people, levels, draws)

    def amounts(
        self,
        projections: Sequence[Projections],
        people: Sequence[People],
        levels: Levels,
        draws: int,
    ) -> Batch:
        """The expected amounts of each scenario's `people`, with those of any follow-up."""
        if not self.spec.amount_labels:
            return {}
        axes = self.model.axes
        by_group = list(map(expected_amounts, self._rates(levels), people, projections))
        amounts = axes.with_total(by_scenario(by_group, draws), axis=2)
        years = len(axes.years)
        results = {AMOUNTS.name: np.ascontiguousarray(amounts[..., :years, :])}
        if self.model.follow_up_years and self.spec.appraisal:
            interest = grown(self.spec.appraisal.discount_rate, self.model.years, axes.years[0])
            present_values = amounts[..., years:, :] / interest[years:, None]
            results[LATER_AMOUNTS.name] = present_values.sum(axis=-2)
        return results

    def simulated(
        self,
        projections: Sequence[Projection],
        levels: Levels,
        sample: PersonSample,
        counted: Iterable[CountedGroups],
    ) -> Batch:
        """Of one replication. The counts are weighted in place, since they take much room."""
        axes, stages = self.model.axes, self.model.transitions.stages
        shape = 1, len(projections), len(axes.levels), *axes.shape[1:]
        by_age = np.empty((*shape, len(axes.states)))
        amounts = np.empty((*shape[:4], len(self.spec.amount_labels)))
        groups_by_age, groups_amounts = (
            by_age[0, :, axes.group_levels],
            amounts[0, :, axes.group_levels],
        )
        rates = self._rates(levels)
        for parts, persons in counted:
            for scenario, part in enumerate(parts):
                persons[scenario] *= sample.weights_in(part)[:, : len(axes.years), ..., None]
                groups_by_age[scenario, part.groups] = stages.by_state(persons[scenario])
                if rates[scenario]:
                    own = People.counted(persons[scenario], stages)
                    groups_amounts[scenario, part.groups] = amounts_of(
                        rates[scenario], own, part.alone
                    )
        axes.fill_in_everyone(by_age)
        people = [People.projected(one.alone) for one in projections]
        mortality = [one.alone.cohorts.mortality for one in projections]
        results = simulated_stocks(self.spec, people, mortality, by_age) | self._age_groups(by_age)
        if self.spec.amount_labels:
            axes.fill_in_everyone(amounts)
            results[AMOUNTS.name] = amounts
        return results

    def _age_groups(self, by_age: Floats) -> Batch:
        return {AGE_GROUPS.name: age_groups(self.spec, by_age)} if self.spec.study.spans else {}
