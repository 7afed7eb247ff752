"""What came of a survey: its states, its prevalence and its transitions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables, crossed, rows, series

#: An observed share of fewer persons than this is more noise than it is worth showing.
_FEWEST = 15
_WHO = {**PEOPLE, "all": "everyone"}


def classification(tables: Tables, manifest: Manifest) -> Page:
    counts, broken = tables["counts"], tables["hierarchy"]["interviews"].sum()
    answer = [
        f"{tables['panel']['id'].nunique():,} persons have {len(tables['panel']):,} rows in the "
        "panel.",
        f"{broken:,} interviews break the hierarchy of limitations, and follow the "
        f"{manifest['options']['rule']} rule.",
    ]
    headline = crossed(counts, ["wave"], "state", "persons", "{:,.0f}")
    return Page(
        "Survey answers as states", answer, "Persons by wave and state", headline, answer[1]
    )


def _by_sex_and_group(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """A part of a figure's file name, of its title, and its rows."""
    groups = table.groupby("group", sort=False) if "group" in table else [("", table)]
    for at, (group, part) in enumerate(groups, 1):
        for sex, people in _WHO.items():
            if len(chosen := rows(part, sex=sex)):
                yield (
                    (f"{people}-{at}", f"{people}, {group}", chosen)
                    if group
                    else (people, people, chosen)
                )


def prevalence(tables: Tables, manifest: Manifest) -> Page:
    smooth, observed = tables["prevalence"], tables["observed"]
    if "all" in {*observed["sex"]}:
        smooth = rows(smooth, sex="female").assign(sex="all")
    cell = [key for key in ("group", "sex", "age") if key in smooth]
    sizes = observed.drop_duplicates(cell)

    def charts() -> Iterator[Chart]:
        shown = observed[observed["effective_n"] >= _FEWEST].rename(columns={"share": "seen"})
        for name, who, part in _by_sex_and_group(smooth.merge(shown, "left", [*cell, "state"])):
            data = series(part, "age", "state", "share", 0.01).assign(
                observed=part["seen"].array * 100
            )
            caption = (
                f"Lines are smoothed. Dots are weighted shares, at ages with {_FEWEST} effective "
                "persons or more."
            )
            yield Chart(
                f"prevalence-{name}",
                "Prevalence",
                f"Shares by state, {who}",
                data,
                "Age",
                "Share (%)",
                caption=caption,
                ordered=True,
            )

    shown_ages = smooth["age"].unique()[:31:10]
    headline = crossed(rows(smooth, age=list(shown_ages)), cell, "state", "share", "{:.1%}")
    answer = (
        f"The shares rest on {sizes['persons'].sum():,} persons, whose weights make them worth "
        f"{sizes['effective_n'].sum():,.0f}."
    )
    return Page(
        "Prevalence from a survey",
        [answer],
        "Smoothed shares",
        headline,
        answer,
        make_charts=lambda: list(charts()),
    )


def _fitted_charts(fitted: pd.DataFrame, states: list[str]) -> Iterator[Chart]:
    # Dots pool three years of age, since single ones are too thin for the rarer states.
    pooled = fitted.assign(
        age=fitted["age"] // 3 * 3 + 1,
        observed=fitted["observed"] * fitted["pairs"],
        fitted=fitted["fitted"] * fitted["pairs"],
    )
    keys = [key for key in ("group", "sex", "from", "age", "to") if key in fitted]
    pooled = pooled.groupby(keys, sort=False, as_index=False).sum()
    pooled = pooled[pooled["pairs"] >= min(_FEWEST, pooled["pairs"].median())]
    for at, origin in enumerate(states[:-1], 1):
        for name, who, part in _by_sex_and_group(rows(pooled, **{"from": origin})):
            part = part[part.groupby("to")["fitted"].transform("max") > 0]
            shares = part[["fitted", "observed"]].div(part["pairs"], axis=0) * 100
            data = series(part.assign(y=shares["fitted"]), "age", "to", "y").assign(
                observed=shares["observed"].array
            )
            yield Chart(
                f"fitted-{at}-{name}",
                "Fitted (lines) and observed (dots)",
                f"State at the next interview, from {origin}: {who}",
                data,
                "Age",
                "Share (%)",
                colours=states,
            )


