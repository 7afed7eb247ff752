"""What a page shows of groups: a line for each of a few, and a ranking of many."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    change,
    rounded,
)
from microsim.reports.page import Chart
from microsim.reports.pages.projected import MOST_SERIES, ProjectionRun, over_time
from microsim.reports.selecting import rows, series

SECTION = "Groups"
#: The figure of a ranking has this many groups from each end.
_ENDS = 10


def _ranked(run: ProjectionRun) -> pd.DataFrame:
    """By the growth in their number of disabled people, the fastest first."""
    stocks = run.baseline_rows("stocks_by_group", sex="all")
    first = rows(stocks, year=run.first_year, state="disabled").set_index("group")
    last = rows(stocks, year=run.last_year, state="disabled").set_index("group")
    everyone = rows(stocks, year=run.last_year, state="all").set_index("group")
    table = last.assign(
        first=first["expected"],
        growth=100 * (last["expected"] / first["expected"].where(first["expected"] > 0) - 1),
        share=last["expected"] / everyone["expected"],
    )
    return table.sort_values("growth", ascending=False, kind="stable").reset_index()


def ranking(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    if "stocks_by_group" not in run.tables:
        return {}
    table = _ranked(run)
    columns = {
        "Group": _with_ranks(table["group"]),
        f"In {run.first_year}": table["first"].map(rounded),
        f"By {run.last_year}": table["expected"].map(rounded),
    }
    if run.replications > 1:
        columns["95% interval"] = table["lower"].map(rounded) + " to " + table["upper"].map(rounded)
    columns["Change"] = (table["growth"] + 100).map(change)
    columns[f"Share of its people, {run.last_year}"] = table["share"].map("{:.1%}".format)
    title = f"Disabled people in each group, by their growth, {run.baseline}"
    return {title: pd.DataFrame(columns)}


def _with_ranks(groups: pd.Series) -> list[str]:
    return [f"#{rank} {name}" for rank, name in enumerate(groups, 1)]


def charts(run: ProjectionRun) -> Iterator[Chart]:
    if "stocks_by_group" not in run.tables:
        return
    count = len(run.outline["groups"])
    if count <= MOST_SERIES:
        stocks = run.baseline_rows("stocks_by_group", sex="all", state="disabled")
        title = f"Disabled people by group, {run.baseline}"
        yield over_time(
            stocks, by="group", y_label="People", name="groups", section=SECTION, title=title
        )
        return
    table = _ranked(run).dropna(subset="growth")[["group", "growth"]].assign(end="fastest")
    table = table.assign(group=_with_ranks(table["group"]))
    if len(table) > 2 * _ENDS:
        table = pd.concat([table[:_ENDS], table[-_ENDS:].assign(end="slowest")])
    yield Chart(
        name="groups",
        section=SECTION,
        title=f"Growth in disabled people, {run.first_year} to {run.last_year}, {run.baseline}",
        data=series(table, "group", "end", "growth"),
        x_label="Rank and group",
        y_label="Change (%)",
        kind="tornado",
        caption=f"The table has all {count} groups." if len(table) < count else "",
    )
