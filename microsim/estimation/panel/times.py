"""What a column of ages or dates measures: in which unit, and whether only to the whole year."""

import numpy as np
import pandas as pd

#: The units that dates may count, with how many of each make a year.
PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
#: A number in this range is taken for a year of the calendar.
CALENDAR_YEARS = (1800, 2200)


def are_whole(years: pd.Series) -> bool:
    """Whether the values are whole years, but for a stray few."""
    known = years.dropna()
    return not known.empty and bool((known.round(8) % 1 == 0).mean() > 0.98)


def are_whole_calendar_years(dates: pd.Series) -> bool:
    """Whether dates in years say only which year of the calendar it was."""
    return are_whole(dates) and bool(dates.between(*CALENDAR_YEARS).any())


def years_to_next(values: pd.Series, person: pd.Series) -> pd.Series:
    """How much an age or a date grows until the person's next row. It is NaN on their last."""
    return -values.groupby(person).diff(-1)


def gaps_agree(by_date: pd.Series, by_age: pd.Series, unit: str = "years") -> bool:
    """Whether the gaps between dates that count `unit` are, on average, those between the ages.

    Either may be rounded, so the two means may differ by 15%, by two standard errors, and by 0.2
    years more, or less than that where the dates are finer.
    """
    in_years = by_date / PER_YEAR[unit]
    error = np.nan_to_num((in_years - by_age).sem())
    allowed = 0.2 / PER_YEAR[unit] ** 0.5 + 0.15 * by_age.mean() + 2 * error
    return bool(abs(in_years.mean() - by_age.mean()) <= allowed)


def unit_of_dates(rows: pd.DataFrame, dead: pd.Series) -> str | None:
    """The unit in which the `time` of rows keeps pace with their `age`, if there is one."""
    rows = rows.dropna(subset=["age", "time"]).sort_values("time", kind="stable")
    by_date = years_to_next(rows["time"], rows["person"])
    by_age = years_to_next(rows["age"], rows["person"])
    # Ages may stand still after a death, and they go backwards where a date is wrong.
    muddled = rows["person"].isin(rows["person"][by_age < 0])
    sound = by_date.notna() & ~dead[rows.index] & ~muddled
    if sound.any():
        for unit in PER_YEAR:
            if gaps_agree(by_date[sound], by_age[sound], unit):
                return unit
    return None
