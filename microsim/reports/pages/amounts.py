"""What a page shows of care, of what it costs, and of a study's other amounts."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    amount,
    rounded,
    to_three_figures,
)
from microsim.reports.page import Chart
from microsim.reports.pages.projected import ProjectionRun, in_milestones, over_time
from microsim.reports.selecting import PER_CENT, rows, series

SECTION = "Needs and spending"
_CARE = "Care and its cost"
#: The page opens with a sentence for this many amounts.
_SENTENCES = 2


def care_charts(run: ProjectionRun) -> Iterator[Chart]:
    if "dependants" in run.tables:
        table = rows(run.tables["dependants"], sex="all")
        ages = table["ages"].iloc[0]
        yield Chart(
            name="prevalence",
            section=_CARE,
            title=f"Prevalence at ages {ages}",
            data=series(rows(table, ages=ages), "year", "scenario", "prevalence", PER_CENT),
            x_label="Year",
            y_label="Dependants (%)",
        )
    yield from _measure_chart(
        run,
        "carers",
        "carers_per_dependant",
        title="People aged 50-79 for each disabled person",
        y_label="Potential carers",
    )
    yield from _measure_chart(
        run, "budget", "total_cost", title="Yearly cost of care", y_label="Cost"
    )
    yield from _measure_chart(
        run,
        "budget",
        "balancing_contribution",
        title="The contribution that balances the budget",
        y_label="A year, for each contributor",
    )


def _measure_chart(
    run: ProjectionRun, table: str, measure: str, *, title: str, y_label: str
) -> Iterator[Chart]:
    """The chart of a table's measure, if the run has any value of it."""
    if table not in run.tables:
        return
    values = rows(run.tables[table], measure=measure)
    if values["expected"].notna().any():
        name = measure.replace("_", "-")
        yield over_time(
            values, by="scenario", y_label=y_label, name=name, section=_CARE, title=title
        )


def _units(run: ProjectionRun) -> dict[str, str]:
    """Each amount's unit. One that has none is its own, as workers are."""
    amounts = run.manifest["study"].get("amounts", {})
    return {name: keys["unit"] or name for name, keys in amounts.items()}


def _capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves a user's other capitals alone."""
    return text[:1].upper() + text[1:]


def _title(name: str, unit: str) -> str:
    return _capitalised(name if unit == name else f"{name} ({unit})")


def sentences(run: ProjectionRun) -> Iterator[str]:
    for name, unit in list(_units(run).items())[:_SENTENCES]:
        totals = run.baseline_rows("amounts", amount=name, measure="total")
        first, last = totals.iloc[0], totals.iloc[-1]
        before, after, low, high = (
            amount(to_three_figures(value))
            for value in (first["expected"], last["expected"], last["lower"], last["upper"])
        )
        band = "" if low == high else f" (95% interval: {low} to {high})"
        yield (
            f"{_title(name, unit)}: {before} in {run.first_year}, and {after} in "
            f"{run.last_year}{band}."
        )


def amount_charts(run: ProjectionRun) -> Iterator[Chart]:
    for number, (name, unit) in enumerate(_units(run).items(), 1):
        table = rows(run.tables["amounts"], amount=name)
        yield over_time(
            rows(table, measure="total"),
            by="scenario",
            y_label=_capitalised(unit),
            name=f"amount-{number}",
            section=SECTION,
            title=_capitalised(name),
        )
        shares = rows(table, measure="share")
        if not shares.empty:
            yield Chart(
                name=f"amount-{number}-share",
                section=SECTION,
                title=f"{_capitalised(name)}, as a share",
                data=series(shares, "year", "scenario", scale=PER_CENT),
                x_label="Year",
                y_label="Share (%)",
            )


def amount_tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, unit in _units(run).items():
        title = _title(name, unit)
        totals = rows(run.tables["amounts"], amount=name, measure="total")
        shares = rows(run.tables["amounts"], amount=name, measure="share")
        tables[f"{title}, each year"] = in_milestones(run, totals, "scenario", rounded)
        if not shares.empty:
            tables[f"{title}, as a share"] = in_milestones(run, shares, "scenario", "{:.2%}".format)
    return tables
