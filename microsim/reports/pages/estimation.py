"""The transitions that were fitted to a panel, and the years that they give in each state."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables
from microsim.reports.pages.surveys import FEWEST_PERSONS, by_sex_and_group
from microsim.reports.selecting import crossed, rows, series

_TITLE = "Transitions from a panel"
#: A dot pools this many years of age, since single ones are too thin for the rarer states.
_POOLED_AGES = 3


def _pooled_over_ages(fitted: pd.DataFrame) -> pd.DataFrame:
    """The observed and fitted numbers of moves, at the middle of each few ages that have enough."""
    counts = fitted.assign(
        age=fitted["age"] // _POOLED_AGES * _POOLED_AGES + _POOLED_AGES // 2,
        observed=fitted["observed"] * fitted["pairs"],
        fitted=fitted["fitted"] * fitted["pairs"],
    )
    labels = [key for key in ("group", "sex", "from", "age", "to") if key in fitted]
    pooled = counts.groupby(labels, sort=False, as_index=False).sum()
    # However small the panel, half of its dots are shown.
    return pooled[pooled["pairs"] >= min(FEWEST_PERSONS, pooled["pairs"].median())]


def _fitted_charts(fitted: pd.DataFrame, states: list[str]) -> Iterator[Chart]:
    """`states` ends with death."""
    pooled = _pooled_over_ages(fitted)
    for number, origin in enumerate(states[:-1], 1):
        for name, who, moves in by_sex_and_group(rows(pooled, from_=origin)):
            possible = moves[moves.groupby("to")["fitted"].transform("max") > 0]
            shares = possible[["fitted", "observed"]].div(possible["pairs"], axis=0) * 100
            data = series(possible.assign(share=shares["fitted"]), "age", "to", "share")
            yield Chart(
                name=f"fitted-{number}-{name}",
                section="Fitted (lines) and observed (dots)",
                title=f"State at the next interview, from {origin}: {who}",
                data=data.assign(observed=shares["observed"].array),
                x_label="Age",
                y_label="Share (%)",
                colours=states,
            )


def _years_charts(expectancies: pd.DataFrame, age: int, living: list[str]) -> Iterator[Chart]:
    """The population's years in each state, by age and, if they change, by year."""
    table = rows(expectancies, from_="observed")
    if "year" not in table:
        yield from _years_along("age", table, "Years expected", living)
        return
    last = table["year"].max()
    yield from _years_along("age", rows(table, year=last), f"Years expected in {last}", living)
    yield from _years_along("year", rows(table, age=age), f"Years expected at {age}", living)


def _years_along(axis: str, table: pd.DataFrame, title: str, living: list[str]) -> Iterator[Chart]:
    for name, who, years in by_sex_and_group(table):
        yield Chart(
            name=f"years-by-{axis}-{name}",
            section="Years in each state",
            title=f"{title}: {who}",
            data=series(years, axis, "state", "years"),
            x_label="Exact age" if axis == "age" else "Year",
            y_label="Years",
            caption="For people in the sample's mix of states. 'all' is life expectancy.",
            colours=[*living, "all"],
        )


def _years_table(at_age: pd.DataFrame) -> pd.DataFrame:
    texts = [f"{row.years:.2f} ({row.lower:.2f}-{row.upper:.2f})" for row in at_age.itertuples()]
    down = [key for key in ("group", "year", "sex", "from") if key in at_age]
    return crossed(at_age.assign(text=texts), down, "state", "text")


def _years_sentence(at_age: pd.DataFrame, age: int, best_state: str) -> str:
    """For the table's first sex, group and year."""
    table = rows(at_age, from_="observed")
    in_best_state = rows(table, state=best_state).iloc[0]
    in_all = rows(table, state="all").iloc[0]
    people = PEOPLE.get(in_all["sex"], "people")
    which = [str(in_all[key]) for key in ("group", "year") if key in table]
    if which:
        people += f" ({', '.join(which)})"
    return (
        f"At {age}, {people} can expect {in_all['years']:.1f} more years, "
        f"{in_best_state['years']:.1f} of them in the state {best_state}."
    )


def _fit_summary(tables: Tables) -> str:
    fits = tables["fits"]
    is_continuous = "steps" in fits and (fits["steps"] == "continuous").any()
    summary = "Fitted in continuous time" if is_continuous else "Fitted"
    summary += f" to {fits['pairs'].sum():,} pairs of interviews"
    reassigned = tables["reassigned"]["pairs"].sum()
    if reassigned:
        summary += f", of which {reassigned:,} had a jump reassigned"
    if fits["converged"].all():
        return f"{summary}. Every fit converged."
    return f"{summary}. A fit did not converge: see the warnings."


def page(tables: Tables, manifest: Manifest) -> Page:
    states = list(tables["mean_matrices"]["to"].unique())
    summary = _fit_summary(tables)
    span = "a year" if manifest["options"]["interval"] == "annual" else "the gap between interviews"
    means_title = f"Mean probabilities over {span}"
    means = crossed(tables["mean_matrices"], ["matrix", "from"], "to", "probability", "{:.3f}")
    # Results of format 1 have no expectancies.
    if "expectancies" not in tables:
        return Page(
            title=_TITLE,
            answer=[summary],
            headline_title=means_title,
            headline=means,
            footnote=summary,
            make_charts=lambda: _fitted_charts(tables["fitted"], states),
        )

    table = tables["expectancies"]
    age = int(np.clip(65, table["age"].min(), table["age"].max()))
    at_age = rows(table, age=age)
    if "year" in table:
        at_age = rows(at_age, year=[table["year"].min(), table["year"].max()])

    def charts() -> Iterator[Chart]:
        yield from _years_charts(table, age, states[:-1])
        yield from _fitted_charts(tables["fitted"], states)

    return Page(
        title=_TITLE,
        answer=[_years_sentence(at_age, age, states[0]), summary],
        headline_title=f"Years expected at exact age {age}, with 95% intervals",
        headline=_years_table(at_age),
        footnote="From observed: people in the sample's mix of states. From stable: in the mix "
        f"that the fit itself leads to. {summary}",
        bands=[
            "Bands and intervals hold 95% of the sampling error. They take the formula to be "
            "right, also at ages where the panel has few people or none."
        ],
        make_charts=charts,
        more={means_title: means},
    )
