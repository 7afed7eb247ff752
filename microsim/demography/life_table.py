"""One series of a mortality table, such as women in 2020, as a hazard at every single age.

A hazard is `-log(1 - q)`, where `q` is the probability of dying within the year of age.
"""

import numpy as np
import pandas as pd

from microsim.axes import Axes
from microsim.demography.ages import EVERY_AGE, by_age, require_age_up_to
from microsim.demography.graduation import hazard_of_rate, spread_hazards, spread_rates
from microsim.demography.kannisto import close_hazards, remaining_years
from microsim.labels.ages import OPEN
from microsim.readers.layout.facets.conventions import HMD
from microsim.readers.notation.numbers import last_digit
from microsim.readers.tidy.life_tables import EXPECTANCY_TOLERANCE, contradicted
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats, Integers

#: Hazards go one age past the limit, as a change of convention may need the next age's.
HAZARD_AGES = EVERY_AGE + 1
#: A table must reach this age for Kannisto's curve to take over.
OLD = 79
#: Over this age, raw rates are too noisy to use.
VERY_OLD = 100


def measure_of(rows: pd.DataFrame) -> str:
    """The column that has the mortality: the probability `q`, or else the death rate `mx`."""
    return "q" if "q" in rows else "mx"


def single_age_hazards(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> tuple[int, Floats]:
    """A series' youngest age, and its hazards `[age]` from 0, in the table's own convention.

    Ages under the youngest repeat it, and those over the oldest are on Kannisto's curve.
    """
    rows = _usable_rows(tidy, name, rows, axes)
    open_rate = _open_rate(tidy, rows)
    closed = rows.iloc[:-1] if open_rate or _ends_in_open_group(rows) else rows
    if closed.empty:
        raise tidy.error(f"for {name}, the only age group is open. Give mortality by age")

    edges = np.append(closed["age"], closed["age_end"].iloc[-1] + 1)
    if (np.diff(edges) > 1).any():
        tidy.reading.note("graduated age groups to single ages, keeping each group's mortality")
    known = _graduated(edges, closed)
    if edges[-1] <= axes.ages[-1]:
        tidy.reading.note(f"closed the table from age {edges[-1]} with Kannisto's curve")
    younger = np.full(edges[0], known[0])
    older = close_hazards(known, max(HAZARD_AGES - edges[-1], 0), open_rate)
    hazards = np.concatenate([younger, known, older])
    _check_life_expectancy(tidy, rows, hazards)
    return int(edges[0]), hazards[:HAZARD_AGES]


def _usable_rows(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """The rows that have a figure worth using, in order of age."""
    measure = measure_of(rows)
    # Eurostat pads its series with empty ages and empty groups.
    is_filled = rows[measure].notna()
    if "open_rate" in rows:
        is_filled |= rows["open_rate"].notna()
    is_needed = (rows["age"] >= axes.ages[0]) & (rows["age"] < OLD)
    tidy.refuse(rows[is_needed & ~is_filled], f"has no {measure}. Fill it in")
    rows = rows[is_filled]
    if rows.empty:
        raise tidy.error(f"has no {measure} for {name}. Fill it in")
    if measure == "q":
        tidy.refuse(rows[rows["q"] > 1], "q is over 1. Correct it, or its unit")
    elif HMD in tidy.reading.layout and rows["age"].max() > VERY_OLD:
        tidy.reading.note(f"left out the raw rates over age {VERY_OLD}, which rest on few deaths")
        rows = rows[rows["age"] <= VERY_OLD]
    is_abridged = sorted(rows["age"])[:3] == [0, 1, 5]
    rows = by_age(tidy, name, rows, starts=measure == "mx" or is_abridged)
    require_age_up_to(tidy, name, rows, min(OLD, axes.ages[-1]))
    return rows


def _open_rate(tidy: Tidy, rows: pd.DataFrame) -> float | None:
    """The death rate of all from the last row's age on, if the table gives it."""
    last = rows.iloc[-1]
    if measure_of(rows) == "mx" and last["age_end"] == OPEN:
        return float(last["mx"])
    if last["age"] <= VERY_OLD and last.get("open_rate", 0) > 0:
        tidy.reading.note("closed the table so as to keep its last age's own life expectancy")
        return float(last["open_rate"])
    return None


def _ends_in_open_group(rows: pd.DataFrame) -> bool:
    """Whether the last row stands for all older ages, though its label may not say so."""
    measure = measure_of(rows)
    last = rows.iloc[-1]
    if last["age_end"] == OPEN or np.isnan(last[measure]):
        return True
    # Where all die in a last group, or at an age that many outlive, that group is open.
    all_die = measure == "q" and last["q"] >= 1
    return bool(all_die and (last["age"] < last["age_end"] or last["age"] < VERY_OLD))


def _graduated(edges: Integers, rows: pd.DataFrame) -> Floats:
    """`[age]`: the hazards at the ages of some closed groups."""
    if measure_of(rows) == "mx":
        return hazard_of_rate(spread_rates(edges, rows["mx"].to_numpy()))
    with np.errstate(divide="ignore"):
        hazards = -np.log1p(-rows["q"].to_numpy())
    return spread_hazards(edges, hazards)


def _check_life_expectancy(tidy: Tidy, rows: pd.DataFrame, hazards: Floats) -> None:
    """Hold the graduated and closed table against the life expectancy printed nearest to 65."""
    # Hazards by the age reached during the year do not start at the exact ages that `ex` is of.
    if "ex" not in rows or any(table.mortality_age == "reached" for table in tidy.tables):
        return
    printed = rows[rows["age"].between(60, 80) & rows["ex"].notna()]
    if printed.empty:
        return
    row = printed.iloc[int(np.abs(printed["age"].to_numpy() - 65).argmin())]
    as_read = remaining_years(hazards[row["age"] :])
    # The rounding of mortality adds up over all the ages that remain.
    rounding = last_digit(printed["ex"].to_numpy()) + 100 * last_digit(
        printed[measure_of(rows)].to_numpy()
    )
    if abs(as_read - row["ex"]) > EXPECTANCY_TOLERANCE + rounding:
        source = next(table.source for table in tidy.tables if table.sheet.label == row["file"])
        contradicted(row, tidy.keys, as_read, f"prints {row['ex']:.2f}", source, tidy.reading)
