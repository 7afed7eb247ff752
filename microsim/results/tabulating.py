"""The measures that the result tables report, worked out from one scenario's result arrays.

The same code serves the expected projection and each replication, so a ratio or a comparison is
paired replication by replication. Arrays are `[..., level, *labels]`, where the dots are the
replication if there are several, and the levels are everyone and then any groups.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import ALL, DISABLED, SEXES, Axes
from microsim.errors import InputError
from microsim.keys.costs import Costs
from microsim.keys.specs.common import ScenarioSpec
from microsim.measures.budget import CARER_AGES, budget
from microsim.measures.lifetime_costs import COST_MEASURES, stated_cost_measures
from microsim.measures.statistics import as_index
from microsim.model.amounts import Rates, grown, in_years
from microsim.model.laws import values_of
from microsim.simulation.result_arrays import Labels, ResultArrays
from microsim.simulation.result_kinds import (
    AGE_GROUPS,
    AMOUNTS,
    COSTS,
    EXPECTANCIES,
    LIFETIMES,
    PRICES,
    STANDARDISED,
    STOCKS,
)
from microsim.study.inputs.demography import PopulationAndMortality
from microsim_kernels.arrays import Floats

EXPECTANCY_MEASURES = ("le", "dfle", "dfle_ratio")
COMPARISONS = "comparisons"


class ResultRows(NamedTuple):
    """Rows of a result table: `values[..., level, *labels]`."""

    table: str
    labels: Labels
    values: Floats
    #: If the values are an index: the scenario's own, and the baseline's.
    compared: tuple[Floats, Floats] | None = None


def _comparison_rows(labels: Labels, own: Floats, baseline: Floats) -> ResultRows:
    return ResultRows(COMPARISONS, labels, as_index(own, baseline), compared=(own, baseline))


def _with_totals(stocks: Floats, axes: Axes, sex_axis: int) -> Floats:
    """`stocks[..., state]` with the disabled and everyone as more states, and with both sexes."""
    sums = []
    for members in axes.membership:
        sums.append(sum(stocks[..., state] for state in np.flatnonzero(members)))
    by_sex = np.stack(sums, axis=-1)
    both_sexes = by_sex.sum(axis=sex_axis, keepdims=True)
    return np.concatenate([by_sex, both_sexes], axis=sex_axis)


def _with_dfle_ratio(expectancies: Floats) -> Floats:
    """`[..., measure]`: life expectancy, its part free of disability, and that part's share."""
    le, dfle = expectancies[..., :1], expectancies[..., 1:]
    return np.concatenate([expectancies, ratio(dfle, le)], axis=-1)


def _contributors(costs: Costs, demography: PopulationAndMortality, axes: Axes) -> Floats | None:
    """`[level, year]`: those who pay for the insurance, if the study says who they are."""
    if costs.contributors is not None:
        # A stated number is for everyone, and says nothing of the groups.
        contributors = np.full((len(axes.levels), len(axes.years)), np.nan)
        contributors[0] = in_years(costs.contributors, axes.years)
        return contributors
    if costs.contributor_ages:
        of_those_ages = axes.with_total(demography.aged(*costs.contributor_ages))
        if not (of_those_ages[0] > 0).all():
            raise InputError(
                f"costs.contributor_ages is {list(costs.contributor_ages)}, and the population "
                "lacks those ages in some years. Add them, or give costs.contributors"
            )
        return of_those_ages
    if costs.contribution:
        raise InputError("costs.contribution needs costs.contributor_ages or costs.contributors")
    return None


