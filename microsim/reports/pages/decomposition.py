"""The causes of a change in the number of disabled people."""

from collections.abc import Iterator

from microsim.reports.page import (
    Chart,
    Manifest,
    Page,
    Tables,
    amount,
    crossed,
    one,
    rows,
    series,
    unit_for,
)

_CAUSES = {
    "momentum": "first year's momentum",
    "cohort_sizes": "cohort sizes",
    "longer_lives": "longer lives",
    "entrants_health": "entrants' health",
    "transitions": "changed transitions",
    "total": "total",
}


def page(tables: Tables, manifest: Manifest) -> Page:
    table = tables["decomposition"].assign(cause=lambda table: table["component"].map(_CAUSES))
    first, last = table["year"].min(), table["year"].max()
    final, scenario = rows(table, year=last), next(iter(manifest["study"]["scenarios"]))
    moves = tables["sensitivity"]
    verbs = (moves["from"] + " to " + moves["to"]).where(
        moves["from"] != moves["to"], "staying " + moves["from"]
    )
    moves = moves.assign(move=verbs, odds=[f"odds {factor - 1:+.0%}" for factor in moves["factor"]])
    moves = moves.assign(reach=moves["change"].abs().groupby(verbs).transform("max"))
    moves = moves.sort_values(["reach", "factor"], ascending=[False, True], kind="stable")

    def charts() -> Iterator[Chart]:
        everyone = rows(table, sex="all")
        scale, unit = unit_for(everyone["change"].abs().max())
        data = series(everyone, "year", "cause", "change", scale)
        yield Chart(
            "decomposition",
            "Causes",
            f"Change in disabled people since {first}",
            data,
            "Year",
            f"People{unit}",
            reference=0,
        )
        title = f"Disabled people in {last} if one move changes"
        yield Chart(
            "tornado",
            "Causes",
            title,
            series(moves, "move", "odds", "percent"),
            "Move",
            "Change (%)",
            "tornado",
            caption="A move to dead scales that state's mortality. With total mortality aligned, "
            "that only shifts deaths between states.",
        )

    parts = rows(final, sex="all")[:-1]
    largest = parts.loc[parts["change"].abs().idxmax()]
    answer = [
        f"In the {scenario} scenario, the number of disabled people changes by "
        f"{amount(one(final, 'change', sex='all', component='total'))} from {first} to {last}. "
        f"The largest part, {amount(largest['change'])}, is due to {largest['cause']}.",
        f"The result is most sensitive to the odds of {moves['move'].iloc[0]}.",
    ]
    note = (
        "Momentum is the change if entrants, mortality and transitions stayed as in the first "
        "year. The other parts are Shapley values."
    )
    headline = crossed(final, ["cause"], "sex", "change", "{:+,.0f}")
    return Page(
        "What changes the number of disabled people",
        answer,
        f"Change from {first} to {last}",
        headline,
        note,
        make_charts=lambda: list(charts()),
    )
