"""Covariates that are calendar years, and the years that get tables of their own."""

import re
from dataclasses import dataclass

import pandas as pd

from microsim import limits
from microsim.estimation.fit.specification import Specification
from microsim.estimation.panel.pairs import Pairs
from microsim.estimation.panel.persons import Persons
from microsim.estimation.panel.times import are_whole
from microsim.labels.text import fold
from microsim.readers.reading import Reading

_PLAUSIBLE_YEARS = (1800, 2200)
#: From one row to the next, a calendar year grows by the mean gap, give or take this share of it.
_PACE_TOLERANCE = 0.3


@dataclass(frozen=True)
class Calendar:
    #: The covariates that are calendar years.
    names: tuple[str, ...]
    #: Each table's year, or None if there is just one table, and its 1 January as the data count
    #: time, or None if no covariate is a year.
    starts: dict[int | None, float | None]


def _keeps_pace(values: pd.Series, pairs: Pairs, rows: pd.DataFrame) -> bool:
    """Whether a covariate is a year that grows from one row to the next by the time between."""
    if not pd.api.types.is_numeric_dtype(values):
        return False
    if not values.dropna().between(*_PLAUSIBLE_YEARS).all():
        return False
    alive = rows[rows["possible"] > 0]
    years = values.loc[alive["row"]]
    gaps = pairs.frame["gap"][pairs.frame["possible"] > 0]
    growth = (years.shift(-1) - years).loc[gaps.index]
    return bool(abs(growth.mean() - gaps.mean()) < _PACE_TOLERANCE * gaps.mean())


def _is_taken_as_categories(name: str, formula: str) -> bool:
    return re.search(rf"\bC\(\s*{re.escape(name)}\s*[,)]", formula) is not None


def _year_covariates(
    pairs: Pairs, rows: pd.DataFrame, persons: Persons, model: Specification, reading: Reading
) -> tuple[str, ...]:
    """The covariates that are calendar years, with a warning of any that only seem to be."""
    names = []
    for name, values in persons.covariates.items():
        keeps_pace = _keeps_pace(values, pairs, rows)
        seems_a_year = keeps_pace or fold(name) in ("year", "date")
        if keeps_pace and not _is_taken_as_categories(name, model.formula):
            names.append(name)
        elif seems_a_year and name not in model.fixed:
            reading.warn(
                f"has its tables averaged over {name}. For tables by year, it must be each row's "
                f"calendar year, such as 2015, in a term like {name} or cr({name}, df=3); for one "
                f"year, give --at {name}=VALUE"
            )
    return tuple(names)


def calendar_of(
    pairs: Pairs, rows: pd.DataFrame, persons: Persons, model: Specification, reading: Reading
) -> Calendar:
    """The years run from the first interview's to the last's, unless one year is fixed."""
    names = _year_covariates(pairs, rows, persons, model, reading)
    if not names:
        return Calendar(names, {None: None})
    dates = persons.covariates[names[0]].round(6)
    # A year that is given whole stands for its middle, so its 1 January is half a year earlier.
    since_january = 0.5 if are_whole(dates) else 0.0
    fixed_years = [model.fixed[name] for name in names if name in model.fixed]
    if fixed_years:
        return Calendar(names, {None: float(str(fixed_years[0])) - since_january})
    first, last = dates[persons.rows["possible"] > 0].agg(["min", "max"])
    if last - first > limits.YEARS:
        raise persons.table.error(f"{names[0]} spans over {limits.YEARS} years. Correct it")
    years = range(int(first), int(last) + 1)
    return Calendar(names, {year: year - since_january for year in years})