@dataclass(frozen=True, eq=False)
class Tabulator:
    """Turns result arrays into labelled rows, with what the study knows beside those arrays."""

    spec: ScenarioSpec
    #: Each scenario's rates of each amount.
    rates: Mapping[str, Sequence[Rates]]
    #: `[level, year]`, where the demography has their ages.
    carers: Floats | None
    contributors: Floats | None

    @classmethod
    def of(
        cls,
        spec: ScenarioSpec,
        demography: PopulationAndMortality,
        rates: Mapping[str, Sequence[Rates]],
    ) -> "Tabulator":
        axes = spec.study.axes
        carers = axes.with_total(demography.aged(*CARER_AGES))
        return cls(
            spec,
            rates,
            carers=None if np.isnan(carers).all() else carers,
            contributors=_contributors(spec.costs, demography, axes) if spec.costs else None,
        )

    @property
    def _axes(self) -> Axes:
        return self.spec.study.axes

    def rows(
        self, arrays: ResultArrays, baseline: ResultArrays, scenario: str
    ) -> Iterator[ResultRows]:
        """Every reported measure of a scenario, in the order of the tables."""
        yield from self.main_rows(arrays, baseline)
        if STANDARDISED.name in arrays:
            labels = STANDARDISED.labels_in(self.spec)
            yield ResultRows(STANDARDISED.name, labels, arrays[STANDARDISED.name])
        if AGE_GROUPS.name in arrays:
            yield self._age_group_rows(arrays[AGE_GROUPS.name])
        if AMOUNTS.name in arrays:
            yield from self._amount_rows(arrays[AMOUNTS.name], scenario)
        if self.carers is not None:
            yield self._carer_rows(arrays, self.carers)
        if self.spec.costs:
            yield self._budget_rows(arrays, self.spec.costs)
        yield from self.lifetime_rows(arrays)

    def main_rows(self, arrays: ResultArrays, baseline: ResultArrays) -> Iterator[ResultRows]:
        """Stocks and expectancies, and then each as an index of the baseline's."""
        years, states = self._axes.years, self._axes.reported_states
        by_year_and_sex: Labels = {"year": years, "sex": (*SEXES, ALL)}
        stocks = self._stocks(arrays)
        yield ResultRows(STOCKS.name, by_year_and_sex | {"state": states}, stocks)

        labels = EXPECTANCIES.labels_in(self.spec) | {"measure": EXPECTANCY_MEASURES}
        expectancies = _with_dfle_ratio(arrays[EXPECTANCIES.name])
        yield ResultRows(EXPECTANCIES.name, labels, expectancies)

        labels = by_year_and_sex | {"measure": states}
        yield _comparison_rows(labels, stocks, self._stocks(baseline))

        of_baseline = _with_dfle_ratio(baseline[EXPECTANCIES.name])
        labels = {"year": years, "sex": SEXES, "measure": EXPECTANCY_MEASURES}
        at_first_age = np.s_[..., 0, :]
        yield _comparison_rows(labels, expectancies[at_first_age], of_baseline[at_first_age])

    def lifetime_rows(self, arrays: ResultArrays) -> Iterator[ResultRows]:
        """The years of a life by state, and then its costs, which are for all states together."""
        if LIFETIMES.name in arrays:
            yield ResultRows(LIFETIMES.name, LIFETIMES.labels_in(self.spec), arrays[LIFETIMES.name])
        if self.spec.costs and COSTS.name in arrays:
            measures = stated_cost_measures(self.spec.costs)
            positions = [COST_MEASURES.index(measure) for measure in measures]
            labels = LIFETIMES.labels_in(self.spec) | {"state": (ALL,), "measure": measures}
            yield ResultRows(LIFETIMES.name, labels, arrays[COSTS.name][..., np.newaxis, positions])

    def _stocks(self, arrays: ResultArrays) -> Floats:
        """`[..., year, sex or both, reported state]`."""
        return _with_totals(arrays[STOCKS.name], self._axes, sex_axis=-2)

    def _age_group_rows(self, stocks: Floats) -> ResultRows:
        """From `stocks[..., year, sex, age group, state]`."""
        totals: Labels = {"sex": (*SEXES, ALL), "state": self._axes.reported_states}
        labels = AGE_GROUPS.labels_in(self.spec) | totals
        return ResultRows(AGE_GROUPS.name, labels, _with_totals(stocks, self._axes, sex_axis=-3))

    def _amount_rows(self, amounts: Floats, scenario: str) -> Iterator[ResultRows]:
        """From `amounts[..., year, amount]`. Each is apart, since only some have a share."""
        for position, name in enumerate(self.spec.amounts):
            measures = {"total": amounts[..., position]}
            whole = self.rates[scenario][position].whole
            if whole is not None:
                measures["share"] = measures["total"] / whole
            labels: Labels = {"year": self._axes.years, "amount": [name], "measure": list(measures)}
            values = np.stack(list(measures.values()), axis=-1)
            yield ResultRows(AMOUNTS.name, labels, values[..., np.newaxis, :])

    def _carer_rows(self, arrays: ResultArrays, carers: Floats) -> ResultRows:
        both_sexes = len(SEXES)
        disabled = self._stocks(arrays)[..., both_sexes, self._axes.reported_states.index(DISABLED)]
        carers = np.broadcast_to(carers, disabled.shape)
        measures = {"carers": carers, "carers_per_dependant": ratio(carers, disabled)}
        return self._yearly_rows("carers", measures)

    def _budget_rows(self, arrays: ResultArrays, costs: Costs) -> ResultRows:
        # The prevalence method corrects its stocks to the recorded number of beneficiaries.
        insured = arrays.get("beneficiaries", arrays[STOCKS.name])
        both_sexes = insured.sum(axis=-2)
        total_cost = arrays[AMOUNTS.name][..., self.spec.position_of_costs]
        prices = arrays.get(PRICES.name)
        if prices is None:
            prices = grown(values_of(costs.growth, {}), self._axes.years, self._axes.years[0])[0]
        measures = budget(total_cost, both_sexes, self.contributors, prices, costs, self._axes)
        return self._yearly_rows("budget", measures)

    def _yearly_rows(self, table: str, measures: Mapping[str, Floats]) -> ResultRows:
        """From each measure's `[..., year]`."""
        labels: Labels = {"year": self._axes.years, "measure": tuple(measures)}
        return ResultRows(table, labels, np.stack(list(measures.values()), axis=-1))