def _years_charts(table: pd.DataFrame, age: int, states: list[str]) -> Iterator[Chart]:
    """The population's years in each state, by age and, if they change, by year."""
    table = rows(table, **{"from": "observed"})
    axes = [("age", table, "", "Exact age")]
    if "year" in table:
        last = table["year"].max()
        axes = [
            ("age", rows(table, year=last), f" in {last}", "Exact age"),
            ("year", rows(table, age=age), f" at {age}", "Year"),
        ]
    for axis, shown, when, label in axes:
        for name, who, part in _by_sex_and_group(shown):
            yield Chart(
                f"years-by-{axis}-{name}",
                "Years in each state",
                f"Years expected{when}: {who}",
                series(part, axis, "state", "years"),
                label,
                "Years",
                caption="For people in the sample's mix of states. 'all' is life expectancy.",
                colours=[*states, "all"],
            )


def _years_table(at_age: pd.DataFrame) -> pd.DataFrame:
    texts = [f"{one.years:.2f} ({one.lower:.2f}-{one.upper:.2f})" for one in at_age.itertuples()]
    down = [key for key in ("group", "year", "sex", "from") if key in at_age]
    return crossed(at_age.assign(text=texts), down, "state", "text", "{}")


def _fit_summary(tables: Tables) -> str:
    fits, moved = tables["fits"], tables["reassigned"]["pairs"].sum()
    continuous = "steps" in fits and (fits["steps"] == "continuous").any()
    return (
        f"Fitted{' in continuous time' * bool(continuous)} to {fits['pairs'].sum():,} pairs of "
        f"interviews{f', of which {moved:,} had a jump reassigned' * bool(moved)}. "
        + (
            "Every fit converged."
            if fits["converged"].all()
            else "A fit did not converge: see the warnings."
        )
    )


def estimation(tables: Tables, manifest: Manifest) -> Page:
    states, summary = list(tables["mean_matrices"]["to"].unique()), _fit_summary(tables)
    span = "a year" if manifest["options"]["interval"] == "annual" else "the gap between interviews"
    title, heading = "Transitions from a panel", f"Mean probabilities over {span}"
    means = crossed(tables["mean_matrices"], ["matrix", "from"], "to", "probability", "{:.3f}")

    def fitted() -> list[Chart]:
        return list(_fitted_charts(tables["fitted"], states))

    # Results that the first release saved have no such table.
    if (table := tables.get("expectancies")) is None:
        return Page(title, [summary], heading, means, summary, make_charts=fitted)
    age = int(np.clip(65, table["age"].min(), table["age"].max()))
    at_age = rows(table, age=age)
    if "year" in table:
        at_age = rows(at_age, year=[table["year"].min(), table["year"].max()])
    first = rows(at_age, **{"from": "observed"})[: len(states)]
    who = [str(first[key].iloc[0]) for key in ("group", "year") if key in first]
    people = PEOPLE.get(first["sex"].iloc[0], "people") + f" ({', '.join(who)})" * bool(who)
    answer = (
        f"At {age}, {people} can expect {first['years'].iloc[-1]:.1f} more years, "
        f"{first['years'].iloc[0]:.1f} of them in the state {states[0]}."
    )
    return Page(
        title,
        [answer, summary],
        f"Years expected at exact age {age}, with 95% intervals",
        _years_table(at_age),
        "From observed: people in the sample's mix of states. From stable: in the mix that the "
        f"fit itself leads to. {summary}",
        [
            "Bands and intervals hold 95% of the sampling error. They take the formula to be "
            "right, also at ages where the panel has few people or none."
        ],
        lambda: [*_years_charts(table, age, states[:-1]), *fitted()],
        more={heading: means},
    )
