"""Mortality held against what its life table prints beside it, which also gives its open group.

The columns are `q`, the probability of dying in an age group; `mx`, its death rate; `lx`, the
survivors at its start; `Lx`, the years lived in it; and `ex`, the life expectancy at its start. The
hazard of a group is `-log(1 - q)`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.readers.notation.numbers import last_digit
from microsim.readers.reading import Reading, disagree
from microsim.readers.tidy.key_columns import cell_text, place_of, series_along
from microsim.readers.tidy.units import AGEING
from microsim_kernels.arrays import Floats, Integers

#: How many years of life expectancy a read may be from its file, beyond rounding.
EXPECTANCY_TOLERANCE = 0.15
#: A table that ends under this age says more of the ages above by its last row than a curve would.
_SHORT_TABLE = 95
#: Printed numbers above this age are too rough to check anything by.
_OLDEST_CHECKED = 100
#: A death rate outside these bounds cannot be that of an open group.
_OPEN_RATES = (0.02, 3)
#: Stands for certain death, whose infinite hazard would spoil the sums.
_HIGHEST_HAZARD = 30


class _LifeTableColumns(NamedTuple):
    """The columns of a life table, each `[age group]`. One that is not printed is all NaN."""

    age: Integers
    age_end: Integers
    q: Floats
    mx: Floats
    lx: Floats
    Lx: Floats
    ex: Floats

    @property
    def widths(self) -> Integers:
        """`[age group - 1]`: the years from the start of each group to that of the next."""
        return np.diff(self.age)

    def only(self, rows: Integers) -> "_LifeTableColumns":
        columns: list[np.ndarray] = [column[rows] for column in self]
        return _LifeTableColumns(*columns)

    def hazards(self, column: str) -> Floats:
        """`[age group - 1]`: the hazard of each group but the last, by `q`, `mx` or `lx`."""
        hazards: Floats
        if column == "q":
            hazards = -np.log1p(-np.minimum(self.q[:-1], 1))
        elif column == "lx":
            hazards = -np.diff(np.log(self.lx))
        else:
            # A rate gives more weight to a group's younger ages, where more are alive and fewer
            # die. The second factor makes up for that.
            rates = self.mx[:-1]
            hazards = rates * self.widths * (1 + rates * self.widths**2 * AGEING / 12)
        return hazards


class _Mismatch(NamedTuple):
    """An age group, by position, whose life expectancy as read is not the one in its file."""

    position: int
    as_read: float
    in_file: float


def contradicted(
    row: pd.Series, keys: Sequence[str], read: float, says: str, source: Source, reading: Reading
) -> None:
    """Refuse a life expectancy, as `read` at a row, of which the file `says` otherwise."""
    problem = f"gives a life expectancy of {read:.2f} ({cell_text(row, keys)}), and the file {says}"
    cure = "Check which column is read, its unit, and whether it holds rates or probabilities"
    disagree(source, reading, place_of(row), problem, cure)


def _rows_of_each_series(frame: pd.DataFrame, keys: Sequence[str], column: str) -> list[Integers]:
    """For each series of two rows or more, the positions of those that have a value, by age.

    An open group needs only a rate or a life expectancy. It is left out unless it comes last,
    since it then only sums up other rows.
    """
    series = series_along(frame, keys, "age")
    is_open = frame["age_end"].to_numpy() == OPEN
    closing_columns = [name for name in ("ex", "mx") if name in frame]
    can_close = frame[closing_columns].notna().any(axis=1).to_numpy()
    has_value = frame[column].notna().to_numpy() | (is_open & can_close)

    order = np.lexsort((frame["age_end"], frame["age"], series))
    order = order[has_value[order]]
    series_starts = np.flatnonzero(np.diff(series[order])) + 1
    each_series = []
    for rows in np.split(order, series_starts):
        if len(rows) > 1:
            sums_up_others = is_open[rows]
            sums_up_others[-1] = False
            each_series.append(rows[~sums_up_others])
    return each_series


def q_from_survivors(frame: pd.DataFrame, keys: Sequence[str]) -> Floats:
    """`[row]`: the probabilities of death. The last age that has survivors gets NaN."""
    survivors = frame["lx"].to_numpy()
    q = np.full(len(frame), np.nan)
    for rows in _rows_of_each_series(frame, keys, "lx"):
        alive = rows[survivors[rows] > 0]
        q[alive[:-1]] = 1 - survivors[alive[1:]] / survivors[alive[:-1]]
    return q


def rates_are_probabilities(frame: pd.DataFrame, keys: Sequence[str]) -> bool:
    """Whether what a table calls rates are the shares of its survivors who die, year by year."""
    if "q" in frame or "lx" not in frame:
        return False
    each_series = _rows_of_each_series(frame, keys, "mx")
    if not each_series:
        return False
    series = frame.iloc[each_series[0]]
    ages, survivors, rates = (series[name].to_numpy() for name in ("age", "lx", "mx"))
    # The two differ enough only where mortality is high, and rounding blurs a few survivors.
    telling = np.flatnonzero((np.diff(ages) == 1) & (rates[:-1] > 0.05) & (survivors[1:] > 2000))
    dying = 1 - survivors[telling + 1] / survivors[telling]
    return len(telling) > 4 and np.allclose(rates[telling], dying, rtol=0.01)


def _expectancies(hazards: Floats, widths: Integers, years_after: float) -> Floats:
    """`[group + 1]`: life expectancy at the start of each age group, and at the end of the last.

    `hazards` and `widths` are `[group]`. Those who outlive the last group live `years_after` more.
    """
    hazards = np.minimum(hazards, _HIGHEST_HAZARD)
    alive = np.exp(-np.append(0, hazards.cumsum()))
    deaths = -np.diff(alive)
    # Greville's rule for how long those who die in a group have lived in it.
    lived_by_the_dead = widths * np.clip(0.5 - (hazards - AGEING * widths) / 12, 0.2, 0.6)
    lived = np.append(widths * alive[1:] + lived_by_the_dead * deaths, alive[-1] * years_after)
    lived_from_here_on = lived[::-1].cumsum()[::-1]
    expectancies: Floats = np.zeros_like(alive)
    np.divide(lived_from_here_on, alive, out=expectancies, where=alive != 0)
    return expectancies


def _open_rate(series: _LifeTableColumns, measure: str) -> float:
    """The death rate from the last age on: by its `ex`, its `mx`, or its `lx` and `Lx`; or NaN."""
    # A column of rates counts only if it fits the table's last ages, but for a power of ten.
    ratio = np.median((series.hazards("mx") / series.hazards(measure))[-8:])
    unit = 10 ** np.round(np.log10(ratio))
    printed_rate = series.mx[-1] / unit if abs(ratio / unit - 1) < 0.1 else np.nan
    lowest, highest = _OPEN_RATES
    for rate in (1 / series.ex[-1], printed_rate, series.lx[-1] / series.Lx[-1]):
        if lowest < rate < highest:
            return float(rate)
    return np.nan


def _mismatch(
    series: _LifeTableColumns, measure: str, other: str, allowed: float
) -> _Mismatch | None:
    """Where life expectancy by `measure` is more than `allowed` from that by an `other` column.

    Of such ages from 30 to 80, it gives the nearest to 65. Both start from the same life
    expectancy at the top age that the other column reaches.
    """
    if other == "ex":
        usable = np.isfinite(series.ex) & (series.age <= _OLDEST_CHECKED)
        top = int(np.flatnonzero(usable).max(initial=0))
        years_after = series.ex[top]
        in_file = series.ex[: top + 1]
    else:
        hazards = series.hazards(other)
        usable = np.isfinite(hazards) & (series.age[:-1] < _OLDEST_CHECKED)
        top = len(usable) if usable.all() else int(usable.argmin())
        years_after = 1
        in_file = _expectancies(hazards[:top], series.widths[:top], years_after)
    as_read = _expectancies(series.hazards(measure)[:top], series.widths[:top], years_after)
    ages = series.age[: top + 1]
    wrong = np.flatnonzero((abs(as_read - in_file) > allowed) & (ages >= 30) & (ages <= 80))
    if len(wrong) == 0:
        return None
    position = wrong[abs(ages[wrong] - 65).argmin()]
    return _Mismatch(position, as_read[position], in_file[position])


def _years_lost_to_rounding(whole: _LifeTableColumns) -> dict[str, float]:
    """By column, how far its rounding may move a life expectancy."""
    # An error in mortality adds up over the years lived, and each life lost costs the years after
    # it. Together that is taken for 100 times the last digit.
    radix = np.nan_to_num(whole.lx).max(initial=0)
    return {
        "q": 100 * last_digit(whole.q),
        "mx": 100 * last_digit(whole.mx),
        "lx": 100 * last_digit(whole.lx) / radix if radix > 0 else np.inf,
        "ex": last_digit(whole.ex),
    }


def _each_age_starts_a_group(series: _LifeTableColumns) -> bool:
    """Whether it is an abridged table that prints only first ages: 0, 1, 5, 10 and so on."""
    single_ages = (series.age == series.age_end)[:-1].all()
    steps_from_age_5 = set(series.widths[series.age[:-1] >= 5])
    return bool(single_ages and steps_from_age_5 == {5})


def _ends_in_an_open_group(series: _LifeTableColumns) -> bool:
    is_short = series.age[-1] < _SHORT_TABLE and series.ex[-1] > 0
    return bool(is_short or series.age_end[-1] == OPEN or series.q[-1] == 1)


def checked(
    frame: pd.DataFrame, keys: Sequence[str], measure: str, source: Source, reading: Reading
) -> tuple[pd.DataFrame, bool]:
    """Hold `measure` against the other columns of a life table.

    Returns the table with the `open_rate` in the last row of each series, and whether it is
    abridged, with each age as the start of a group.
    """
    not_printed = np.full(len(frame), np.nan)
    names = ("age", "age_end", "q", "mx", "lx", "Lx", "ex")
    whole = _LifeTableColumns(
        *(frame[name].to_numpy() if name in frame else not_printed for name in names)
    )
    rounding = _years_lost_to_rounding(whole)
    witnesses = [name for name in ("ex", "lx", "q") if name != measure and name in frame]
    open_rates = np.full(len(frame), np.nan)
    is_abridged = False

    for rows in _rows_of_each_series(frame, keys, measure):
        series = whole.only(rows)
        ages_start_groups = source.age_groups or _each_age_starts_a_group(series)
        has_no_gaps = ages_start_groups or (series.age_end[:-1] + 1 == series.age[1:]).all()
        has_an_age_twice = (series.widths == 0).any()
        if has_an_age_twice or not has_no_gaps:
            # Such faults are reported, with their cure, when the ages are used.
            continue
        # Empty cells and zeros give NaN or infinity, which then count as no evidence.
        with np.errstate(all="ignore"):
            if ages_start_groups or _ends_in_an_open_group(series):
                open_rates[rows[-1]] = _open_rate(series, measure)
            for other in witnesses:
                allowed = EXPECTANCY_TOLERANCE + (rounding[measure] + rounding[other])
                if mismatch := _mismatch(series, measure, other, allowed):
                    verb = "prints" if other == "ex" else f"has {other}, which gives"
                    says = f"{verb} {mismatch.in_file:.2f}"
                    row = frame.iloc[rows[mismatch.position]]
                    contradicted(row, keys, mismatch.as_read, says, source, reading)
                    # If that was only a warning, one is enough for the whole table.
                    witnesses = []
                    break
        if ages_start_groups and (open_rates[rows[-1]] > 0 or series.lx[0] > 0):
            is_abridged = True
    return frame.assign(open_rate=open_rates), is_abridged
