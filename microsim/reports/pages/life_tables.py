"""Expectancies from a user's own table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.reports.page import Chart, Manifest, Page, Tables
from microsim.reports.selecting import PER_CENT, crossed, rows, series

#: A page shows this many of a table's series; its files have them all.
_SHOWN = 7
#: A 95% interval reaches this many standard errors either way.
_ERRORS_IN_95 = 1.96


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """The first few series of a table whose labels stand before its age, each under one name."""
    labels = list(table.columns[: table.columns.get_loc("age")])
    if not labels:
        return table.assign(series="all")
    # A table may have millions of rows, so each series is named once and not each row.
    shown = table[labels].drop_duplicates().head(_SHOWN)
    names = [", ".join(map(str, row)) for row in shown.itertuples(index=False)]
    positions = pd.MultiIndex.from_frame(shown).get_indexer(pd.MultiIndex.from_frame(table[labels]))
    is_shown = positions >= 0
    return table[is_shown].assign(series=np.take(names, positions[is_shown]))


def _headline_age(table: pd.DataFrame) -> float:
    return 65 if (table["age"] == 65).any() else table["age"].min().item()


def sullivan(tables: Tables, manifest: Manifest) -> Page:
    table = _named(tables["expectancies"])
    age = _headline_age(table)
    at_age = rows(table, age=age)
    margin = _ERRORS_IN_95 * table["dfle_se"]
    headline = pd.DataFrame(
        {
            "Series": at_age["series"],
            "LE": at_age["le"].map("{:.2f}".format),
            "DFLE": at_age["dfle"].map("{:.2f}".format),
        }
    )
    bands = []
    if margin.notna().any():
        headline["Standard error"] = at_age["dfle_se"].map("{:.3f}".format)
        bands = [
            "Bands are 95% intervals for the sampling error of prevalence. Mortality is taken as "
            "known."
        ]

    def charts() -> list[Chart]:
        free = table.assign(lower=table["dfle"] - margin, upper=table["dfle"] + margin)
        return [
            Chart(
                name="le",
                section="By age",
                title="Life expectancy",
                data=series(table, "age", "series", "le"),
                x_label="Age",
                y_label="Years",
            ),
            Chart(
                name="dfle",
                section="By age",
                title="Disability-free life expectancy",
                data=series(free, "age", "series", "dfle"),
                x_label="Age",
                y_label="Years",
            ),
        ]

    row = at_age.iloc[0]
    who = f" ({row['series']})" if row["series"] != "all" else ""
    answer = (
        f"At {age}, life expectancy{who} is {row['le']:.1f} years, {row['dfle']:.1f} of them free "
        "of disability."
    )
    return Page(
        title="Health expectancy, by Sullivan's method",
        answer=[answer],
        headline_title=f"Years expected at {age}",
        headline=headline,
        bands=bands,
        make_charts=charts,
    )


def multistate(tables: Tables, manifest: Manifest) -> Page:
    table, trace = _named(tables["expectancies"]), _named(tables["trace"])
    age, start = _headline_age(table), table["from"].iloc[0]

    def charts() -> Iterator[Chart]:
        by_series = rows(trace, from_=start).groupby("series", sort=False)
        for number, (name, part) in enumerate(by_series, 1):
            data = series(part[part["state"] != "dead"], "age", "state", "probability", PER_CENT)
            title = f"States of those who start in {start}: {name}"
            yield Chart(
                name=f"trace-{number}",
                section="Through life",
                title=title,
                data=data,
                x_label="Age",
                y_label="Share (%)",
                kind="stack",
                ordered=True,
            )

    at_age = rows(table, age=age)
    first = rows(at_age, series=at_age["series"].iloc[0], from_=start)
    answer = (
        f"At {age}, those in {start} ({first['series'].iloc[0]}) can expect "
        f"{first['years'].sum():.1f} more years, {first['years'].iloc[0]:.1f} of them in that "
        "state."
    )
    headline = crossed(at_age, ["series", "from"], "state", "years", "{:.2f}")
    return Page(
        title="Years in each state",
        answer=[answer],
        headline_title=f"Years expected at {age}",
        headline=headline,
        make_charts=charts,
    )
