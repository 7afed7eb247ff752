"""Dates, as surveys write them, in years with decimals."""

import re

import numpy as np
import pandas as pd

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _MONTH, _DAY = r"(?P<year>[12]\d{3})", r"(?P<month>\d\d?|[a-z]{3,9})", r"(?P<day>\d\d?)"
_CLOCK = r"(?:[ t]\d\d?:[\d:.]+ ?(?:z|[ap]m|[-+][\d:]+)?)?"
_EITHER_WAY = rf"{_DAY}[-/.](?P<month>\d\d?)[-/.]{_YEAR}{_CLOCK}"
_FORMS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_CLOCK}",
    rf"{_YEAR}[-/m]{_MONTH}",
    rf"{_YEAR}(?P<month>[01]\d)(?P<day>[0-3]\d)?",
    rf"(?P<month>\d\d?|[a-z]{{3,9}})[-/. ]{_YEAR}",
    rf"{_DAY}[-/. ]?(?P<month>[a-z]{{3,9}})[-/. ]?{_YEAR}{_CLOCK}",
    rf"(?P<month>[a-z]{{3,9}}) {_DAY},? {_YEAR}",
    _EITHER_WAY,
)


class DateError(Exception):
    """Its arguments are the text at fault and what is wrong with it."""


def are_numbers(texts: pd.Series) -> bool:
    """Whether distinct texts are plain numbers. `03.2015` is a month if all the others are."""
    months = texts.str.fullmatch(r"\d\d\.(?:19|20)\d\d").all()
    return not months and bool(texts.str.fullmatch(r"[-+]?\d{1,5}(?:[.,]\d+)?(?:e-?\d+)?").all())


def _parts(text: str) -> tuple[float, float, float, bool]:
    """The year, month and day, and whether the last two could be the other way round."""
    if re.fullmatch(r"[12]\d{3}", text):
        return int(text), np.nan, np.nan, False
    for form in _FORMS:
        if found := re.fullmatch(form, text.lower()):
            month, day = found["month"], found.groupdict().get("day")
            if month.isdigit() or month[:3] in _MONTHS:
                number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
                return int(found["year"]), number, int(day) if day else np.nan, form == _EITHER_WAY
    raise DateError(text, "is not a date")


def years_of(texts: pd.Series) -> pd.Series:
    """Distinct texts as years. A month stands for its middle, and so does a year among them."""
    parts = pd.DataFrame(map(_parts, texts), texts.index, ["year", "month", "day", "either"])
    either = parts[parts["either"]]
    if (either["month"] > 12).any():
        parts.loc[either.index, ["month", "day"]] = either[["day", "month"]].to_numpy()
    elif not (either["day"] > 12).any() and (open_ := either["day"] != either["month"]).any():
        raise DateError(texts[open_.idxmax()], "may have its day or its month first")
    known = parts[["year", "month", "day"]].fillna(1).astype(int)
    days = pd.to_datetime(known, errors="coerce")
    if days.isna().any():
        raise DateError(texts[days.isna().idxmax()], "is not a date")
    within = ((days.dt.day_of_year - 1) / 365.25).where(
        parts["day"].notna(), (parts["month"] - 0.5) / 12
    )
    return parts["year"] + within.fillna(0.5)
