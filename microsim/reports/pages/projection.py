"""A projection's answer in words and in its headline table."""

from functools import partial

import pandas as pd

from microsim.errors import listed
from microsim.reports.page import (
    PEOPLE,
    Chart,
    Manifest,
    Page,
    Tables,
    amount,
    change,
    one,
    rows,
)
from microsim.reports.pages import amounts, appraisal, groups, lifetimes, projection_charts
from microsim.reports.pages.projected import Projected
from microsim.reports.pages.scenarios import described

_SHORT = ("bn", "M")


def _answer(run: Projected) -> list[str]:
    stocks = rows(run.tables["stocks"], scenario=run.baseline, sex="all")
    (before, after), (everyone, everyone_after) = (
        [one(stocks, state=state, year=year) for year in (run.first, run.last)]
        for state in ("disabled", "all")
    )
    growth = f" ({change(100 * after / before)})" if before else ""
    share = f"{after / everyone_after:.1%}" if everyone_after else "none"
    answer = [
        f"In the {run.baseline} scenario, the number of disabled people aged {run.first_age} or "
        f"over goes from {amount(before)} in {run.first} to {amount(after)} in {run.last}{growth}: "
        f"from {before / everyone:.1%} to {share} of people of that age."
    ]
    final = rows(stocks, state="disabled", year=run.last).iloc[0]
    if run.manifest.get("drawn") and final["upper"] > 1.05 * final["lower"]:
        low, high = amount(final["lower"]), amount(final["upper"])
        answer[0] += f" The 95% interval for {run.last} is {low} to {high}."
    years = rows(run.tables["expectancies"], scenario=run.baseline, year=run.last, age=run.age)
    lived = [
        f"{people} can expect {one(years, sex=sex, measure='le'):.1f} more years, "
        f"{one(years, sex=sex, measure='dfle'):.1f} of them free of disability"
        for sex, people in PEOPLE.items()
    ]
    answer.append(f"At {run.age} in {run.last}, {lived[0]}; {lived[1]}.")
    others = rows(run.tables["comparisons"], year=run.last, sex="all", measure="disabled")[1:]
    others = others.dropna(subset="expected").sort_values("expected")
    ends = [f"{change(row.expected)} ({row.scenario})" for row in others.itertuples()]
    if ends:
        span = ends[0] if len(ends) == 1 else f"between {ends[0]} and {ends[-1]}"
        answer.append(
            f"The other scenarios change the number of disabled people in {run.last} by {span}."
        )
    return answer


def _opening(run: Projected) -> list[str]:
    """An appraisal's verdicts come first; without one, the first amounts follow the people."""
    people, *more = _answer(run)
    verdicts = appraisal.verdicts(run)
    return [*verdicts, people, *([] if verdicts else amounts.sentences(run)), *more]


def _headline(run: Projected) -> pd.DataFrame:
    stocks = rows(run.tables["stocks"], year=run.last, sex="all", state="disabled")
    index = rows(run.tables["comparisons"], year=run.last, sex="all", measure="disabled")
    years = rows(run.tables["expectancies"], year=run.last, age=run.age)
    short = partial(amount, units=_SHORT, like=stocks["expected"].min())
    table = {"Scenario": list(stocks["scenario"]), "Disabled": [*map(short, stocks["expected"])]}
    if run.replications > 1:
        table["95% interval"] = [
            f"{short(row.lower)}-{short(row.upper)}" for row in stocks.itertuples()
        ]
    if len(stocks) > 1:
        table["Against first"] = ["", *map(change, index["expected"][1:])]
    for sex, people in PEOPLE.items():
        healthy, total = (rows(years, sex=sex, measure=name)["expected"] for name in ("dfle", "le"))
        table[people.title()] = [f"{a:.1f} / {b:.1f}" for a, b in zip(healthy, total, strict=True)]
    return pd.DataFrame(table)


def _assumed(run: Projected) -> list[str]:
    """The scenarios that draw nothing, in a study whose other scenarios draw a trend."""
    if run.manifest["drawn"] not in ([], ["the future trend in prevalence"]):
        return []
    scenarios = run.manifest["study"]["scenarios"]
    return [name for name, keys in scenarios.items() if keys.get("prevalence_trend") != "fitted"]


def _bands(run: Projected) -> list[str]:
    if run.replications < 2:
        return [
            "This is the exact expected projection, with no interval: its inputs are taken as "
            "known."
        ]
    simulation = run.manifest["study"]["simulation"]
    held = f"Intervals hold 95% of {run.replications:,} simulations."
    if simulation["uncertainty"] == "persons" or not run.manifest["drawn"]:
        return [
            f"{held} They cover only the noise of simulated persons, and so show how precisely the "
            "assumptions were worked out. They do not cover errors in the inputs, or a future "
            "that departs from the assumptions.",
            "Scenarios share their random numbers, so comparisons are less noisy than levels. Life "
            "expectancy follows from the mortality table, and has no such noise. In the figures, a "
            "band may be thinner than its line.",
        ]
    cell = {"scenario": run.baseline, "year": run.last, "sex": "all", "measure": "disabled"}
    variance = rows(run.tables["variance"], table="stocks", **cell)
    *first, last = run.manifest["drawn"] + ["the noise of simulated persons"] * bool(
        simulation["persons"]
    )
    drawn = " and ".join(filter(None, [", ".join(first), last]))
    covered = (
        f"{held} They cover {drawn}. They do not cover errors in "
        "the other inputs, such as the population, or in the model itself."
    )
    if assumed := _assumed(run):
        covered += (
            f" The other scenarios ({listed(assumed)}) are assumptions and not forecasts: their "
            "bands show only how precisely the assumption was worked out."
        )
    return [
        covered,
        f"For the number of disabled people in {run.last}, the standard deviation is "
        f"{amount(one(variance, 'sd_parameters'))} from what is drawn and "
        f"{amount(one(variance, 'sd_persons'))} from simulated persons.",
    ]


def _charts(run: Projected) -> list[Chart]:
    parts = (
        appraisal.charts,
        projection_charts.forecast_charts,
        projection_charts.stock_charts,
        groups.charts,
        amounts.amount_charts,
        projection_charts.pyramid_charts,
        projection_charts.scenario_charts,
        projection_charts.expectancy_charts,
        lifetimes.lifetime_charts,
        amounts.care_charts,
    )
    return [chart for part in parts for chart in part(run) if len(chart.data)]


def page(tables: Tables, manifest: Manifest) -> Page:
    run = Projected(tables, manifest)
    bands = _bands(run)
    return Page(
        title=run.outline["title"] or f"Old-age disability, {run.first}-{run.last}",
        answer=_opening(run),
        headline_title=(
            f"In {run.last}: disabled people ({listed(run.outline['disabled'])}), and "
            f"years ahead at {run.age} (free of disability / in all)"
        ),
        headline=_headline(run),
        footnote=bands[0],
        bands=bands,
        glossary={name: described(keys) for name, keys in manifest["study"]["scenarios"].items()},
        make_charts=partial(_charts, run),
        beside={
            appraisal.SECTION: appraisal.tables(run),
            projection_charts.BY_STATE: projection_charts.age_group_tables(run),
            groups.SECTION: groups.ranking(run),
            amounts.SECTION: amounts.amount_tables(run),
            lifetimes.section_of(run): lifetimes.lifetime_tables(run),
        },
    )
