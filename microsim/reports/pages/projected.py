"""A projection's results, as its page and its figures take them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from microsim.reports.page import (
    Chart,
    Manifest,
    Tables,
    crossed,
    rows,
    series,
    unit_for,
    with_interval,
)

#: A figure has at most this many lines or bars of states or groups, and a colour for each.
MOST = 8


@dataclass(frozen=True, eq=False)
class Projected:
    """A projection's results, with names for what every figure needs of them."""

    tables: Tables
    manifest: Manifest

    @property
    def outline(self) -> Any:
        return self.manifest["study"]["study"]

    @property
    def first(self) -> int:
        return int(self.outline["first_year"])

    @property
    def last(self) -> int:
        return int(self.outline["last_year"])

    @property
    def first_age(self) -> int:
        return int(self.outline["first_age"])

    @property
    def age(self) -> int:
        return int(self.outline["expectancy_ages"][0])

    @property
    def scenarios(self) -> list[str]:
        return list(self.manifest["study"]["scenarios"])

    @property
    def baseline(self) -> str:
        return self.scenarios[0]

    @property
    def replications(self) -> int:
        return int(self.manifest.get("replications", 0))

    @property
    def milestones(self) -> list[int]:
        """The first year, the last, and up to three round ones between them."""
        step = next(step for step in (5, 10, 20, 50, 100) if (self.last - self.first) / step <= 4.7)
        between = range(self.first + step // 2 + 1, self.last - step // 2)
        return sorted({self.first, self.last, *(year for year in between if year % step == 0)})

    def largest(self, states: list[str]) -> list[str]:
        """Those of some states that have the most people in the last year, in their own order."""
        stocks = self.base("stocks", year=self.last, sex="all", state=states)
        return list(stocks.nlargest(MOST, "expected").sort_index()["state"])

    def base(self, table: str, **labels: Any) -> pd.DataFrame:
        return rows(self.tables[table], scenario=self.baseline, **labels)


def over_time(
    name: str, section: str, title: str, table: pd.DataFrame, by: str, of: str, **more: Any
) -> Chart:
    scale, unit = unit_for(table["expected"].abs().max())
    return Chart(
        name, section, title, series(table, "year", by, scale=scale), "Year", of + unit, **more
    )


def in_milestones(
    run: Projected, table: pd.DataFrame, label: str, form: Callable[[float], str]
) -> pd.DataFrame:
    """A row for each of a table's `label`s, with its values and intervals in a few years."""
    table = rows(table, year=run.milestones)
    cells = [with_interval(row.expected, row.lower, row.upper, form) for row in table.itertuples()]
    return crossed(table.assign(cell=cells), [label], "year", "cell", "{}")
