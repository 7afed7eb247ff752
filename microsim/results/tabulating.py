"""The measures that results report, as functions of outcomes.

The same functions serve the expected projection and each replication, so a ratio or a comparison
is paired replication by replication. Arrays are `[..., level, ...]` for one scenario.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.axes import ALL, DISABLED, SEXES
from microsim.errors import InputError
from microsim.keys.spec import ScenarioSpec
from microsim.measures.budget import CARER_AGES, budget
from microsim.measures.lifetimes import COST_MEASURES, ratio, stated_cost_measures
from microsim.model.amounts import Rates, in_years
from microsim.simulation import lives, summary, totals
from microsim.simulation.result_arrays import Labels, ResultArrays
from microsim.simulation.standardising import STANDARDISED
from microsim.study.inputs.demography import Demography
from microsim_kernels.arrays import Floats

EXPECTANCIES = ("le", "dfle", "dfle_ratio")
COMPARISONS = "comparisons"


class ResultRows(NamedTuple):
    """Rows of a result table: `values[..., level, *labels]`."""

    table: str
    labels: Labels
    values: Floats


def _index(values: Floats, baseline: Floats) -> Floats:
    if not baseline.all():
        return np.where(values == baseline, 100.0, 100 * ratio(values, baseline))
    return values / baseline * 100


@dataclass(frozen=True, eq=False)
class Tabulator:
    spec: ScenarioSpec
    rates: Mapping[str, Sequence[Rates]]
    #: `[level, year]`, where the demography has their ages.
    carers: Floats | None
    contributors: Floats | None

    @classmethod
    def of(
        cls, spec: ScenarioSpec, demography: Demography, rates: Mapping[str, Sequence[Rates]]
    ) -> "Tabulator":
        axes, costs, contributors = spec.study.axes, spec.costs, None
        carers = axes.with_total(demography.aged(*CARER_AGES))
        if costs and costs.contributors is not None:
            contributors = np.full(carers.shape, np.nan)
            contributors[0] = in_years(costs.contributors, axes.years)
        elif costs and costs.contributor_ages:
            contributors = axes.with_total(demography.aged(*costs.contributor_ages))
            if not (contributors[0] > 0).all():
                raise InputError(
                    f"costs.contributor_ages is {list(costs.contributor_ages)}, and the population "
                    "lacks those ages in some years. Add them, or give costs.contributors"
                )
        elif costs and costs.contribution:
            raise InputError(
                "costs.contribution needs costs.contributor_ages or costs.contributors"
            )
        return cls(spec, rates, None if np.isnan(carers).all() else carers, contributors)

    def _reported(self, stocks: Floats, sex: int) -> Floats:
        """Stocks by state, with the disabled and everyone, and with both sexes along that axis."""
        members = self.spec.study.axes.membership
        sums = [sum(stocks[..., state] for state in np.flatnonzero(row)) for row in members]
        full = np.stack(sums, axis=-1)
        return np.concatenate([full, full.sum(axis=sex, keepdims=True)], axis=sex)

    def _stocks(self, outcome: ResultArrays) -> Floats:
        return self._reported(outcome[summary.STOCKS.name], -2)

    def _amounts(self, outcome: ResultArrays, scenario: str) -> Iterator[ResultRows]:
        for at, name in enumerate(self.spec.amounts):
            total, whole = outcome[totals.AMOUNTS.name][..., at], self.rates[scenario][at].whole
            found = {"total": total} | ({} if whole is None else {"share": total / whole})
            labels: Labels = {
                "year": self.spec.study.axes.years,
                "amount": [name],
                "measure": list(found),
            }
            yield ResultRows(
                totals.AMOUNTS.name, labels, np.stack(list(found.values()), -1)[..., None, :]
            )

    @staticmethod
    def _expectancies(outcome: ResultArrays) -> Floats:
        years = outcome[summary.EXPECTANCIES.name]
        return np.concatenate([years, ratio(years[..., 1:], years[..., :1])], axis=-1)

    def blocks(
        self, outcome: ResultArrays, baseline: ResultArrays, scenario: str
    ) -> Iterator[ResultRows]:
        """Every reported measure of a scenario, some as an index of the baseline's."""
        spec, axes = self.spec, self.spec.study.axes
        everyone: Labels = {"year": axes.years, "sex": (*SEXES, ALL)}
        stocks, years = self._stocks(outcome), self._expectancies(outcome)
        yield ResultRows(summary.STOCKS.name, everyone | {"state": axes.reported_states}, stocks)
        labels = summary.EXPECTANCIES.labels_in(spec) | {"measure": EXPECTANCIES}
        yield ResultRows(summary.EXPECTANCIES.name, labels, years)
        index = _index(stocks, self._stocks(baseline))
        yield ResultRows(COMPARISONS, everyone | {"measure": axes.reported_states}, index)
        index = _index(years, self._expectancies(baseline))[..., 0, :]
        yield ResultRows(COMPARISONS, {key: labels[key] for key in labels if key != "age"}, index)
        if STANDARDISED.name in outcome:
            yield ResultRows(
                STANDARDISED.name, STANDARDISED.labels_in(spec), outcome[STANDARDISED.name]
            )
        if (name := totals.AGE_GROUPS.name) in outcome:
            labels = totals.AGE_GROUPS.labels_in(spec) | everyone | {"state": axes.reported_states}
            yield ResultRows(name, labels, self._reported(outcome[name], -3))
        if totals.AMOUNTS.name in outcome:
            yield from self._amounts(outcome, scenario)

        measures: dict[str, dict[str, Floats]] = {}
        if self.carers is not None:
            disabled = stocks[..., -1, axes.reported_states.index(DISABLED)]
            carers = np.broadcast_to(self.carers, disabled.shape)
            measures["carers"] = {"carers": carers, "carers_per_dependant": ratio(carers, disabled)}
        if self.spec.costs:
            insured = outcome.get("beneficiaries", outcome[summary.STOCKS.name]).sum(axis=-2)
            measures["budget"] = budget(
                outcome[totals.AMOUNTS.name][..., -1],
                insured,
                self.contributors,
                self.spec.costs,
                axes,
            )
        for table, named in measures.items():
            values = np.stack(list(named.values()), axis=-1)
            yield ResultRows(table, {"year": axes.years, "measure": tuple(named)}, values)

        yield from self.lifetime_blocks(outcome)

    def lifetime_blocks(self, outcome: ResultArrays) -> Iterator[ResultRows]:
        table = lives.LIFETIMES.name
        if table in outcome:
            yield ResultRows(table, lives.LIFETIMES.labels_in(self.spec), outcome[table])
        if self.spec.costs and lives.COSTS.name in outcome:
            names = stated_cost_measures(self.spec.costs)
            labels = lives.LIFETIMES.labels_in(self.spec) | {"state": (ALL,), "measure": names}
            chosen = [COST_MEASURES.index(name) for name in names]
            yield ResultRows(table, labels, outcome[lives.COSTS.name][..., None, chosen])
