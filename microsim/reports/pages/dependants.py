"""Life expectancy by degree of dependency."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import PEOPLE, Chart, Manifest, Page, Tables, one, rows, series


def _charts(tables: Tables) -> Iterator[Chart]:
    table = tables["expectancies"]
    table = table[table["age"] <= max(100, table["age"].min())]
    for sex, people in PEOPLE.items():
        ranged = rows(table, sex=sex).rename(columns={"minimum": "lower", "maximum": "upper"})
        # Four bands on top of each other would hide their lines.
        inner = ranged["state"].isin(ranged["state"].unique()[1:-1])
        ranged.loc[inner, ["lower", "upper"]] = float("nan")
        data, title = series(ranged, "age", "state", "le"), f"Life expectancy by degree, {people}"
        caption = "Bands are the range over the assumptions, for the lowest and highest degree."
        yield Chart(
            f"expectancies-{people}",
            "Life expectancy",
            title,
            data,
            "Age",
            "Years",
            caption=caption,
            ordered=True,
        )
    for sex, people in PEOPLE.items():
        data, title = (
            series(rows(table, sex=sex), "age", "state", "gap"),
            f"Years less than the general population, {people}",
        )
        yield Chart(f"gap-{people}", "The gap", title, data, "Age", "Years", ordered=True)
    risks = tables["mortality"].melt(["sex", "age"], var_name="who", value_name="q")
    people_ = risks["sex"].map(PEOPLE)
    lines = (
        people_
        + ", "
        + risks["who"].map({"general": "everyone", "disabled": "disabled pensioners"})
    )
    data = series(risks.assign(line=lines), "age", "line", "q", 0.01).assign(
        hue=people_, dashed=risks["who"] == "disabled"
    )
    yield Chart(
        "mortality",
        "Mortality",
        "The life tables that degrees are graded from",
        data,
        "Age",
        "Yearly probability of death (%)",
    )


def page(tables: Tables, manifest: Manifest) -> Page:
    outline = manifest["study"]["study"]
    age, states = outline["expectancy_ages"][0], outline["states"]
    at_age, degrees = rows(tables["expectancies"], age=age), tables["degrees"]
    answer = [
        f"At {age}, {people} in {states[0]} can expect "
        f"{one(at_age, 'le', sex=sex, state=states[0]):.1f} "
        f"more years and those in {states[-1]} {one(at_age, 'le', sex=sex, state=states[-1]):.1f}, "
        f"against {one(at_age, 'general', sex=sex, state=states[0]):.1f} for all {people}."
        for sex, people in PEOPLE.items()
    ]
    headline = pd.DataFrame({"Degree": states})
    for sex, people in PEOPLE.items():
        headline[people.title()] = [
            f"{row.le:.1f} ({row.minimum:.1f}-{row.maximum:.1f})"
            for row in rows(at_age, sex=sex).itertuples()
        ]
    for sex, people in PEOPLE.items():
        ages = rows(degrees, sex=sex)["age_under_one_year"]
        headline[f"Under a year, {people}"] = [
            "never" if pd.isna(first) else f"from {first}" for first in ages
        ]
    bands = (
        "Ranges are the lowest and highest over assumptions on how much more deadly "
        "severe dependency is. They are not "
        "confidence intervals."
    )
    return Page(
        outline["title"] or "Life expectancy of dependants",
        answer,
        f"Life expectancy at {age}, and the age from which it is under a year",
        headline,
        bands,
        [bands],
        lambda: list(_charts(tables)),
    )
