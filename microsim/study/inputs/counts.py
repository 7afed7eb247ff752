"""Counts of persons by state, as shares of the population that they were counted in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES, Axes
from microsim.demography.ages import by_age
from microsim.demography.series import groups_of, series_name
from microsim.errors import InputError
from microsim.labels.ages import OPEN
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats

#: Gives `[group, sex, age]` from age 0, on 1 January of a year.
PopulationOf = Callable[[int], Floats]

#: A table of all states whose total is further than this from the population is of other persons,
#: such as a sample. One that is nearer, but further than the second, gets a warning.
_OTHER_PERSONS, _SAME_PERSONS = 0.1, 0.02
#: From this age on, populations are estimates of so few that a register may count more.
_VERY_OLD = 95
#: Those over the study's last age are left out of an open group if they are under this share of it.
_FEW_OLDER = 0.005


def as_shares(tidy: Tidy, year: int, axes: Axes, population_of: PopulationOf) -> Tidy:
    """One year's table with a `share` for its `count`. The first state, if absent, stays so."""
    frame = _rows_of_studied_ages(tidy, axes)
    tidy.refuse(frame[frame["count"].isna()], "the count is empty. Fill it in, if need be with 0")
    population = _population_counted(tidy, year, population_of)
    if "group" not in tidy.keys:
        population = population.sum(axis=0, keepdims=True)

    cell_keys = ["group", "sex", "age", "age_end"]
    cells = frame.groupby(cell_keys)["count"].sum().reset_index()
    groups = groups_of(tidy, axes)
    cells["persons"] = [
        _persons(population[groups.index(group)], sex, first, last, axes)
        for group, sex, first, last in cells[cell_keys].itertuples(index=False)
    ]
    frame = frame.merge(cells.rename(columns={"count": "counted"}), on=cell_keys)

    if (frame["state"] == axes.states[0]).any() and frame["state"].nunique() > 1:
        if _is_of_other_persons(tidy, cells, year):
            frame["persons"] = frame["counted"]
        else:
            frame = frame[frame["state"] != axes.states[0]]
            frame["counted"] = frame.groupby(cell_keys)["count"].transform("sum")
    tidy.refuse(
        frame[frame["persons"].isna()],
        f"takes in ages that the population of {year} lacks. Give it those, split this group, "
        "or start the study after it with study.first_age",
    )
    frame = frame.assign(share=_shares(tidy, frame, year))
    frame = frame.drop(columns=["count", "counted", "persons", "mid_year"])
    if (frame["sex"] == ALL).all():
        frame = pd.concat([frame.assign(sex=sex) for sex in SEXES], ignore_index=True)
    return replace(tidy, frame=frame)


def _rows_of_studied_ages(tidy: Tidy, axes: Axes) -> pd.DataFrame:
    """Each with the ages that it stands for, which a lone age may not say."""
    series = []
    for (group, sex, state), rows in tidy.frame.groupby(["group", "sex", "state"]):
        name = series_name(tidy, {"group": group, "sex": sex, "state": state})
        series.append(by_age(tidy, name, rows))
    frame = pd.concat(series, ignore_index=True)
    frame = frame[(frame["age"] <= axes.ages[-1]) & (frame["age_end"] >= axes.ages[0])]
    if frame.empty:
        raise tidy.error(f"has none of the study's ages, which start at {axes.ages[0]}. Add them")
    oldest = frame["age_end"].max()
    if oldest < axes.ages[-1]:
        tidy.reading.warn(
            f"ends at age {oldest}, and those who are older get its share, on top of its counts. "
            f"If its last row has them, write it as {frame['age'].max()}+"
        )
    if 0 < (frame["sex"] == ALL).sum() < len(frame):
        raise tidy.error("has counts of both sexes together, and of one. Give each sex apart")
    return frame


def _population_counted(tidy: Tidy, year: int, population_of: PopulationOf) -> Floats:
    is_mid_year = tidy.frame["mid_year"].any()
    try:
        population = population_of(year)
        if is_mid_year:
            population = (population + population_of(year + 1)) / 2
    except InputError as error:
        raise tidy.error(
            f"has counts of {year}, and the study has no population to divide them by. Give one "
            f"that covers {year}, or give shares, or choose other years with where ({error})"
        ) from None
    day = "1 July" if is_mid_year else "1 January"
    tidy.reading.note(f"divided its counts by the population on {day} of their year")
    return population


def _persons(population: Floats, sex: str, first: int, last: int, axes: Axes) -> float:
    """Those of one sex, or of `ALL`, and of some ages in `population[sex, age]`."""
    by_single_age = population.sum(axis=0) if sex == ALL else population[SEXES.index(sex)]
    studied = by_single_age[first : min(last, axes.ages[-1]) + 1].sum()
    older = np.nansum(by_single_age[axes.ages[-1] + 1 : last + 1])
    # Leaving out the very few lets the study's first year have the whole count.
    is_negligible = last == OPEN and older < _FEW_OLDER * studied
    return float(studied if is_negligible else studied + older)


def _is_of_other_persons(tidy: Tidy, cells: pd.DataFrame, year: int) -> bool:
    """Whether a table that counts every state is far from the population. Says what follows."""
    counted, persons = cells["count"].sum(), cells["persons"].sum()
    gap = abs(counted - persons) / max(persons, 1)
    sizes = f"counts {counted:,.0f} persons in {year}, where the population has {persons:,.0f}"
    if gap > _OTHER_PERSONS:
        tidy.reading.warn(f"{sizes}, so only its shares are used, and not its counts")
    elif gap > _SAME_PERSONS:
        tidy.reading.warn(f"{sizes}. The first state takes up the gap; or else give shares")
    return bool(gap > _OTHER_PERSONS)


def _shares(tidy: Tidy, frame: pd.DataFrame, year: int) -> pd.Series:
    too_many = frame[frame["counted"] > frame["persons"] * (1 + 1e-9)]
    impossible = too_many[too_many["age"] < _VERY_OLD]
    if len(impossible):
        row = impossible.iloc[0]
        tidy.refuse(
            impossible,
            f"counts {row['counted']:,.0f} persons, where the population of {year} has "
            f"{row['persons']:,.0f}. Check its unit, and that both are of the same place",
        )
    if len(too_many):
        tidy.reading.warn(
            f"counts more than the population has at age {too_many['age'].min()} in {year}, and is "
            "cut to that. Merge its oldest ages into one group"
        )
    shares = frame["count"] / np.maximum(frame["persons"], frame["counted"])
    # An age with nobody in it tells nothing, so the age below stands for it.
    series = [frame[key] for key in ("group", "sex", "state", "duration") if key in frame]
    return shares.groupby(series).ffill().fillna(0)
