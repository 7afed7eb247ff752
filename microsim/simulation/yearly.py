"""A replication's results by calendar year, from its counted persons or in expectation."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.amounts import Rates
from microsim.model.model import Model
from microsim.projection.projection import Projection
from microsim.simulation.amounts import expected_move_amounts, move_amounts, state_amounts
from microsim.simulation.chances import parts_together
from microsim.simulation.counting import CountedGroups
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import AGE_GROUPS, AMOUNTS, STANDARDISED, STOCKS_BY_AGE
from microsim.simulation.sampling import PersonSample
from microsim.simulation.standardising import standardised_prevalence
from microsim.simulation.stocks import age_groups, expected_stocks, simulated_stocks
from microsim_kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class YearlyResults:
    """It works out once which of the results a study asks for."""

    model: Model
    spec: MicrosimulationSpec

    @cached_property
    def _rates(self) -> list[Sequence[Rates]]:
        return [self.model.rates[name] for name in self.spec.scenarios]

    @cached_property
    def pays_for_moves(self) -> bool:
        """Whether any amount has one-off sums, which need the probabilities of every move."""
        return any(rate.per_move is not None for rates in self._rates for rate in rates)

    @cached_property
    def _is_aligned(self) -> bool:
        """Whether the moves are made to meet a prevalence, in any scenario."""
        has_path = any(scenario.has_path for scenario in self.spec.scenarios.values())
        return self.model.aligns_prevalence or has_path

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        results = expected_stocks(self.spec, projections)
        one_offs = []
        if self.pays_for_moves:
            for parts in parts_together(projections):
                one_offs.append(expected_move_amounts(self._rates, parts))
        return results | self._optional(projections, results[STOCKS_BY_AGE.name], one_offs)

    def simulated(
        self,
        projections: Sequence[Projection],
        sample: PersonSample,
        counted: Iterable[CountedGroups],
    ) -> ResultArrays:
        """The counts are weighted in place, since they take much room."""
        axes, stages = self.model.axes, self.model.transitions.stages
        by_age = np.empty((len(projections), len(axes.levels), *axes.shape[1:], len(axes.states)))
        by_group = by_age[:, axes.group_levels]
        one_offs = []
        for parts, persons in counted:
            for scenario, part in enumerate(parts):
                persons[scenario] *= sample.weights_in(part)[..., None]
                by_group[scenario, part.groups] = stages.by_state(persons[scenario])
            if self.pays_for_moves:
                one_offs.append(move_amounts(self._rates, parts, list(persons)))
        axes.fill_in_everyone(by_age)
        results = simulated_stocks(self.spec, projections, by_age)
        return results | self._optional(projections, by_age, one_offs)

    def _optional(
        self, projections: Sequence[Projection], by_age: Floats, one_offs: list[Floats]
    ) -> ResultArrays:
        """The results that only some studies have. `one_offs` are for a few groups each."""
        axes, results = self.model.axes, {}
        if self._is_aligned:
            results[STANDARDISED.name] = standardised_prevalence(self.model, projections)
        if self.spec.study.spans:
            results[AGE_GROUPS.name] = age_groups(self.spec, by_age)
        if self.spec.amount_labels:
            amounts = state_amounts(self._rates, by_age[:, axes.group_levels])
            if one_offs:
                amounts += np.concatenate(one_offs, axis=1)
            results[AMOUNTS.name] = axes.with_total(amounts, axis=1)
        return results
