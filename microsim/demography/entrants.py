"""A table of entrants: those who reach the first age in the years after the population's last."""

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.demography.graduation import spread_counts
from microsim.demography.series import each_series, groups_of
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats


def entry_age(tidy: Tidy, axes: Axes) -> int:
    """The age at which a table counts its entrants: its own, or the study's first."""
    first_age = axes.ages[0]
    if "age" not in tidy.keys:
        return first_age
    frame = tidy.frame
    age = int(frame["age"].min())
    wrong = frame if age > first_age else frame[frame["age_end"] != age]
    tidy.refuse(wrong, f"entrants must all be of one age, study.first_age ({first_age}) or less")
    if age < first_age:
        tidy.reading.note(f"survived from age {age} to {first_age}, without migration")
    return age


def build_entrants(tidy: Tidy, years: range, axes: Axes) -> Floats:
    """`[group, year, sex]`. Sums over several years are graduated, and lone years interpolated."""
    tidy.refuse(tidy.frame[tidy.frame["entrants"].isna()], "has no entrants. Fill it in")
    entrants = np.empty((len(groups_of(tidy, axes)), len(years), len(SEXES)))
    years_of_any_series = set(tidy.frame["year"])
    for (group, sex), name, rows in each_series(tidy, axes):
        if missing := years_of_any_series - set(rows["year"]):
            raise tidy.error(f"for {name}, the year {min(missing)} is missing. Add it")
        entrants[group, :, sex] = _in_each_year(tidy, name, rows.sort_values("year"), years)
    return entrants


def _in_each_year(tidy: Tidy, name: str, rows: pd.DataFrame, years: range) -> Floats:
    """`[year]`, from the rows of one series in order of time."""
    first = rows["year"].to_numpy()
    last = rows["year_end"].to_numpy()
    counts = rows["entrants"].to_numpy()
    for year in (years[0], years[-1]):
        if not first[0] <= year <= last[-1]:
            raise tidy.error(
                f"for {name}, the year {year} is missing. Add it, or change the study's years"
            )
    if (first == last).all():
        if (np.diff(first) > 1).any():
            tidy.reading.note("interpolated linearly between the years given")
        known_years = first
    else:
        tidy.refuse(rows[1:][first[1:] != last[:-1] + 1], "must start as the period before ends")
        tidy.reading.note("graduated periods to single years, keeping each period's total")
        counts = spread_counts(np.append(first, last[-1] + 1), counts)
        known_years = np.arange(first[0], last[-1] + 1)
    entrants: Floats = np.interp(years, known_years, counts)
    return entrants
