"""A projection's results, as its page and its figures take them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from microsim.keys.scenario import Scenario
from microsim.reports.numbers import (
    unit_for,
    with_interval,
)
from microsim.reports.page import Chart, Manifest, Tables
from microsim.reports.selecting import crossed, rows, series

#: A figure has at most this many lines or bars of states or groups, and a colour for each.
MOST_SERIES = 8
#: The gaps between the years of a table, and how many of them a study may span.
_ROUND_STEPS, _MOST_STEPS = (5, 10, 20, 50, 100), 4.7


@dataclass(frozen=True, eq=False)
class ProjectionRun:
    """A projection's results, with names for what every figure needs of them."""

    tables: Tables
    manifest: Manifest

    @property
    def outline(self) -> Any:
        """The keys of `[study]`."""
        return self.manifest["study"]["study"]

    @property
    def first_year(self) -> int:
        return int(self.outline["first_year"])

    @property
    def last_year(self) -> int:
        return int(self.outline["last_year"])

    @property
    def first_age(self) -> int:
        return int(self.outline["first_age"])

    @property
    def expectancy_age(self) -> int:
        """The age whose expectancies the page shows."""
        return int(self.outline["expectancy_ages"][0])

    @property
    def scenarios(self) -> list[str]:
        return list(self.manifest["study"]["scenarios"])

    @property
    def baseline(self) -> str:
        """The first scenario, with which the others are compared."""
        return self.scenarios[0]

    @property
    def replications(self) -> int:
        return int(self.manifest.get("replications", 0))

    @property
    def milestones(self) -> list[int]:
        """The first year, the last, and up to three round ones between them."""
        first, last = self.first_year, self.last_year
        step = min(step for step in _ROUND_STEPS if (last - first) / step <= _MOST_STEPS)
        # A round year too near either end would crowd it.
        between = range(first + step // 2 + 1, last - step // 2)
        return sorted({first, last, *(year for year in between if year % step == 0)})

    def largest(self, states: list[str]) -> list[str]:
        """Those of some states that have the most people in the last year, in their own order."""
        stocks = self.baseline_rows("stocks", year=self.last_year, sex="all", state=states)
        return list(stocks.nlargest(MOST_SERIES, "expected").sort_index()["state"])

    def fitted_in(self, scenario: str) -> list[str]:
        """Whose trends a scenario has fitted: `"disabled"`, or states."""
        keys = self.manifest["study"]["scenarios"][scenario]
        return Scenario(prevalence_trend=keys.get("prevalence_trend")).fitted

    def baseline_rows(self, table: str, /, **labels: Any) -> pd.DataFrame:
        return rows(self.tables[table], scenario=self.baseline, **labels)


def over_time(table: pd.DataFrame, *, by: str, y_label: str, **chart: Any) -> Chart:
    """A chart of a table's expected values by year, in the unit that suits them."""
    scale, unit = unit_for(table["expected"].abs().max())
    data = series(table, "year", by, scale=scale)
    return Chart(data=data, x_label="Year", y_label=y_label + unit, **chart)


def in_milestones(
    run: ProjectionRun, table: pd.DataFrame, label: str, form: Callable[[float], str]
) -> pd.DataFrame:
    """A row for each of a table's `label`s, with its values and intervals in a few years."""
    table = rows(table, year=run.milestones)
    cells = [with_interval(row.expected, row.lower, row.upper, form) for row in table.itertuples()]
    return crossed(table.assign(cell=cells), [label], "year", "cell")
