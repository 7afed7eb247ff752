"""Dates, as surveys write them, in years with decimals."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>[12]\d{3})"
_MONTH = r"(?P<month>\d\d?|[a-z]{3,9})"
_NAMED_MONTH = r"(?P<month>[a-z]{3,9})"
_DAY = r"(?P<day>\d\d?)"
#: A time of day, which is passed over.
_CLOCK = r"(?:[ t]\d\d?:[\d:.]+ ?(?:z|[ap]m|[-+][\d:]+)?)?"
#: 31/03/2015, or 03/31/2015. The day is taken to be first until the other dates show otherwise.
_EITHER_WAY = rf"{_DAY}[-/.](?P<month>\d\d?)[-/.]{_YEAR}{_CLOCK}"
_FORMS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_CLOCK}",  # 2015-03-31
    rf"{_YEAR}[-/m]{_MONTH}",  # 2015-03, or Stata's 2015m3
    rf"{_YEAR}(?P<month>[01]\d)(?P<day>[0-3]\d)?",  # 201503, 20150331
    rf"{_MONTH}[-/. ]{_YEAR}",  # 03/2015, Mar 2015
    rf"{_DAY}[-/. ]?{_NAMED_MONTH}[-/. ]?{_YEAR}{_CLOCK}",  # 31 March 2015, 31mar2015
    rf"{_NAMED_MONTH} {_DAY},? {_YEAR}",  # March 31, 2015
    _EITHER_WAY,
)


class DateError(Exception):
    """A text that cannot be read as one date. `fault` says why, as the rest of a sentence."""

    def __init__(self, text: str, fault: str = "is not a date") -> None:
        super().__init__(text, fault)
        self.text = text
        self.fault = fault


class _DateParts(NamedTuple):
    year: int
    #: Each is NaN if the date does not give it.
    month: float = np.nan
    day: float = np.nan
    #: Whether the month and the day could be the other way round.
    either_way: bool = False


def are_numbers(texts: pd.Series) -> bool:
    """Whether distinct texts are plain numbers. `03.2015` is a month if all the others are."""
    if texts.empty:
        return True
    if texts.str.fullmatch(r"\d\d\.(?:19|20)\d\d").all():
        return False
    return bool(texts.str.fullmatch(r"[-+]?\d{1,5}(?:[.,]\d+)?(?:e-?\d+)?").all())


def _number_of_month(month: str) -> int | None:
    if month.isdigit():
        return int(month)
    return _MONTH_NAMES.index(month[:3]) + 1 if month[:3] in _MONTH_NAMES else None


def _parts_of(text: str) -> _DateParts:
    if re.fullmatch(_YEAR, text):
        return _DateParts(int(text))
    for form in _FORMS:
        match = re.fullmatch(form, text.lower())
        month = _number_of_month(match["month"]) if match else None
        if match and month is not None:
            day = match.groupdict().get("day")
            return _DateParts(
                int(match["year"]), month, int(day) if day else np.nan, form == _EITHER_WAY
            )
    raise DateError(text)


def _with_day_and_month_settled(parts: pd.DataFrame, texts: pd.Series) -> pd.DataFrame:
    """A number over 12 in any one date shows which way round they all are."""
    unsure = parts[parts["either_way"]]
    if (unsure["month"] > 12).any():
        swapped = parts.copy()
        swapped.loc[unsure.index, ["month", "day"]] = unsure[["day", "month"]].to_numpy()
        return swapped
    order_matters = unsure["day"] != unsure["month"]
    if order_matters.any() and not (unsure["day"] > 12).any():
        raise DateError(texts[order_matters.idxmax()], "may have its day or its month first")
    return parts


def years_of(texts: pd.Series) -> pd.Series:
    """Distinct texts as years. A month stands for its middle, and so does a year among them."""
    parts = pd.DataFrame([_parts_of(text) for text in texts], texts.index)
    parts = _with_day_and_month_settled(parts, texts)
    days = pd.to_datetime(parts[["year", "month", "day"]].fillna(1).astype(int), errors="coerce")
    if days.isna().any():
        raise DateError(texts[days.isna().idxmax()])
    by_day = (days.dt.day_of_year - 1) / 365.25
    by_month = (parts["month"] - 0.5) / 12
    part_of_year = by_day.where(parts["day"].notna(), by_month).fillna(0.5)
    return parts["year"] + part_of_year
