"""What a page shows of care, of what it costs, and of a study's other amounts."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from microsim.reports.page import (
    Chart,
    amount,
    rounded,
    rows,
    series,
)
from microsim.reports.pages.projected import Projected, in_milestones, over_time

SECTION = "Needs and spending"


def care_charts(run: Projected) -> Iterator[Chart]:
    section = "Care and its cost"
    if "dependants" in run.tables:
        table = rows(run.tables["dependants"], sex="all")
        table = rows(table, ages=table["ages"].iloc[0])
        data = series(table, "year", "scenario", "prevalence", 0.01)
        yield Chart(
            "prevalence",
            section,
            f"Prevalence at ages {table['ages'].iloc[0]}",
            data,
            "Year",
            "Dependants (%)",
        )
    for name, measure, title, unit in (
        (
            "carers",
            "carers_per_dependant",
            "People aged 50-79 for each disabled person",
            "Potential carers",
        ),
        ("budget", "total_cost", "Yearly cost of care", "Cost"),
        (
            "budget",
            "balancing_contribution",
            "The contribution that balances the budget",
            "A year, for each contributor",
        ),
    ):
        table = rows(run.tables[name], measure=measure) if name in run.tables else pd.DataFrame()
        if len(table) and table["expected"].notna().any():
            chart = over_time(name, section, title, table, "scenario", unit)
            yield replace(chart, name=measure.replace("_", "-"))


def _named(run: Projected, name: str) -> tuple[str, str]:
    """An amount's name with its unit, and that unit alone."""
    unit = run.manifest["study"]["amounts"][name]["unit"]
    return f"{name} ({unit})" if unit and unit != name else name, unit or name


def sentences(run: Projected) -> Iterator[str]:
    for name in list(run.manifest["study"].get("amounts", ()))[:2]:
        table = run.base("amounts", amount=name, measure="total")
        first, last = table.iloc[0], table.iloc[-1]
        before, after, low, high = (
            amount(float(f"{value:.3g}"))
            for value in (first["expected"], *last[["expected", "lower", "upper"]])
        )
        band = f" (95% interval: {low} to {high})" * (low != high)
        title = _named(run, name)[0]
        title = title[:1].upper() + title[1:]
        yield f"{title}: {before} in {run.first}, and {after} in {run.last}{band}."


def amount_charts(run: Projected) -> Iterator[Chart]:
    for number, name in enumerate(run.manifest["study"].get("amounts", ()), 1):
        table, unit = rows(run.tables["amounts"], amount=name), _named(run, name)[1]
        title, totals = name[:1].upper() + name[1:], rows(table, measure="total")
        yield over_time(
            f"amount-{number}", SECTION, title, totals, "scenario", unit[:1].upper() + unit[1:]
        )
        if len(shares := rows(table, measure="share")):
            data = series(shares, "year", "scenario", scale=0.01)
            yield Chart(
                f"amount-{number}-share", SECTION, f"{title}, as a share", data, "Year", "Share (%)"
            )


def amount_tables(run: Projected) -> dict[str, pd.DataFrame]:
    tables = {}
    for name in run.manifest["study"].get("amounts", ()):
        table, title = rows(run.tables["amounts"], amount=name), _named(run, name)[0]
        title = title[:1].upper() + title[1:]
        tables[f"{title}, each year"] = in_milestones(
            run, rows(table, measure="total"), "scenario", rounded
        )
        if len(shares := rows(table, measure="share")):
            tables[f"{title}, as a share"] = in_milestones(run, shares, "scenario", "{:.2%}".format)
    return tables
