"""The figures of a projection's people: by state, by age and by scenario."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from microsim.reports.page import PEOPLE, Chart, rounded, rows, series, unit_for
from microsim.reports.pages.projected import MOST, Projected, in_milestones, over_time

BY_STATE = "People by state"


def forecast_charts(run: Projected) -> Iterator[Chart]:
    """The first scenario's band, beside whatever past the study has."""
    section, seen = "The projection", run.tables.get("observed")
    seen = None if seen is None else rows(seen, state="disabled")
    stocks = run.base("stocks", sex="all", state="disabled")
    title = f"Disabled people aged {run.first_age} or over, {run.baseline}"
    chart = over_time("forecast", section, title, stocks, "scenario", "People")
    if seen is not None and seen["persons"].notna().any():
        persons = seen["persons"] / unit_for(stocks["expected"].max())[0]
        chart = replace(chart, points=pd.DataFrame({"x": seen["year"], "y": persons}).dropna())
        if "beneficiaries" in run.manifest["study"]["inputs"]:
            words = (
                "The dots are from the prevalence as given; the line starts at the known totals."
            )
            chart = replace(chart, caption=words)
    if chart.points is not None or run.manifest.get("drawn"):
        yield chart
    if "standardised" in run.tables:
        yield Chart(
            "standardised",
            section,
            "Share who are disabled, ageing aside",
            series(run.tables["standardised"], "year", "scenario", scale=0.01),
            "Year",
            "Share disabled (%)",
            caption=f"Each year's prevalence by age and sex, on the population of {run.first}.",
            points=None
            if seen is None
            else pd.DataFrame({"x": seen["year"], "y": 100 * seen["standardised"]}),
        )


def _few_states(run: Projected, table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Stocks by state or, if there are too many to tell apart, by whether they are disabled."""
    if len(run.outline["states"]) <= MOST:
        return table[[*keys, "state", "expected"]]
    state = table["state"].isin(run.outline["disabled"])
    sums = table.assign(state=state).groupby([*keys, "state"], observed=True, as_index=False)
    merged = sums["expected"].sum()
    return merged.assign(state=merged["state"].map({False: "not disabled", True: "disabled"}))


def stock_charts(run: Projected) -> Iterator[Chart]:
    section, states = BY_STATE, run.outline["states"]
    stocks = run.base("stocks", sex="all")
    title = f"People aged {run.first_age} or over, {run.baseline}"
    everyone = _few_states(run, rows(stocks, state=states), ["year"])
    yield over_time(
        "stocks", section, title, everyone, "state", "People", kind="stack", ordered=True
    )
    shown = run.largest(run.outline["disabled"])
    yield over_time(
        "disabled",
        section,
        f"Disabled people by state, {run.baseline}",
        rows(stocks, state=shown),
        "state",
        "People",
        ordered=len(states) <= MOST,
        colours=states if len(states) <= MOST else (),
        caption=f"The {MOST} largest states." * (len(shown) < len(run.outline["disabled"])),
    )
    if "stocks_by_age_group" in run.tables:
        table = run.base("stocks_by_age_group", sex="all", state="disabled")
        table = rows(table, ages=list(table["ages"].unique()[:MOST]))
        title = f"Disabled people by age group, {run.baseline}"
        yield over_time("age-groups", section, title, table, "ages", "People")


def age_group_tables(run: Projected) -> dict[str, pd.DataFrame]:
    if "stocks_by_age_group" not in run.tables:
        return {}
    table = run.base("stocks_by_age_group", sex="all", state=["disabled", "all"])
    who = table["ages"] + table["state"].map({"disabled": ", disabled", "all": ", everyone"})
    title = f"People by age group, {run.baseline}"
    return {title: in_milestones(run, table.assign(ages=who), "ages", rounded)}


def pyramid_charts(run: Projected) -> Iterator[Chart]:
    ages = run.base("stocks_by_age", year=[run.first, run.last])
    ages = _few_states(run, ages, ["year", "sex", "age"])
    widest = ages.groupby(["year", "sex", "age"], observed=True)["expected"].sum().max()
    scale, unit = unit_for(widest)
    for name, year in {"first": run.first, "last": run.last}.items():
        table = rows(ages, year=year)
        data = series(table, "age", "state", scale=scale).assign(
            side=table["sex"].astype(str).map(PEOPLE).array
        )
        yield Chart(
            f"pyramid-{name}-year",
            "Age pyramids",
            f"Ages and states in {year}, {run.baseline}",
            data,
            "Age",
            f"People{unit}",
            "pyramid",
            ordered=True,
            y_limit=widest / scale,
        )


def scenario_charts(run: Projected) -> Iterator[Chart]:
    if len(run.scenarios) == 1:
        return
    section, index = f"Scenarios against {run.baseline}", f"Index, {run.baseline} = 100"
    stocks = rows(run.tables["stocks"], sex="all", state="disabled")
    yield over_time(
        "scenarios", section, "Disabled people by scenario", stocks, "scenario", "People"
    )
    others = rows(run.tables["comparisons"], scenario=run.scenarios[1:])
    compared = {"comparison": ("Disabled people", rows(others, sex="all", measure="disabled"))}
    for sex, people in PEOPLE.items():
        title = f"Disability-free share of life at {run.age}, {people}"
        compared[f"comparison-ratio-{people}"] = title, rows(others, sex=sex, measure="dfle_ratio")
    for name, (title, table) in compared.items():
        data = series(table, "year", "scenario")
        # A single line has no legend to name it.
        title += f", {run.scenarios[1]}" * (len(run.scenarios) == 2)
        yield Chart(name, section, title, data, "Year", index, reference=100, colours=run.scenarios)


def expectancy_charts(run: Projected) -> Iterator[Chart]:
    section, table = "Life expectancy", run.base("expectancies", age=run.age)
    table = table.assign(people=table["sex"].map(PEOPLE))
    years = rows(table, measure=["le", "dfle"])
    kinds = years["measure"].map({"le": "total", "dfle": "disability-free"})
    data = series(years.assign(line=years["people"] + ", " + kinds), "year", "line")
    data = data.assign(dashed=years["measure"].eq("dfle").array, hue=years["people"].array)
    yield Chart(
        "expectancies",
        section,
        f"Life expectancy at {run.age}, {run.baseline}",
        data,
        "Year",
        "Years",
    )
    data = series(rows(table, measure="dfle_ratio"), "year", "people", scale=0.01)
    title = f"Disability-free share of life at {run.age}, {run.baseline}"
    yield Chart("dfle-ratio", section, title, data, "Year", "Share of the years ahead (%)")
