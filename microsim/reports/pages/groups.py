"""What a page shows of groups: a line for each of a few, and a ranking of many."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import Chart, change, rounded, series
from microsim.reports.pages.projected import MOST, Projected, over_time

SECTION = "Groups"
#: The figure of a ranking has this many groups from each end.
_ENDS = 10


def _ranked(run: Projected) -> pd.DataFrame:
    """By the growth in their number of disabled people, the fastest first."""
    stocks = run.base("stocks_by_group", sex="all", year=[run.first, run.last])
    first, last, everyone = (
        stocks[(stocks["year"] == year) & (stocks["state"] == state)].set_index("group")
        for year, state in ((run.first, "disabled"), (run.last, "disabled"), (run.last, "all"))
    )
    table = last.assign(
        first=first["expected"],
        growth=100 * (last["expected"] / first["expected"].where(first["expected"] > 0) - 1),
        share=last["expected"] / everyone["expected"],
    )
    return table.sort_values("growth", ascending=False, kind="stable").reset_index()


def ranking(run: Projected) -> dict[str, pd.DataFrame]:
    if "stocks_by_group" not in run.tables:
        return {}
    table = _ranked(run)
    columns = [
        ("Group", [f"#{rank} {name}" for rank, name in enumerate(table["group"], 1)]),
        (f"In {run.first}", table["first"].map(rounded)),
        (f"By {run.last}", table["expected"].map(rounded)),
        ("Change", (table["growth"] + 100).map(change)),
        (f"Share of its people, {run.last}", table["share"].map("{:.1%}".format)),
    ]
    if run.replications > 1:
        interval = table["lower"].map(rounded) + " to " + table["upper"].map(rounded)
        columns.insert(3, ("95% interval", interval))
    return {
        f"Disabled people in each group, by their growth, {run.baseline}": pd.DataFrame(
            dict(columns)
        )
    }


def charts(run: Projected) -> Iterator[Chart]:
    if "stocks_by_group" not in run.tables:
        return
    count = len(run.outline["groups"])
    if count <= MOST:
        stocks = run.base("stocks_by_group", sex="all", state="disabled")
        title = f"Disabled people by group, {run.baseline}"
        yield over_time("groups", SECTION, title, stocks, "group", "People")
        return
    table = _ranked(run).dropna(subset="growth")[["group", "growth"]].assign(end="fastest")
    table = table.assign(group=[f"#{rank} {name}" for rank, name in enumerate(table["group"], 1)])
    if len(table) > 2 * _ENDS:
        table = pd.concat([table[:_ENDS], table[-_ENDS:].assign(end="slowest")])
    yield Chart(
        "groups",
        SECTION,
        f"Growth in disabled people, {run.first} to {run.last}, {run.baseline}",
        series(table, "group", "end", "growth"),
        "Rank and group",
        "Change (%)",
        "tornado",
        caption=f"The table has all {count} groups." * (len(table) < count),
    )
