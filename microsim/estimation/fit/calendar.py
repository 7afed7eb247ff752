"""Covariates that are calendar years, and the years that get tables of their own."""

import re
from dataclasses import dataclass

import pandas as pd

from microsim import limits
from microsim.estimation.fit.specification import Specification
from microsim.estimation.panel.pairs import Pairs
from microsim.estimation.panel.persons import Persons, are_whole
from microsim.labels import fold
from microsim.readers.reading import Reading


@dataclass(frozen=True)
class Calendar:
    names: tuple[str, ...]
    #: Each table's year, or None if there is just one, and its 1 January as the data count time.
    starts: dict[int | None, float | None]


def _keeps_pace(values: pd.Series, pairs: Pairs, rows: pd.DataFrame) -> bool:
    """Whether a covariate is a year that grows from one row to the next by the time between."""
    if not pd.api.types.is_numeric_dtype(values) or not values.dropna().between(1800, 2200).all():
        return False
    alive = rows[rows["possible"] > 0]
    years = values.loc[alive["row"]]
    gaps = pairs.frame["gap"][pairs.frame["possible"] > 0]
    grown = -years.diff(-1).loc[gaps.index].mean()
    return bool(abs(grown - gaps.mean()) < 0.3 * gaps.mean())


def calendar_of(
    pairs: Pairs, rows: pd.DataFrame, persons: Persons, model: Specification, reading: Reading
) -> Calendar:
    """The years run from the first interview's to the last's."""
    names = []
    for name, values in persons.covariates.items():
        paced = _keeps_pace(values, pairs, rows)
        if paced and not re.search(rf"\bC\(\s*{re.escape(name)}\s*[,)]", model.formula):
            names.append(name)
        elif (paced or fold(name) in ("year", "date")) and name not in model.fixed:
            reading.warn(
                f"has its tables averaged over {name}. For tables by year, it must be each row's "
                f"calendar year, such as 2015, in a term like {name} or cr({name}, df=3); for one "
                f"year, give --at {name}=VALUE"
            )
    if not names:
        return Calendar((), {None: None})
    dates = persons.covariates[names[0]].round(6)
    # What happens in a year that is given whole happens in its middle, on average.
    early = 0.5 * are_whole(dates)
    for name in (name for name in names if name in model.fixed):
        return Calendar(tuple(names), {None: float(str(model.fixed[name])) - early})
    first, last = dates[persons.rows["possible"] > 0].agg(["min", "max"])
    if last - first > limits.YEARS:
        raise persons.table.error(f"{names[0]} spans over {limits.YEARS} years. Correct it")
    return Calendar(tuple(names), {year: year - early for year in range(int(first), int(last) + 1)})
