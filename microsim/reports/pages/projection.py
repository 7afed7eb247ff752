"""A projection's answer in words and in its headline table."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from microsim.errors import listed
from microsim.reports.numbers import (
    amount,
    change,
)
from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables
from microsim.reports.pages import amounts, groups, lifetimes, projection_charts, trends
from microsim.reports.pages.bands import what_bands_cover
from microsim.reports.pages.decision import drivers, value_for_money
from microsim.reports.pages.decision.verdicts import verdicts
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.pages.scenarios import described
from microsim.reports.selecting import cell, rows

_SHORT_UNITS = ("bn", "M")
#: The opening gives an interval only if its upper end is over this many times its lower.
_WIDE = 1.05


def _opening(run: ProjectionRun, decision: list[str]) -> list[str]:
    """Any `decision` comes first; without one, the first amounts follow the people."""
    sentences = [*decision, _how_many_people(run)]
    if not decision:
        sentences += [*amounts.sentences(run), *drivers.sentences(run)]
    sentences += trends.sentences(run)
    return [*sentences, _how_many_years(run), *_other_scenarios(run)]


def _how_many_people(run: ProjectionRun) -> str:
    first = run.baseline_rows("stocks", sex="all", year=run.first_year)
    last = run.baseline_rows("stocks", sex="all", year=run.last_year)
    before, everyone_before = cell(first, state="disabled"), cell(first, state="all")
    after, everyone_after = cell(last, state="disabled"), cell(last, state="all")
    growth = f" ({change(100 * after / before)})" if before else ""
    share = f"{after / everyone_after:.1%}" if everyone_after else "none"
    sentence = (
        f"In the {run.baseline} scenario, the number of disabled people aged {run.first_age} or "
        f"over goes from {amount(before)} in {run.first_year} to {amount(after)} in "
        f"{run.last_year}{growth}: from {before / everyone_before:.1%} to {share} of people of "
        "that age."
    )
    lower, upper = cell(last, "lower", state="disabled"), cell(last, "upper", state="disabled")
    if run.manifest.get("drawn") and upper > _WIDE * lower:
        ends = " to ".join(amount(end, like=after) for end in (lower, upper))
        sentence += f" The 95% interval for {run.last_year} is {ends}."
    return sentence


def _how_many_years(run: ProjectionRun) -> str:
    years = run.baseline_rows("expectancies", year=run.last_year, age=run.expectancy_age)
    by_sex = [
        f"{people} can expect {cell(years, sex=sex, measure='le'):.1f} more years, "
        f"{cell(years, sex=sex, measure='dfle'):.1f} of them free of disability"
        for sex, people in PEOPLE.items()
    ]
    return f"At {run.expectancy_age} in {run.last_year}, {'; '.join(by_sex)}."


def _against_the_baseline(run: ProjectionRun) -> pd.DataFrame:
    """Each other scenario's disabled people in the last year, as an index."""
    labels = {"year": run.last_year, "sex": "all", "measure": "disabled"}
    return rows(run.tables["comparisons"], scenario=run.scenarios[1:], **labels)


def _other_scenarios(run: ProjectionRun) -> list[str]:
    others = _against_the_baseline(run).dropna(subset="expected").sort_values("expected")
    changes = [f"{change(row.expected)} ({row.scenario})" for row in others.itertuples()]
    if not changes:
        return []
    span = changes[0] if len(changes) == 1 else f"between {changes[0]} and {changes[-1]}"
    return [
        f"The other scenarios change the number of disabled people in {run.last_year} by {span}."
    ]


def _headline(run: ProjectionRun) -> pd.DataFrame:
    stocks = rows(run.tables["stocks"], year=run.last_year, sex="all", state="disabled")
    years = rows(run.tables["expectancies"], year=run.last_year, age=run.expectancy_age)
    short = partial(amount, units=_SHORT_UNITS, like=stocks["expected"].min())
    table = {"Scenario": list(stocks["scenario"]), "Disabled": [*map(short, stocks["expected"])]}
    if run.replications > 1:
        table["95% interval"] = [
            f"{short(row.lower)}-{short(row.upper)}" for row in stocks.itertuples()
        ]
    if len(stocks) > 1:
        table["Against first"] = ["", *map(change, _against_the_baseline(run)["expected"])]
    for sex, people in PEOPLE.items():
        healthy, total = (rows(years, sex=sex, measure=name)["expected"] for name in ("dfle", "le"))
        table[people.title()] = [
            f"{dfle:.1f} / {le:.1f}" for dfle, le in zip(healthy, total, strict=True)
        ]
    return pd.DataFrame(table)


def _charts(run: ProjectionRun) -> list[Chart]:
    # What drives the answer follows that answer.
    first: tuple[Callable[[ProjectionRun], Iterable[Chart]], ...]
    first = (projection_charts.forecast_charts, drivers.charts)
    if "appraisal" in run.tables:
        first = (value_for_money.charts, drivers.charts, projection_charts.forecast_charts)
    in_order = (
        *first,
        projection_charts.stock_charts,
        groups.charts,
        amounts.amount_charts,
        projection_charts.pyramid_charts,
        projection_charts.scenario_charts,
        projection_charts.expectancy_charts,
        lifetimes.lifetime_charts,
        amounts.care_charts,
    )
    return [chart for charts_of in in_order for chart in charts_of(run) if not chart.data.empty]


def page(tables: Tables, manifest: Manifest) -> Page:
    run = ProjectionRun(tables, manifest)
    bands = what_bands_cover(run)
    decision = verdicts(run)
    if decision:
        decision += drivers.sentences(run)
    return Page(
        title=run.outline["title"] or f"Old-age disability, {run.first_year}-{run.last_year}",
        answer=_opening(run, decision),
        printed=max(len(decision), 1),
        headline_title=(
            f"In {run.last_year}: disabled people ({listed(run.outline['disabled'])}), and "
            f"years ahead at {run.expectancy_age} (free of disability / in all)"
        ),
        headline=_headline(run),
        footnote=bands[0],
        bands=bands,
        glossary={name: described(keys) for name, keys in manifest["study"]["scenarios"].items()},
        make_charts=partial(_charts, run),
        beside={
            value_for_money.SECTION: value_for_money.tables(run),
            drivers.SECTION: drivers.tables(run),
            projection_charts.BY_STATE: projection_charts.age_group_tables(run),
            groups.SECTION: groups.ranking(run),
            amounts.SECTION: amounts.amount_tables(run),
            lifetimes.section_of(run): lifetimes.lifetime_tables(run),
        },
    )
