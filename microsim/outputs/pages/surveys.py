"""What came of a survey: its states, its prevalence and its transitions."""

from collections.abc import Iterator

import pandas as pd

from microsim.outputs.pages.page import PEOPLE, Chart, Manifest, Page, Tables, crossed, rows, series

#: An observed share of fewer persons than this is more noise than it is worth showing.
_FEWEST = 15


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
        for sex, people in PEOPLE.items():
            if len(chosen := rows(part, sex=sex)):
                yield (
                    (f"{people}-{at}", f"{people}, {group}", chosen)
                    if group
                    else (people, people, chosen)
                )


def prevalence(tables: Tables, manifest: Manifest) -> Page:
    smooth, observed = tables["prevalence"], tables["observed"]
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


def estimation(tables: Tables, manifest: Manifest) -> Page:
    fits, fitted = tables["fits"], tables["fitted"]
    states = list(tables["mean_matrices"]["to"].unique())

    def charts() -> Iterator[Chart]:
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

    moved = tables["reassigned"]["pairs"].sum()
    summary = (
        f"Fitted to {fits['pairs'].sum():,} pairs of interviews, of which {moved:,} had a jump "
        "reassigned. "
        + (
            "Every fit converged."
            if fits["converged"].all()
            else "A fit did not converge: see the warnings."
        )
    )
    span = "a year" if manifest["options"]["interval"] == "annual" else "the gap between interviews"
    headline = crossed(tables["mean_matrices"], ["matrix", "from"], "to", "probability", "{:.3f}")
    return Page(
        "Transitions from a panel",
        [summary],
        f"Mean probabilities over {span}",
        headline,
        summary,
        make_charts=lambda: list(charts()),
    )
