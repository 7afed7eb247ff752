"""Expectancies from a user's own table."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import (
    Chart,
    Manifest,
    Page,
    Tables,
    crossed,
    rows,
    series,
)

#: A page shows this many of a table's series; its files have them all.
_SHOWN = 7


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """The first few series of a table whose labels stand before its age, each under one name."""
    labels = table[table.columns[: table.columns.get_loc("age")]].astype(str)
    names = labels.agg(", ".join, axis=1) if len(labels.columns) else pd.Series("all", table.index)
    return table.assign(series=names)[names.isin(names.unique()[:_SHOWN])]


def _headline_age(table: pd.DataFrame) -> float:
    return 65 if (table["age"] == 65).any() else table["age"].min().item()


def sullivan(tables: Tables, manifest: Manifest) -> Page:
    table = _named(tables["expectancies"])
    age = _headline_age(table)
    at_age, margin = rows(table, age=age), 1.96 * table["dfle_se"]
    headline = pd.DataFrame(
        {"Series": at_age["series"]}
        | {name.upper(): at_age[name].map("{:.2f}".format) for name in ("le", "dfle")}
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
                "le",
                "By age",
                "Life expectancy",
                series(table, "age", "series", "le"),
                "Age",
                "Years",
            ),
            Chart(
                "dfle",
                "By age",
                "Disability-free life expectancy",
                series(free, "age", "series", "dfle"),
                "Age",
                "Years",
            ),
        ]

    row = at_age.iloc[0]
    who = f" ({row['series']})" if row["series"] != "all" else ""
    answer = (
        f"At {age}, life expectancy{who} is {row['le']:.1f} years, {row['dfle']:.1f} of them free "
        "of disability."
    )
    return Page(
        "Health expectancy, by Sullivan's method",
        [answer],
        f"Years expected at {age}",
        headline,
        "",
        bands,
        charts,
    )


def multistate(tables: Tables, manifest: Manifest) -> Page:
    table, trace = _named(tables["expectancies"]), _named(tables["trace"])
    age, start = _headline_age(table), table["from"].iloc[0]

    def charts() -> Iterator[Chart]:
        for at, (name, part) in enumerate(
            rows(trace, **{"from": start}).groupby("series", sort=False), 1
        ):
            data = series(part[part["state"] != "dead"], "age", "state", "probability", 0.01)
            title = f"States of those who start in {start}: {name}"
            yield Chart(
                f"trace-{at}",
                "Through life",
                title,
                data,
                "Age",
                "Share (%)",
                "stack",
                ordered=True,
            )

    at_age = rows(table, age=age)
    first = rows(at_age, series=at_age["series"].iloc[0], **{"from": start})
    answer = (
        f"At {age}, those in {start} ({first['series'].iloc[0]}) can expect "
        f"{first['years'].sum():.1f} more years, {first['years'].iloc[0]:.1f} of them in that "
        "state."
    )
    headline = crossed(at_age, ["series", "from"], "state", "years", "{:.2f}")
    return Page(
        "Years in each state",
        [answer],
        f"Years expected at {age}",
        headline,
        make_charts=lambda: list(charts()),
    )
