"""The years from each of a person's rows to the next."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.estimation.panel.ordering import STRAY_TIES
from microsim.estimation.panel.persons import Persons
from microsim.estimation.panel.times import (
    are_whole,
    are_whole_calendar_years,
    gaps_agree,
    years_to_next,
)
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats

#: A gap of more years than this is a sign that ages or dates are not in years.
_LONGEST_GAP = 60
#: No estimated gap is shorter than this many years.
SHORTEST_GAP = 0.05
#: Rounding both ends of a gap down to whole years adds at most this to its variance.
_VARIANCE_OF_ROUNDING = 0.25
#: One over the variance of a time that is spread evenly over a year.
_PULL_TO_THE_MIDDLE = 12
_SWEEPS = 60


class Gaps(NamedTuple):
    """Both have a value for each row."""

    #: NaN on a person's last row, and before a death that has neither an age nor a date.
    years: pd.Series
    #: Whether the gap was measured by dates, and not by ages.
    from_dates: pd.Series


def _refuse_dates_unlike_the_ages(by_date: pd.Series, by_age: pd.Series, persons: Persons) -> None:
    both = by_date.notna() & by_age.notna()
    if both.any() and not gaps_agree(by_date[both], by_age[both]):
        raise persons.table.error(
            f"its dates are {by_date[both].mean():.2f} apart on average, and its ages "
            f"{by_age[both].mean():.2f}. Give dates in years, or leave them out"
        )


def gaps_of(rows: pd.DataFrame, persons: Persons) -> Gaps:
    """From rows in order: by their dates or by their ages, whichever say more."""
    by_age = years_to_next(rows["age"], rows["number"])
    gaps = Gaps(by_age, from_dates=pd.Series(False, rows.index))
    if "time" in rows:
        by_date = years_to_next(rows["time"], rows["number"])
        _refuse_dates_unlike_the_ages(by_date, by_age, persons)
        living = rows[rows["state"] != persons.dead]
        if are_whole_calendar_years(living["time"]) and not are_whole(living["age"]):
            # Ages with decimals say more than the years of the interviews do. But an age that was
            # worked out from such a year is no finer than the year.
            ends_at_a_date = rows["age_from_date"].shift(-1, fill_value=False)
            gaps = Gaps(by_age, from_dates=by_date.notna() & ends_at_a_date)
        else:
            gaps = Gaps(by_date.fillna(by_age), from_dates=by_date.notna())
    too_long = gaps.years > _LONGEST_GAP
    if too_long.any():
        raise persons.table.error(
            f"person {rows['person'][too_long].iloc[0]} has a gap of over {_LONGEST_GAP} years. "
            "Give ages and dates in years"
        )
    return gaps


def _likeliest_places(gaps: pd.Series) -> Floats:
    """Where in its whole year each row most likely falls, from -0.5 to 0.5 about the middle.

    Each row is pulled to the middle of its year, and to the places at which the gaps on each side
    of it would have the usual length. The more alike the gaps are, the stronger is that second
    pull. Even and odd rows move in turn to where the pulls balance, until all have settled.
    """
    has_next = gaps.notna().to_numpy()
    has_previous = np.roll(has_next, 1)
    neighbours = has_next.astype(int) + has_previous.astype(int)
    whole_gaps = gaps.fillna(0).to_numpy()
    usual_gap = gaps.mean()
    pull = 1 / max(np.var(whole_gaps[has_next]) - _VARIANCE_OF_ROUNDING, 0.001)

    places = np.zeros(len(gaps))
    even_rows, odd_rows = slice(0, None, 2), slice(1, None, 2)
    for _ in range(_SWEEPS):
        for moving in (even_rows, odd_rows):
            to_suit_next = np.where(has_next, np.roll(places, -1) + whole_gaps - usual_gap, 0)
            to_suit_previous = np.where(
                has_previous, np.roll(places - whole_gaps, 1) + usual_gap, 0
            )
            all_pulls = _PULL_TO_THE_MIDDLE + pull * neighbours
            balanced = pull * (to_suit_next + to_suit_previous) / all_pulls
            places[moving] = np.clip(balanced, -0.5, 0.5)[moving]
    return places


def without_ties(
    gaps: pd.Series, rows: pd.DataFrame, deaths_are_at_waves: bool, reading: Reading
) -> pd.Series:
    """The gaps, evened out if some interviews fall in the same whole year as the one before.

    A gap that ends at a death is evened out too, if the death's row is that of a wave.
    """
    ends_alive = rows["possible"].shift(-1) != 0
    tied = ends_alive & (gaps == 0)
    if not tied.any():
        return gaps
    reading.warn(
        f"has {tied.sum():,} interviews in the same whole year as the one before, and their gaps "
        "were estimated. Give dates with --time"
    )
    between_waves = gaps if deaths_are_at_waves else gaps.where(ends_alive)
    places = _likeliest_places(between_waves)
    if tied.sum() <= STRAY_TIES * between_waves.count():
        # A few stray ties are no reason to change anyone else's gaps.
        places = np.where(rows["number"].isin(rows["number"][tied]), places, 0)
    evened = between_waves + np.roll(places, -1) - places
    return evened.clip(lower=SHORTEST_GAP).fillna(gaps)
