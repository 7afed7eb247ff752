"""Each person's rows in order of time, without those that cannot be right."""

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.estimation.panel.persons import OPEN, Persons
from microsim.estimation.panel.times import are_whole
from microsim.readers.reading import Reading

#: A death that is dated only by its year or its month may seem to come before the last interview.
#: It is sorted as if it came this many years later: just under a year, or just over a month.
_SLACK_OF_A_YEAR = 0.999
_SLACK_OF_A_MONTH = 0.09
#: Without dates, rows keep the file's order unless ages fall in over this share of its steps.
#: A few falls are mistakes in the ages, and many show a file that is not sorted.
_MOST_FALLS = 0.2
#: Up to this share of gaps of 0 whole years are stray ones, and not part of the survey's design.
STRAY_TIES = 0.005


def _with_rows_for_deaths(rows: pd.DataFrame, dead: int, reading: Reading) -> pd.DataFrame:
    """The rows, and one more for each death if the panel has only a column of ages at death."""
    if "death_age" not in rows:
        return rows
    of_person = rows.groupby("number")["death_age"].transform("first")
    rows = rows.assign(death_age=rows["death_age"].fillna(of_person))
    last_rows = rows.drop_duplicates("number", keep="last").dropna(subset="death_age")
    if (rows["state"] == dead).any() or last_rows.empty:
        return rows
    reading.note("has no row for a death, so took each age at death for one")
    deaths = last_rows.assign(state=dead, possible=0, state_is_blank=False, age=np.nan)
    if "time" in rows:
        deaths["time"] = np.nan
    return pd.concat([rows, deaths], ignore_index=True)


def _known_ages(rows: pd.DataFrame) -> pd.Series:
    """Each row's age, or the age at death on a death's row that has no other."""
    return rows["age"].fillna(rows["death_age"]) if "death_age" in rows else rows["age"]


def _sorted(rows: pd.DataFrame, dead: int, by_date: bool, reading: Reading) -> pd.DataFrame:
    died = rows["state"] == dead
    # A death with no date goes last.
    times = rows["time"].fillna(np.inf) if by_date else _known_ages(rows)
    slack = _SLACK_OF_A_YEAR if are_whole(times[died & np.isfinite(times)]) else _SLACK_OF_A_MONTH
    rows = rows.assign(order=times.mask(died, times + slack))
    if by_date:
        return rows.sort_values(["number", "order"], kind="stable")
    rows = rows.sort_values("number", kind="stable")
    steps = rows.groupby("number")["order"].diff().dropna()
    if (steps < 0).mean() > _MOST_FALLS:
        reading.note("sorted each person's rows by age")
        return rows.sort_values(["number", "order", "state"], kind="stable")
    return rows


def _follow_a_death(rows: pd.DataFrame, dead: int) -> pd.Series:
    deaths = (rows["state"] == dead).astype(int)
    earlier_deaths = deaths.groupby(rows["number"]).cumsum() - deaths
    return earlier_deaths > 0


def _without_misplaced_open_rows(rows: pd.DataFrame, dead: int) -> pd.DataFrame:
    """The rows, but for those with an open state whose age does not fit between their neighbours'.

    A wave without an interview often has a made-up age. If such a row stayed, the person's age
    would seem to go backwards, and all their rows would be left out.
    """
    is_open = rows["state"] == OPEN
    if not is_open.any():
        return rows
    ages = _known_ages(rows)
    sure_ages = ages.mask(is_open).groupby(rows["number"])
    youngest, oldest = sure_ages.ffill(), sure_ages.bfill()
    if are_whole(ages[rows["state"] == dead]):
        # Someone who died at 80 may have been alive at any age up to 81.
        death_is_next = rows["state"].mask(is_open).groupby(rows["number"]).bfill() == dead
        oldest = oldest.mask(death_is_next, oldest + 1)
    misplaced = _follow_a_death(rows, dead) | (rows["age"] < youngest) | (rows["age"] > oldest)
    return rows[~(is_open & misplaced)]


def _repeat_an_interview(rows: pd.DataFrame, dead: int, by_date: bool) -> pd.Series:
    """Two interviews at one time are the same one, unless times are whole years."""
    clock = "time" if by_date else "age"
    died = rows["state"] == dead
    of_person = rows.groupby("number")
    steps = of_person[clock].diff().mask(died)
    tied = steps == 0
    if not are_whole(rows[clock][~died]):
        return tied
    if by_date:
        tied &= of_person["age"].diff() == 0
    # Where waves are a year apart or less, many fall within one year of age. Even monthly waves
    # would give a step of one year for every twelve ties.
    ties_are_common = tied.sum() > STRAY_TIES * steps.count()
    if ties_are_common and 12 * (steps == 1).sum() >= tied.sum():
        return pd.Series(False, rows.index)
    return tied & (of_person["possible"].diff() == 0)


def _problems(rows: pd.DataFrame, dead: int, by_date: bool) -> dict[str, pd.Series]:
    """Each thing that can be wrong with a row, and which rows it is wrong with."""

    def all_rows_of_anyone(wrong: pd.Series) -> pd.Series:
        return rows["number"].isin(rows["number"][wrong])

    # An age at death in whole years may be up to a year below the last interview's.
    least_step = np.where(rows["state"] == dead, -1, 0)
    younger = _known_ages(rows).groupby(rows["number"]).diff() < least_step
    other_sex = rows["sex"] != rows.groupby("number")["sex"].transform("first")
    return {
        "follows a death": _follow_a_death(rows, dead),
        "repeats an interview": _repeat_an_interview(rows, dead, by_date),
        "is of a person whose age goes backwards": all_rows_of_anyone(younger),
        "is of a person whose sex changes": all_rows_of_anyone(other_sex),
    }


def in_order(persons: Persons, reading: Reading) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each person's rows in order of time, and the table of `problems` for those left out.

    The rows gain `number`, which counts the persons from 0, and `row`, their number in the file.
    """
    dead = persons.dead
    rows = persons.rows.rename_axis("row").reset_index()
    rows["number"] = pd.factorize(rows["person"])[0]
    rows = _with_rows_for_deaths(rows, dead, reading)
    by_date = "time" in rows and bool(rows["time"][rows["state"] != dead].notna().all())
    rows = _sorted(rows, dead, by_date, reading)
    rows = _without_misplaced_open_rows(rows, dead)

    # A row with several problems is listed under the first.
    problem_of_row = pd.Series(None, rows.index, object)
    for problem, has_it in _problems(rows, dead, by_date).items():
        newly_wrong = has_it & problem_of_row.isna()
        if newly_wrong.any():
            problem_of_row[newly_wrong] = problem
            people = listed(rows["person"][newly_wrong].unique(), 5)
            reading.warn(f"has rows left out because each {problem}: person {people}")
    wrong = problem_of_row.notna()
    problems = rows.loc[wrong, ["person", "row"]]
    problems["problem"] = problem_of_row[wrong].to_numpy(str)
    return rows[~wrong].reset_index(drop=True), problems
