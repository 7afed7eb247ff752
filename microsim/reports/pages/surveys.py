"""What came of a survey: its states, and its prevalence."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables
from microsim.reports.selecting import PER_CENT, crossed, rows, series

#: An observed share of fewer persons than this is more noise than it is worth showing.
FEWEST_PERSONS = 15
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
        title="Survey answers as states",
        answer=answer,
        headline_title="Persons by wave and state",
        headline=headline,
        footnote=answer[1],
    )


def by_sex_and_group(table: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """For each figure of a table: a part of its file's name, a part of its title, and its rows."""
    groups = table.groupby("group", sort=False) if "group" in table else [("", table)]
    for number, (group, of_group) in enumerate(groups, 1):
        for sex, people in _WHO.items():
            chosen = rows(of_group, sex=sex)
            if chosen.empty:
                continue
            if group:
                yield f"{people}-{number}", f"{people}, {group}", chosen
            else:
                yield people, people, chosen


def prevalence(tables: Tables, manifest: Manifest) -> Page:
    smooth, observed = tables["prevalence"], tables["observed"]
    if (observed["sex"] == "all").any():
        # A survey without sexes gives both the same shares, which are shown once.
        smooth = rows(smooth, sex="female").assign(sex="all")
    labels = [key for key in ("group", "sex", "age") if key in smooth]
    sizes = observed.drop_duplicates(labels)

    def charts() -> Iterator[Chart]:
        shown = observed[observed["effective_n"] >= FEWEST_PERSONS].rename(
            columns={"share": "seen"}
        )
        for name, who, part in by_sex_and_group(smooth.merge(shown, "left", [*labels, "state"])):
            data = series(part, "age", "state", "share", PER_CENT).assign(
                observed=part["seen"].array * 100
            )
            caption = (
                f"Lines are smoothed. Dots are weighted shares, at ages with {FEWEST_PERSONS} "
                "effective persons or more."
            )
            yield Chart(
                name=f"prevalence-{name}",
                section="Prevalence",
                title=f"Shares by state, {who}",
                data=data,
                x_label="Age",
                y_label="Share (%)",
                caption=caption,
                ordered=True,
            )

    shown_ages = smooth["age"].unique()[::10][:4]
    headline = crossed(rows(smooth, age=list(shown_ages)), labels, "state", "share", "{:.1%}")
    answer = (
        f"The shares rest on {sizes['persons'].sum():,} persons, whose weights make them worth "
        f"{sizes['effective_n'].sum():,.0f}."
    )
    return Page(
        title="Prevalence from a survey",
        answer=[answer],
        headline_title="Smoothed shares",
        headline=headline,
        footnote=answer,
        make_charts=charts,
    )
