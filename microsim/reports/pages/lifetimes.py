"""What a page shows of whole lives."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from microsim.reports.numbers import (
    unit_for,
)
from microsim.reports.page import PEOPLE, Chart
from microsim.reports.pages.projected import ProjectionRun
from microsim.reports.selecting import PER_CENT, crossed, rows, series

_MEASURES = {
    "ever": "risk of ever being disabled",
    "onset_age": "mean age at onset",
    "years": "years disabled, over everyone",
}
_COSTS = {
    "cost": "mean",
    "cost_median": "median",
    "cost_p90": "90th",
    "cost_p95": "95th",
    "cost_p99": "99th",
}
#: The chart of risks has bars for this many states.
_STATES_SHOWN = 5
#: The chart of years ends where fewer than this share of lives have that many.
_RAREST_SHOWN = 5e-4


def section_of(run: ProjectionRun) -> str:
    cohort = (
        run.tables["lifetimes"]["cohort"].min() if "lifetimes" in run.tables else run.first_year
    )
    return f"Lifetimes of those aged {run.first_age} in {cohort}, {run.baseline}"


def _by_turnover(run: ProjectionRun) -> pd.DataFrame:
    table = run.tables["lifetimes_by_turnover"]
    table = rows(table, cohort=table["cohort"].min(), state="disabled", measure=list(_MEASURES))
    return table.assign(people=table["sex"].map(PEOPLE))


def lifetime_tables(run: ProjectionRun) -> dict[str, pd.DataFrame]:
    if "lifetimes_by_turnover" not in run.tables:
        return {}
    table = _by_turnover(run)
    results = table["people"].str.title() + ", " + table["measure"].astype(str).map(_MEASURES)
    cells = [
        f"{row.expected:.0%}" if row.measure == "ever" else f"{row.expected:.1f}"
        for row in table.itertuples()
    ]
    wide = crossed(table.assign(result=results, cell=cells), ["result"], "turnover", "cell")
    return {"Lifetimes if the disabled have lower or higher mortality and recovery": wide}


def lifetime_charts(run: ProjectionRun) -> Iterator[Chart]:
    if "lifetimes" not in run.tables:
        return
    yield _risk_chart(run)
    if "lifetimes_by_turnover" in run.tables:
        yield _turnover_chart(run)
    yield _years_chart(run)
    yield from _cost_charts(run)


def _first_cohort(run: ProjectionRun, name: str, **labels: Any) -> pd.DataFrame:
    """A table's rows for the baseline's first cohort, with `people` for their sex in words."""
    table = run.baseline_rows(name, cohort=run.tables["lifetimes"]["cohort"].min(), **labels)
    return table.assign(people=table["sex"].map(PEOPLE))


def _risk_chart(run: ProjectionRun) -> Chart:
    states = run.outline["states"][1:]
    shown = run.largest(states)[-_STATES_SHOWN:]
    risks = _first_cohort(run, "lifetimes", measure="ever", state=[*shown, "disabled"])
    return Chart(
        name="lifetime-risk",
        section=section_of(run),
        title="Risk of ever being in a state",
        data=series(risks, "state", "people", scale=PER_CENT),
        x_label="State",
        y_label="Share of the cohort (%)",
        kind="bars",
        caption="Five of the commonest states." if len(shown) < len(states) else "",
    )


def _turnover_chart(run: ProjectionRun) -> Chart:
    risks = rows(_by_turnover(run), measure="ever")
    return Chart(
        name="lifetime-turnover",
        section=section_of(run),
        title="Risk of ever being disabled, under other assumptions",
        data=series(risks, "turnover", "people", scale=PER_CENT),
        x_label="Mortality and recovery of the disabled",
        y_label="Share of the cohort (%)",
        kind="bars",
        caption="Prevalence is the same under all three. The more often the disabled die or "
        "recover, the more people must become disabled to keep it up.",
    )


def _years_chart(run: ProjectionRun) -> Chart:
    shares = _first_cohort(run, "lifetime_years", state="disabled")
    longest_first = shares.iloc[::-1]
    shares = shares.assign(
        at_least=longest_first.groupby("sex", observed=True)["expected"].cumsum()
    )
    is_whole_years = (shares["years"] % 1 == 0) & (shares["years"] > 0)
    shares = shares[is_whole_years & (shares["at_least"] > _RAREST_SHOWN)]
    return Chart(
        name="lifetime-years",
        section=section_of(run),
        title="How long disability lasts, over a life",
        data=series(shares, "years", "people", "at_least", PER_CENT),
        x_label="Years disabled, at least",
        y_label="Share of the cohort (%)",
    )


def _cost_charts(run: ProjectionRun) -> Iterator[Chart]:
    costs = _first_cohort(run, "lifetimes", measure=list(_COSTS))
    # A percentile of costs has no exact value, so the simulated one is shown.
    costs = costs.assign(
        measure=costs["measure"].map(_COSTS), expected=costs["expected"].fillna(costs["mean"])
    ).dropna(subset="expected")
    if costs.empty:
        return
    scale, unit = unit_for(costs["expected"].max())
    yield Chart(
        name="lifetime-costs",
        section=section_of(run),
        title="Lifetime cost of care, valued at entry",
        data=series(costs, "measure", "people", scale=scale),
        x_label="Mean and percentiles",
        y_label=f"Cost{unit}",
        kind="bars",
    )
