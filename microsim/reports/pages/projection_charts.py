"""The figures of a projection's people: by state, by age and by scenario."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.numbers import (
    rounded,
    unit_for,
)
from microsim.reports.page import PEOPLE, Chart
from microsim.reports.pages.projected import MOST_SERIES, ProjectionRun, in_milestones, over_time
from microsim.reports.selecting import PER_CENT, rows, series

BY_STATE = "People by state"
_PROJECTION = "The projection"


def forecast_charts(run: ProjectionRun) -> Iterator[Chart]:
    """The first scenario's band, beside whatever past the study has."""
    seen = rows(run.tables["observed"], state="disabled") if "observed" in run.tables else None
    forecast = _forecast_chart(run, seen)
    if forecast.points is not None or run.manifest.get("drawn"):
        yield forecast
    if "standardised" in run.tables:
        yield _standardised_chart(run, seen)


def _forecast_chart(run: ProjectionRun, seen: pd.DataFrame | None) -> Chart:
    stocks = run.baseline_rows("stocks", sex="all", state="disabled")
    points, caption = None, ""
    if seen is not None and seen["persons"].notna().any():
        scale, _ = unit_for(stocks["expected"].max())
        points = pd.DataFrame({"x": seen["year"], "y": seen["persons"] / scale}).dropna()
        if "beneficiaries" in run.manifest["study"]["inputs"]:
            caption = (
                "The dots are from the prevalence as given; the line starts at the known totals."
            )
    return over_time(
        stocks,
        by="scenario",
        y_label="People",
        name="forecast",
        section=_PROJECTION,
        title=f"Disabled people aged {run.first_age} or over, {run.baseline}",
        caption=caption,
        points=points,
    )


def _standardised_chart(run: ProjectionRun, seen: pd.DataFrame | None) -> Chart:
    points = None
    if seen is not None:
        points = pd.DataFrame({"x": seen["year"], "y": 100 * seen["standardised"]})
    return Chart(
        name="standardised",
        section=_PROJECTION,
        title="Share who are disabled, ageing aside",
        data=series(run.tables["standardised"], "year", "scenario", scale=PER_CENT),
        x_label="Year",
        y_label="Share disabled (%)",
        caption=f"Each year's prevalence by age and sex, on the population of {run.first_year}.",
        points=points,
    )


