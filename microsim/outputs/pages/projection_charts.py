"""The figures of a projection."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from microsim.outputs.pages.page import PEOPLE, Chart, Manifest, Tables, rows, series, unit_for


@dataclass(frozen=True, eq=False)
class Projected:
    """A projection's results, with names for what every figure needs of them."""

    tables: Tables
    manifest: Manifest

    @property
    def outline(self) -> Any:
        return self.manifest["study"]["study"]

    @property
    def first(self) -> int:
        return int(self.outline["first_year"])

    @property
    def last(self) -> int:
        return int(self.outline["last_year"])

    @property
    def first_age(self) -> int:
        return int(self.outline["first_age"])

    @property
    def age(self) -> int:
        return int(self.outline["expectancy_ages"][0])

    @property
    def scenarios(self) -> list[str]:
        return list(self.manifest["study"]["scenarios"])

    @property
    def baseline(self) -> str:
        return self.scenarios[0]

    @property
    def replications(self) -> int:
        return int(self.manifest.get("replications", 0))

    def base(self, table: str, **labels: Any) -> pd.DataFrame:
        return rows(self.tables[table], scenario=self.baseline, **labels)


def _over_time(
    name: str, section: str, title: str, table: pd.DataFrame, by: str, of: str, **more: Any
) -> Chart:
    scale, unit = unit_for(table["expected"].abs().max())
    return Chart(
        name, section, title, series(table, "year", by, scale=scale), "Year", of + unit, **more
    )


def stock_charts(run: Projected) -> Iterator[Chart]:
    section, states = "People by state", run.outline["states"]
    stocks = run.base("stocks", sex="all")
    title = f"People aged {run.first_age} or over, {run.baseline}"
    everyone = rows(stocks, state=states).drop(columns=["lower", "upper"])
    yield _over_time(
        "stocks", section, title, everyone, "state", "People", kind="stack", ordered=True
    )
    disabled = rows(stocks, state=run.outline["disabled"])
    title = f"Disabled people, {run.baseline}"
    yield _over_time(
        "disabled", section, title, disabled, "state", "People", ordered=True, colours=states
    )
    if "stocks_by_group" in run.tables:
        groups = run.base("stocks_by_group", sex="all", state="disabled")
        yield _over_time(
            "groups",
            section,
            f"Disabled people by group, {run.baseline}",
            groups,
            "group",
            "People",
        )


def pyramid_charts(run: Projected) -> Iterator[Chart]:
    ages = run.base("stocks_by_age", year=[run.first, run.last])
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
    yield _over_time(
        "scenarios", section, "Disabled people by scenario", stocks, "scenario", "People"
    )
    others = rows(run.tables["comparisons"], scenario=run.scenarios[1:])
    compared = {"comparison": ("Disabled people", rows(others, sex="all", measure="disabled"))}
    for sex, people in PEOPLE.items():
        title = f"Disability-free share of life at {run.age}, {people}"
        compared[f"comparison-ratio-{people}"] = title, rows(others, sex=sex, measure="dfle_ratio")
    for name, (title, table) in compared.items():
        data = series(table, "year", "scenario")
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
    yield Chart("dfle-ratio", section, title, data, "Year", "DFLE / LE (%)")


def lifetime_charts(run: Projected) -> Iterator[Chart]:
    if "lifetimes" not in run.tables:
        return
    table = run.base("lifetimes")
    cohort = table["cohort"].min()
    table = rows(table, cohort=cohort).assign(people=lambda table: table["sex"].map(PEOPLE))
    section = f"Lifetimes of those aged {run.first_age} in {cohort}, {run.baseline}"
    ever = rows(table, measure="ever", state=[*run.outline["states"][1:], "disabled"])
    data = series(ever, "state", "people", scale=0.01)
    yield Chart(
        "lifetime-risk",
        section,
        "Risk of ever being in a state",
        data,
        "State",
        "Share of the cohort (%)",
        "bars",
    )

    shares = run.base("lifetime_years", cohort=cohort, state="disabled")
    over = shares["expected"][::-1].groupby(shares["sex"], observed=True).cumsum()[::-1]
    shares = shares.assign(over=over, people=shares["sex"].map(PEOPLE))
    shares = shares[(shares["years"] % 1 == 0) & (shares["years"] > 0) & (shares["over"] > 5e-4)]
    data = series(shares, "years", "people", "over", 0.01)
    yield Chart(
        "lifetime-years",
        section,
        "How long disability lasts, over a life",
        data,
        "Years disabled, at least",
        "Share of the cohort (%)",
    )

    names = {
        "cost": "mean",
        "cost_median": "median",
        "cost_p90": "90th",
        "cost_p95": "95th",
        "cost_p99": "99th",
    }
    costs = rows(table, measure=list(names))
    costs = costs.assign(
        measure=costs["measure"].map(names), expected=costs["expected"].fillna(costs["mean"])
    )
    if len(costs := costs.dropna(subset="expected")):
        scale, unit = unit_for(costs["expected"].max())
        data = series(costs, "measure", "people", scale=scale)
        title = "Lifetime cost of care, valued at entry"
        yield Chart(
            "lifetime-costs", section, title, data, "Mean and percentiles", f"Cost{unit}", "bars"
        )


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
            chart = _over_time(name, section, title, table, "scenario", unit)
            yield replace(chart, name=measure.replace("_", "-"))


def charts(run: Projected) -> list[Chart]:
    parts = (
        stock_charts,
        pyramid_charts,
        scenario_charts,
        expectancy_charts,
        lifetime_charts,
        care_charts,
    )
    return [chart for part in parts for chart in part(run) if len(chart.data)]
