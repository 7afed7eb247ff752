"""Life expectancy by degree of dependency."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables
from microsim.reports.selecting import PER_CENT, cell, rows, series

#: Charts of life expectancy stop at this age, unless the study starts after it.
_OLDEST_SHOWN = 100
_RANGES = (
    "Ranges are the lowest and highest over assumptions on how much more deadly severe dependency "
    "is. They are not confidence intervals."
)


def _charts(tables: Tables) -> Iterator[Chart]:
    table = tables["expectancies"]
    table = table[table["age"] <= max(_OLDEST_SHOWN, table["age"].min())]
    for sex, people in PEOPLE.items():
        yield _expectancy_chart(rows(table, sex=sex), people)
    for sex, people in PEOPLE.items():
        yield Chart(
            name=f"gap-{people}",
            section="The gap",
            title=f"Years less than the general population, {people}",
            data=series(rows(table, sex=sex), "age", "state", "gap"),
            x_label="Age",
            y_label="Years",
            ordered=True,
        )
    yield _mortality_chart(tables["mortality"])


def _expectancy_chart(table: pd.DataFrame, people: str) -> Chart:
    ranged = table.rename(columns={"minimum": "lower", "maximum": "upper"})
    # Four bands on top of each other would hide their lines.
    is_middle_degree = ranged["state"].isin(ranged["state"].unique()[1:-1])
    ranged.loc[is_middle_degree, ["lower", "upper"]] = float("nan")
    return Chart(
        name=f"expectancies-{people}",
        section="Life expectancy",
        title=f"Life expectancy by degree, {people}",
        data=series(ranged, "age", "state", "le"),
        x_label="Age",
        y_label="Years",
        caption="Bands are the range over the assumptions, for the lowest and highest degree.",
        ordered=True,
    )


def _mortality_chart(mortality: pd.DataFrame) -> Chart:
    risks = mortality.melt(["sex", "age"], var_name="who", value_name="q")
    people = risks["sex"].map(PEOPLE)
    who = risks["who"].map({"general": "everyone", "disabled": "disabled pensioners"})
    data = series(risks.assign(line=people + ", " + who), "age", "line", "q", PER_CENT)
    return Chart(
        name="mortality",
        section="Mortality",
        title="The life tables that degrees are graded from",
        data=data.assign(hue=people, dashed=risks["who"] == "disabled"),
        x_label="Age",
        y_label="Yearly probability of death (%)",
    )


def _sentence(at_age: pd.DataFrame, age: int, sex: str, states: list[str]) -> str:
    people, mildest, worst = PEOPLE[sex], states[0], states[-1]
    longest = cell(at_age, "le", sex=sex, state=mildest)
    shortest = cell(at_age, "le", sex=sex, state=worst)
    general = cell(at_age, "general", sex=sex, state=mildest)
    return (
        f"At {age}, {people} in {mildest} can expect {longest:.1f} more years and those in "
        f"{worst} {shortest:.1f}, against {general:.1f} for all {people}."
    )


def _headline(at_age: pd.DataFrame, degrees: pd.DataFrame, states: list[str]) -> pd.DataFrame:
    headline = pd.DataFrame({"Degree": states})
    for sex, people in PEOPLE.items():
        headline[people.title()] = [
            f"{row.le:.1f} ({row.minimum:.1f}-{row.maximum:.1f})"
            for row in rows(at_age, sex=sex).itertuples()
        ]
    for sex, people in PEOPLE.items():
        ages = rows(degrees, sex=sex)["age_under_one_year"]
        headline[f"Under a year, {people}"] = [
            "never" if pd.isna(age) else f"from {age}" for age in ages
        ]
    return headline


def page(tables: Tables, manifest: Manifest) -> Page:
    outline = manifest["study"]["study"]
    age, states = outline["expectancy_ages"][0], outline["states"]
    at_age = rows(tables["expectancies"], age=age)
    return Page(
        title=outline["title"] or "Life expectancy of dependants",
        answer=[_sentence(at_age, age, sex, states) for sex in PEOPLE],
        headline_title=f"Life expectancy at {age}, and the age from which it is under a year",
        headline=_headline(at_age, tables["degrees"], states),
        footnote=_RANGES,
        bands=[_RANGES],
        make_charts=lambda: _charts(tables),
    )