def _few_states(run: ProjectionRun, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Stocks by state or, if there are too many to tell apart, by whether they are disabled."""
    if len(run.outline["states"]) <= MOST_SERIES:
        return table[[*keys, "state", "expected"]]
    is_disabled = table["state"].isin(run.outline["disabled"])
    sums = table.assign(state=is_disabled).groupby([*keys, "state"], observed=True, as_index=False)
    merged = sums["expected"].sum()
    return merged.assign(state=merged["state"].map({False: "not disabled", True: "disabled"}))


def stock_charts(run: ProjectionRun) -> Iterator[Chart]:
    section = BY_STATE
    states = run.outline["states"]
    stocks = run.baseline_rows("stocks", sex="all")
    title = f"People aged {run.first_age} or over, {run.baseline}"
    everyone = _few_states(run, rows(stocks, state=states), ["year"])
    yield over_time(
        everyone,
        by="state",
        y_label="People",
        name="stocks",
        section=section,
        title=title,
        kind="stack",
        ordered=True,
    )
    shown = run.largest(run.outline["disabled"])
    yield over_time(
        rows(stocks, state=shown),
        by="state",
        y_label="People",
        name="disabled",
        section=section,
        title=f"Disabled people by state, {run.baseline}",
        ordered=len(states) <= MOST_SERIES,
        colours=states if len(states) <= MOST_SERIES else (),
        caption=f"The {MOST_SERIES} largest states."
        if len(shown) < len(run.outline["disabled"])
        else "",
    )
    if "stocks_by_age_group" in run.tables:
        table = run.baseline_rows("stocks_by_age_group", sex="all", state="disabled")
        table = rows(table, ages=list(table["ages"].unique()[:MOST_SERIES]))
        title = f"Disabled people by age group, {run.baseline}"
        yield over_time(
            table, by="ages", y_label="People", name="age-groups", section=section, title=title
        )


def age_group_tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    if "stocks_by_age_group" not in run.tables:
        return {}
    table = run.baseline_rows("stocks_by_age_group", sex="all", state=["disabled", "all"])
    who = table["ages"] + table["state"].map({"disabled": ", disabled", "all": ", everyone"})
    title = f"People by age group, {run.baseline}"
    return {title: in_milestones(run, table.assign(ages=who), "ages", rounded)}


def pyramid_charts(run: ProjectionRun) -> Iterator[Chart]:
    ages = run.baseline_rows("stocks_by_age", year=[run.first_year, run.last_year])
    ages = _few_states(run, ages, ["year", "sex", "age"])
    widest = ages.groupby(["year", "sex", "age"], observed=True)["expected"].sum().max()
    scale, unit = unit_for(widest)
    for name, year in {"first": run.first_year, "last": run.last_year}.items():
        table = rows(ages, year=year)
        data = series(table, "age", "state", scale=scale).assign(
            side=table["sex"].astype(str).map(PEOPLE).array
        )
        yield Chart(
            name=f"pyramid-{name}-year",
            section="Age pyramids",
            title=f"Ages and states in {year}, {run.baseline}",
            data=data,
            x_label="Age",
            y_label=f"People{unit}",
            kind="pyramid",
            ordered=True,
            y_limit=widest / scale,
        )


def scenario_charts(run: ProjectionRun) -> Iterator[Chart]:
    if len(run.scenarios) == 1:
        return
    section = f"Scenarios against {run.baseline}"
    stocks = rows(run.tables["stocks"], sex="all", state="disabled")
    yield over_time(
        stocks,
        by="scenario",
        y_label="People",
        name="scenarios",
        section=section,
        title="Disabled people by scenario",
    )
    others = rows(run.tables["comparisons"], scenario=run.scenarios[1:])
    compared = {"comparison": ("Disabled people", rows(others, sex="all", measure="disabled"))}
    for sex, people in PEOPLE.items():
        title = f"Disability-free share of life at {run.expectancy_age}, {people}"
        compared[f"comparison-ratio-{people}"] = title, rows(others, sex=sex, measure="dfle_ratio")
    for name, (title, table) in compared.items():
        data = series(table, "year", "scenario")
        if len(run.scenarios) == 2:
            # A single line has no legend to name it.
            title += f", {run.scenarios[1]}"
        yield Chart(
            name=name,
            section=section,
            title=title,
            data=data,
            x_label="Year",
            y_label=f"Index, {run.baseline} = 100",
            reference=100,
            colours=run.scenarios,
        )


def expectancy_charts(run: ProjectionRun) -> Iterator[Chart]:
    section = "Life expectancy"
    table = run.baseline_rows("expectancies", age=run.expectancy_age)
    table = table.assign(people=table["sex"].map(PEOPLE))
    years = rows(table, measure=["le", "dfle"])
    kinds = years["measure"].map({"le": "total", "dfle": "disability-free"})
    data = series(years.assign(line=years["people"] + ", " + kinds), "year", "line")
    data = data.assign(dashed=years["measure"].eq("dfle").array, hue=years["people"].array)
    yield Chart(
        name="expectancies",
        section=section,
        title=f"Life expectancy at {run.expectancy_age}, {run.baseline}",
        data=data,
        x_label="Year",
        y_label="Years",
    )
    data = series(rows(table, measure="dfle_ratio"), "year", "people", scale=PER_CENT)
    title = f"Disability-free share of life at {run.expectancy_age}, {run.baseline}"
    yield Chart(
        name="dfle-ratio",
        section=section,
        title=title,
        data=data,
        x_label="Year",
        y_label="Share of the years ahead (%)",
    )
