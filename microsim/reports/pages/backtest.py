"""How a study's projections from past years compare with what was then observed."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import Chart, Manifest, Page, Tables, rows, series, unit_for
from microsim.reports.pages.scenarios import described

#: A figure shows the forecasts from this many origins, spread over them all.
_ORIGINS = 3


def _charts(tables: Tables) -> Iterator[Chart]:
    forecasts = rows(tables["backtest"], state="disabled")
    seen = rows(tables["observed"], state="disabled").dropna(subset="persons")
    origins = list(forecasts["origin"].unique())
    shown = origins[:: -(-len(origins) // _ORIGINS)]
    scale, unit = unit_for(forecasts["observed"].max())
    points = pd.DataFrame({"x": seen["year"], "y": seen["persons"] / scale})
    starts = rows(seen, year=shown).assign(origin=lambda table: table["year"])
    starts = starts.assign(**dict.fromkeys(("expected", "lower", "upper"), starts["persons"]))
    for number, (name, table) in enumerate(forecasts.groupby("scenario", sort=False), 1):
        table = pd.concat([starts, rows(table, origin=shown)]).sort_values(["origin", "year"])
        table = table.assign(start="from " + table["origin"].astype(str))
        yield Chart(
            f"backtest-{number}",
            "Forecasts and what was observed",
            f"Disabled people, {name}",
            series(table, "year", "start", scale=scale),
            "Year",
            f"People{unit}",
            points=points,
        )
    errors = forecasts.assign(
        ahead=forecasts["year"] - forecasts["origin"],
        error=100 * (forecasts["expected"] / forecasts["observed"] - 1).abs(),
    )
    errors = errors.groupby(["scenario", "ahead"], sort=False, as_index=False)["error"].mean()
    yield Chart(
        "errors",
        "Errors",
        "How far forecasts missed, on average",
        series(errors.sort_values("ahead", kind="stable"), "ahead", "scenario", "error"),
        "Years ahead",
        "Error, either way (%)",
        reference=0,
    )


def page(tables: Tables, manifest: Manifest) -> Page:
    scores, forecasts = tables["scores"], tables["backtest"]
    first, best = scores.iloc[0], scores.sort_values("mean_absolute_error", kind="stable").iloc[0]
    origins = sorted({forecasts["origin"].min(), forecasts["origin"].max()})
    banded = scores["covered"].notna().all()
    answer = [
        f"Started in {'years from ' * (len(origins) > 1)}{' to '.join(map(str, origins))} with "
        "nothing later known, the "
        f"{first['scenario']} scenario missed the number of disabled people by "
        f"{first['mean_absolute_error']:.1f}% on average, in {first['forecasts']} "
        f"forecast{'' if first['forecasts'] == 1 else 's'} up to {forecasts['year'].max()}."
    ]
    headline = pd.DataFrame(
        {
            "Scenario": scores["scenario"],
            "Forecasts": scores["forecasts"],
            "Mean error": scores["mean_error"].map("{:+.1f}%".format),
            "Either way": scores["mean_absolute_error"].map("{:.1f}%".format),
        }
    )
    bands = []
    if banded:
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
        f"Back-test: {title}" if title else "Back-test",
        answer,
        "Forecasts of the number of disabled people, against what was observed",
        headline,
        "A positive error is a forecast that was too high.",
        bands,
        lambda: list(_charts(tables)),
        {name: described(keys) for name, keys in manifest["study"]["scenarios"].items()},
    )
