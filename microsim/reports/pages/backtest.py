"""How a study's projections from past years compare with what was then observed."""

import math
from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    unit_for,
)
from microsim.reports.page import Chart, Manifest, Page, Tables
from microsim.reports.pages.scenarios import described
from microsim.reports.selecting import rows, series

#: A figure shows the forecasts from this many origins, spread over them all.
_ORIGINS = 3


def _charts(tables: Tables) -> Iterator[Chart]:
    yield from _forecast_charts(tables)
    yield _errors_chart(tables)


def _forecast_charts(tables: Tables) -> Iterator[Chart]:
    forecasts = rows(tables["backtest"], state="disabled")
    seen = rows(tables["observed"], state="disabled").dropna(subset="persons")
    origins = list(forecasts["origin"].unique())
    shown = origins[:: math.ceil(len(origins) / _ORIGINS)]
    scale, unit = unit_for(forecasts["observed"].max())
    points = pd.DataFrame({"x": seen["year"], "y": seen["persons"] / scale})
    # Each forecast's line and band start from what was observed at its origin.
    starts = rows(seen, year=shown)
    persons = starts["persons"]
    starts = starts.assign(origin=starts["year"], expected=persons, lower=persons, upper=persons)
    for number, (name, table) in enumerate(forecasts.groupby("scenario", sort=False), 1):
        table = pd.concat([starts, rows(table, origin=shown)]).sort_values(["origin", "year"])
        table = table.assign(start="from " + table["origin"].astype(str))
        yield Chart(
            name=f"backtest-{number}",
            section="Forecasts and what was observed",
            title=f"Disabled people, {name}",
            data=series(table, "year", "start", scale=scale),
            x_label="Year",
            y_label=f"People{unit}",
            points=points,
        )


def _errors_chart(tables: Tables) -> Chart:
    forecasts = rows(tables["backtest"], state="disabled")
    errors = forecasts.assign(
        ahead=forecasts["year"] - forecasts["origin"],
        error=100 * (forecasts["expected"] / forecasts["observed"] - 1).abs(),
    )
    errors = errors.groupby(["scenario", "ahead"], sort=False, as_index=False)["error"].mean()
    return Chart(
        name="errors",
        section="Errors",
        title="How far forecasts missed, on average",
        data=series(errors.sort_values("ahead", kind="stable"), "ahead", "scenario", "error"),
        x_label="Years ahead",
        y_label="Error, either way (%)",
        reference=0,
    )


def _how_far_it_missed(score: pd.Series, forecasts: pd.DataFrame) -> str:
    earliest, latest = forecasts["origin"].min(), forecasts["origin"].max()
    origins = f"{earliest}" if earliest == latest else f"years from {earliest} to {latest}"
    count = "1 forecast" if score["forecasts"] == 1 else f"{score['forecasts']} forecasts"
    return (
        f"Started in {origins} with nothing later known, the {score['scenario']} scenario missed "
        f"the number of disabled people by {score['mean_absolute_error']:.1f}% on average, in "
        f"{count} up to {forecasts['year'].max()}."
    )


def page(tables: Tables, manifest: Manifest) -> Page:
    scores = tables["scores"]
    first = scores.iloc[0]
    best = scores.sort_values("mean_absolute_error", kind="stable").iloc[0]
    answer = [_how_far_it_missed(first, tables["backtest"])]
    headline = pd.DataFrame(
        {
            "Scenario": scores["scenario"],
            "Forecasts": scores["forecasts"],
            "Mean error": scores["mean_error"].map("{:+.1f}%".format),
            "Either way": scores["mean_absolute_error"].map("{:.1f}%".format),
        }
    )
    bands = []
    if scores["covered"].notna().all():
        answer.append(f"Its 95% intervals held {first['covered']:.0%} of what was then observed.")
        headline["In the interval"] = scores["covered"].map("{:.0%}".format)
        bands = [
            f"Bands hold 95% of {manifest['replications']:,} draws of what would be observed. They "
            "cover a survey's or a count's own noise and, with a fitted trend, its uncertainty."
        ]
    if best["scenario"] != first["scenario"]:
        answer.append(f"The closest was {best['scenario']}, at {best['mean_absolute_error']:.1f}%.")
    title = manifest["study"]["study"]["title"]
    return Page(
        title=f"Back-test: {title}" if title else "Back-test",
        answer=answer,
        headline_title="Forecasts of the number of disabled people, against what was observed",
        headline=headline,
        footnote="A positive error is a forecast that was too high.",
        bands=bands,
        make_charts=lambda: _charts(tables),
        glossary={name: described(keys) for name, keys in manifest["study"]["scenarios"].items()},
    )
