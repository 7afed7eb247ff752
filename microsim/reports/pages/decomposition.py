"""The causes of a change in the number of disabled people."""

import pandas as pd

from microsim.reports.numbers import (
    amount,
    unit_for,
)
from microsim.reports.page import Chart, Manifest, Page, Tables
from microsim.reports.selecting import cell, crossed, rows, series

_CAUSES = {
    "momentum": "first year's momentum",
    "cohort_sizes": "cohort sizes",
    "longer_lives": "longer lives",
    "entrants_health": "entrants' health",
    "transitions": "changed transitions",
    "total": "total",
}


def _moves_by_reach(sensitivity: pd.DataFrame) -> pd.DataFrame:
    """The moves in words, from the one whose odds matter most."""
    origin, to = sensitivity["from"], sensitivity["to"]
    names = (origin + " to " + to).where(origin != to, "staying " + origin)
    moves = sensitivity.assign(
        move=names,
        odds=[f"odds {factor - 1:+.0%}" for factor in sensitivity["factor"]],
        reach=sensitivity["change"].abs().groupby(names).transform("max"),
    )
    return moves.sort_values(["reach", "factor"], ascending=[False, True], kind="stable")


def _charts(causes: pd.DataFrame, moves: pd.DataFrame) -> list[Chart]:
    everyone = rows(causes, sex="all")
    scale, unit = unit_for(everyone["change"].abs().max())
    by_cause = Chart(
        name="decomposition",
        section="Causes",
        title=f"Change in disabled people since {causes['year'].min()}",
        data=series(everyone, "year", "cause", "change", scale),
        x_label="Year",
        y_label=f"People{unit}",
        reference=0,
    )
    by_move = Chart(
        name="tornado",
        section="Causes",
        title=f"Disabled people in {causes['year'].max()} if one move changes",
        data=series(moves, "move", "odds", "percent"),
        x_label="Move",
        y_label="Change (%)",
        kind="tornado",
        caption="A move to dead scales that state's mortality. With total mortality aligned, "
        "that only shifts deaths between states.",
    )
    return [by_cause, by_move]


def page(tables: Tables, manifest: Manifest) -> Page:
    causes = tables["decomposition"].assign(cause=lambda table: table["component"].map(_CAUSES))
    moves = _moves_by_reach(tables["sensitivity"])
    first, last = causes["year"].min(), causes["year"].max()
    scenario = next(iter(manifest["study"]["scenarios"]))

    final = rows(causes, year=last)
    total = cell(final, "change", sex="all", component="total")
    parts = rows(final[final["component"] != "total"], sex="all")
    largest = parts.loc[parts["change"].abs().idxmax()]
    return Page(
        title="What changes the number of disabled people",
        answer=[
            f"In the {scenario} scenario, the number of disabled people changes by "
            f"{amount(total)} from {first} to {last}. The largest part, "
            f"{amount(largest['change'])}, is due to {largest['cause']}.",
            f"The result is most sensitive to the odds of {moves['move'].iloc[0]}.",
        ],
        headline_title=f"Change from {first} to {last}",
        headline=crossed(final, ["cause"], "sex", "change", "{:+,.0f}"),
        footnote="Momentum is the change if entrants, mortality and transitions stayed as in the "
        "first year. The other parts are Shapley values.",
        make_charts=lambda: _charts(causes, moves),
    )
