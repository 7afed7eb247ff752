"""What a page shows of whole lives."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import (
    PEOPLE,
    Chart,
    crossed,
    rows,
    series,
    unit_for,
)
from microsim.reports.pages.projected import Projected

_MEASURES = {
    "ever": ("risk of ever being disabled", "{:.0%}"),
    "onset_age": ("mean age at onset", "{:.1f}"),
    "years": ("years disabled, over everyone", "{:.1f}"),
}


def section_of(run: Projected) -> str:
    cohort = run.tables["lifetimes"]["cohort"].min() if "lifetimes" in run.tables else run.first
    return f"Lifetimes of those aged {run.first_age} in {cohort}, {run.baseline}"


def _by_turnover(run: Projected) -> pd.DataFrame:
    table = run.tables["lifetimes_by_turnover"]
    table = rows(table, cohort=table["cohort"].min(), state="disabled", measure=list(_MEASURES))
    return table.assign(people=table["sex"].map(PEOPLE))


def lifetime_tables(run: Projected) -> dict[str, pd.DataFrame]:
    if "lifetimes_by_turnover" not in run.tables:
        return {}
    table = _by_turnover(run)
    result = (
        table["people"].str.title() + ", " + table["measure"].map(lambda name: _MEASURES[name][0])
    )
    cells = [_MEASURES[row.measure][1].format(row.expected) for row in table.itertuples()]
    wide = crossed(table.assign(result=result, cell=cells), ["result"], "turnover", "cell", "{}")
    return {"Lifetimes if the disabled have lower or higher mortality and recovery": wide}


def lifetime_charts(run: Projected) -> Iterator[Chart]:
    if "lifetimes" not in run.tables:
        return
    table = run.base("lifetimes")
    cohort = table["cohort"].min()
    table = rows(table, cohort=cohort).assign(people=lambda table: table["sex"].map(PEOPLE))
    section = section_of(run)
    shown = run.largest(run.outline["states"][1:])[-5:]
    ever = rows(table, measure="ever", state=[*shown, "disabled"])
    data = series(ever, "state", "people", scale=0.01)
    yield Chart(
        "lifetime-risk",
        section,
        "Risk of ever being in a state",
        data,
        "State",
        "Share of the cohort (%)",
        "bars",
        caption="Five of the commonest states." * (len(shown) < len(run.outline["states"]) - 1),
    )

    if "lifetimes_by_turnover" in run.tables:
        risks = rows(_by_turnover(run), measure="ever")
        yield Chart(
            "lifetime-turnover",
            section,
            "Risk of ever being disabled, under other assumptions",
            series(risks, "turnover", "people", scale=0.01),
            "Mortality and recovery of the disabled",
            "Share of the cohort (%)",
            "bars",
            caption="Prevalence is the same under all three. The more often the disabled die or "
            "recover, the more people must become disabled to keep it up.",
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
