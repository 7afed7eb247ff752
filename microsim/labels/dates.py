"""The years that a label covers, and the day that it names."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache

from microsim.labels.ages import Span
from microsim.labels.text import TOTAL, WORDS, any_of, fold, is_total, plain, text_of, words

#: A year from 1600 to 2399.
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[0-3])\d\d(?!\d)")
#: The places in `1jan2020` where a number meets a word.
_NUMBER_MEETS_WORD = re.compile(r"(?<=\d)(?=[a-z]{3})|(?<=[a-z])(?=\d)")
#: What may follow a year: decimals of nought, the mark of a footnote, or the Dutch office's code.
_AFTER_A_YEAR = re.compile(r"[.,]0+$|(?<=\d{4}) ?(\(?\d\)|[¹²³⁴]|jj00)$")
_YEAR_WITH_THOUSANDS_MARK = re.compile(r"^([12])[ ,.'](\d{3})$")
_PERIOD = re.compile(r"\D*([12]\d{3}) ?(?:[-/_]|to|a|:(?=\d{4})) ?(\d{4}|\d\d)\D*")
_ONE_YEAR = re.compile(r"\D*([12]\d{3})\D*")
#: What shows that a number is a unit, as in `per 1000`, or is not the start of its year.
_NOT_A_YEAR = re.compile(r"\b(per|pour|end|fin|mid)\b|1000")


@cache
def _months() -> re.Pattern[str]:
    """A pattern whose n-th group is the n-th month."""
    return re.compile("|".join(rf"\b({any_of(names)})\b" for names in WORDS["months"]))


def month_in(text: str) -> int | None:
    """The month that folded text names, from 1 to 12."""
    match = _months().search(text)
    return match.lastindex if match else None


def short_months(labels: Iterable[str]) -> dict[str, str]:
    """Labels such as `May-22` with their years in full, if all are. Among ages, one is an age."""
    months = {}
    for label in set(labels) - {""}:
        match = re.fullmatch(r"([A-Za-z]{3})-([0-4]\d)", label)
        if not match or not month_in(fold(match[1])):
            return {}
        months[label] = f"{match[1]} 20{match[2]}"
    return months


def _month_and_day(text: str, year: int) -> tuple[int | None, int | None]:
    """Those that folded text gives beside its year. Neither is checked against the calendar."""
    if match := re.search(rf"{year}[ 年m]+(\d\d?)[ 月]+(\d\d?)", text):
        return int(match[1]), int(match[2])
    if match := re.search(rf"\b(\d\d?) (\d\d?) {year}", text):
        first, second = int(match[1]), int(match[2])
        # The day comes first, unless it cannot. Counts are of 1 July far more often than of
        # 7 January, so 7/1 is taken for that.
        month_first = second > 12 or (first, second) == (7, 1)
        return (first, second) if month_first else (second, first)
    if match := re.fullmatch(rf"{year} ?([qkm]) ?(\d\d?)", text):
        # A month, as in 2020M07, or a quarter, as in 2020Q3, stands for its first day.
        months_long = 1 if match[1] == "m" else 3
        return (int(match[2]) - 1) * months_long + 1, 1
    month = _months().search(text)
    if not month:
        return None, None
    # Only a number beside the month is its day. Another may be that of a table.
    before = re.search(r"\b([0-3]?\d) ?(?:st|nd|rd|th|er)? (?:of |de )?$", text[: month.start()])
    day = before or re.match(r" ([0-3]?\d)(?!\d)", text[month.end() :])
    return month.lastindex, int(day[1]) if day else None


def is_numbered_month(label: str) -> bool:
    """Whether a label is a month such as `2023.11`. With a dash, `2010-11` may be two years."""
    match = re.fullmatch(r"([12]\d{3})([-./])(0[1-9]|1[0-2])", label)
    return match is not None and (match[2] == "." or int(match[1]) >= 2012)


@lru_cache(maxsize=4096)
def parse_date(label: str) -> tuple[int, float] | None:
    """The year of a label that names a day, a month or a season, and how much of it has gone.

    That is 0 on 1 January, 0.5 on 1 July and 1 on 31 December.
    """
    text = _NUMBER_MEETS_WORD.sub(" ", fold(label))
    years = set(_YEAR.findall(text))
    if len(years) != 1:
        return None
    year = int(years.pop())
    month, day = (int(label[-2:]), None) if is_numbered_month(label) else _month_and_day(text, year)
    if month is not None and 1 <= month <= 12:
        if not day:
            # A count of June or December is of that month's last day.
            day = 31 if month in (6, 12) else 1
        return year, (month - 1 + (day - 1) / 30) / 12
    if words("mid_year").search(text):
        return year, 0.5
    if words("end_year").search(text):
        return year, 1.0
    return None


def parse_year(cell: object) -> Span | str | None:
    """The calendar years in a label such as `2018 (p)`, `2016-2020` or `1 January 2021`.

    A date other than 1 January gives None, and a total gives `TOTAL`.
    """
    return _year(text_of(cell))


@lru_cache(maxsize=4096)
def _year(label: str) -> Span | str | None:
    text = _AFTER_A_YEAR.sub("", label.casefold())
    text = plain(_YEAR_WITH_THOUSANDS_MARK.sub(r"\1\2", text))
    if date := parse_date(text):
        year, elapsed = date
        return (year, year) if elapsed == 0 else None
    if period := _PERIOD.fullmatch(text):
        first, last = period.groups()
        if len(last) == 2:
            century = first[:2]
            last = century + last
        return (int(first), int(last)) if int(first) <= int(last) else None
    match = _ONE_YEAR.fullmatch(text)
    if match and not _NOT_A_YEAR.search(text):
        return int(match[1]), int(match[1])
    return TOTAL if is_total(label) else None
