"""The labels of one column or header row as sexes, ages or years, each read beside the others."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.labels import (
    OPEN,
    REMAINDER,
    TOTAL,
    Span,
    fold,
    month_in,
    parse_age,
    parse_date,
    parse_sex,
    parse_year,
    text_of,
    words,
)
from microsim.readers.layout.plain_table import Table, mapped
from microsim.readers.reading import Reading

#: The label of persons whose age or sex is not known, and that of a row that is not wanted.
UNKNOWN, SKIPPED = "unknown", "skipped"
SPANS = ("year", "age", "birth_year")
#: What stands for the first and last year of a span that is none.
SPANLESS = {TOTAL: -2, UNKNOWN: -3}
_EXAMPLES = {
    "age": "65, 65-69 or 85+, in completed years",
    "year": "2015 or 2016-2020",
    "birth_year": "1955",
    "sex": 'female or male, or say which value is female with female = "…"',
}
#: The code of men, then that of women, where a column has both.
_CODES = {("1", "2"), ("3000", "4000"), ("h", "m"), ("m", "k"), ("m", "z")}


def not_understood(place: str, key: str, text: str) -> InputError:
    problem = f"the {key} {text!r} is not understood" if text else f"has no {key}"
    if key == "age" and _day_and_month(text):
        problem += ": it seems to be an age group that a spreadsheet turned into a date"
    cure = f"Write it as {_EXAMPLES[key]}" if key in _EXAMPLES else "Fill it in"
    return InputError(f"{place}: {problem}. {cure}")


def coded(parse: Callable[[str], Any], label: str) -> Any:
    """A label, or else either half of one that is written as `code: name`."""
    return parse(label) or next(filter(None, map(parse, label.split(":", 1)[::-1])), None)


def read_sexes(labels: Sequence[str], table: Table, reading: Reading) -> list[Any]:
    """`female`, `male` or `TOTAL`. Codes 1 and 2 are understood; most others must be told."""
    folded = [fold(label).removesuffix(" 0") for label in labels]
    distinct = [label for label in dict.fromkeys(folded) if label]
    female, codes = table.source.female, {}
    if female is not None:
        rest = [label for label in distinct if label != fold(female) and parse_sex(label) != TOTAL]
        if len(rest) > 1:
            hint = "Keep two with where" if fold(female) in distinct else suggest(female, distinct)
            raise table.error(f"female is {female!r}, and the sexes are {listed(distinct)}. {hint}")
        codes = {fold(female): "female"} | dict.fromkeys(rest, "male")
    elif "f" not in distinct:
        for men, women in _CODES:
            if {men, women} <= {*distinct} or distinct == [women] == ["2"]:
                reading.note(f"read sex {men.upper()} as male and {women.upper()} as female")
                codes = {men: "male", women: "female"}
                # One more code is that of both together, which the totals then bear out.
                if len(more := {*distinct} - {*codes}) == 1 and {*more} <= {*"039", "t001038"}:
                    codes[more.pop()] = TOTAL
    return [
        codes.get(word)
        or coded(parse_sex, label)
        or (UNKNOWN if word in ("u", "x") or words(UNKNOWN).fullmatch(word) else None)
        for word, label in zip(folded, labels, strict=True)
    ]


def parse_sexes(table: Table, cells: pd.Series, reading: Reading) -> pd.Series:
    """A column of a table of persons as `female`, `male` or `TOTAL`."""
    texts = mapped(cells, text_of)
    labels = list(texts.unique())
    sexes = dict(zip(labels, read_sexes(labels, table, reading), strict=True))
    for label, sex in sexes.items():
        if sex in (None, UNKNOWN) or (sex == TOTAL and label.isdigit()):
            raise not_understood(
                f"{table.sheet.label}, row {texts.eq(label).idxmax()}", "sex", label
            )
    return mapped(texts, sexes.get)


def _day_and_month(label: str) -> set[int]:
    """The numbers in a date such as `05-Sep`, `Oct-14` or `2014-10-01`."""
    numbers = {int(number) % 100 for number in re.findall(r"\d{1,4}", label)}
    if re.fullmatch(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}( 00:00:00)?", label):
        return numbers
    month = re.fullmatch(r"\d\d? \w+|\w+ \d\d", fold(label)) and month_in(fold(label))
    return numbers | {month} if month else set()


def _from_their_likes(labels: Sequence[str], ages: list[Any]) -> list[Any]:
    """Ages in an unknown language: words that most labels share mean no more than "years"."""
    wording = [re.sub(r"[\d\W]+", "", label) for label in labels]
    usual, times = Counter(wording).most_common(1)[0]
    bare = [parse_age(re.sub(r"\(.{0,200}\)|[^\W\d]+\.?|>", " ", label)) for label in labels]
    ages = [
        age or (span if word == usual and times > max(2, len(labels) / 2) else None)
        for age, span, word in zip(ages, bare, wording, strict=True)
    ]
    spans = [age for age in ages if isinstance(age, tuple) and age != REMAINDER]
    first, last = min(spans, default=(0, 0))[0], max((end for _, end in spans), default=0)
    for at, span in enumerate(bare if len(spans) > 2 else ()):
        # Other words beside the next age after the last, or beside the first, open or close them.
        if not ages[at] and isinstance(span, tuple):
            if span[0] in (last, last + 1) and last >= 70:
                # After 90-95, which stops short of 95, it starts at 95.
                ages[at] = (last + ((last - 5, last) not in spans), OPEN)
            elif span == (first, first) and 0 < first <= 20 and at < 2:
                ages[at] = (0, first - 1)
    return ages


def read_ages(
    labels: Sequence[str], table: Table, reading: Reading, fractional: bool = False
) -> list[Any]:
    """Spans, `TOTAL`, `UNKNOWN`, or None for what is not an age."""
    ages: list[Any] = [coded(parse_age, label) for label in labels]
    if None in ages and not fractional:
        dated = [bool(_day_and_month(label)) for label in labels]
        ages = _from_their_likes(
            [x * (not date) for x, date in zip(labels, dated, strict=True)], ages
        )
    starts = {age[0] for age in ages if isinstance(age, tuple)}
    for at, (label, age) in enumerate(zip(labels, ages, strict=True)):
        if not age and fractional and re.fullmatch(r"\d+[.,]\d+", label):
            ages[at] = (float(label.replace(",", ".")),) * 2
        elif not age and len(starts) > 2:
            groups = [
                span for span in ((1, 4), (5, 9), (10, 14)) if {*span} <= _day_and_month(label)
            ]
            if len(groups) == 1 and groups[0][0] not in starts:
                ages[at] = groups[0]
                reading.warn("has age groups under 15 that a spreadsheet turned into dates")
        elif age == TOTAL and words(UNKNOWN).fullmatch(fold(label.split(":")[-1])):
            ages[at] = UNKNOWN
        elif isinstance(age, tuple) and age[0] > limits.AGE + 30:
            ages[at] = TOTAL if age[0] == 999 else None
    spans: list[Span] = sorted({age for age in ages if isinstance(age, tuple) and age[0] < age[1]})
    touching = [one for one, after in pairwise(spans) if one[1] == after[0]]
    if touching == [(0, 1)] or 1 < len(touching) == len(spans) - 1:
        reading.note(
            "read each age group as stopping short of its second age, where the next starts"
        )
        ages = [(age[0], age[1] - 1) if age in touching else age for age in ages]
        if len(touching) > 1 and spans[-1][1] != OPEN:
            ages = [(age[0], age[1] - 1) if age == spans[-1] else age for age in ages]
    start = table.source.open_age if REMAINDER not in ages else None
    opened = min((age for age in ages if isinstance(age, tuple) and age[0] == start), default=None)
    return [(age[0], OPEN) if age and age == opened else age for age in ages]


def read_years(
    labels: Sequence[str], reading: Reading, counted: bool, across: bool
) -> tuple[list[Any], bool]:
    """Spans, and whether a population that was `counted` on some day is that of mid-year."""
    years: list[Any] = [coded(parse_year, label) for label in labels]
    dates = {at: date for at, label in enumerate(labels) if (date := parse_date(label))}
    bare = any(isinstance(year, tuple) and at not in dates for at, year in enumerate(years))
    if bare and across and counted and None in years:
        # A census or a base date among the years.
        reading.note("left out the counts of other days of the year")
        return [year or (SKIPPED if at in dates else None) for at, year in enumerate(years)], False
    if bare or not any(part for _, part in dates.values()):
        return years, False
    # Of several dates in a year, the best is 1 January or its eve, and then 1 July or its eve.
    ranks = {
        at: min(abs(part - round(part)), abs(part - 0.5) + 0.02) for at, (_, part) in dates.items()
    }
    best = min(ranks, key=ranks.__getitem__)
    half = round(2 * dates[best][1])
    for at, (year, part) in dates.items():
        year += counted and round(2 * part) == 2
        alike = ranks[at] < ranks[best] + 0.01 and round(2 * part) % 2 == half % 2
        years[at] = (year, year) if alike or not counted else SKIPPED
    if counted:
        read = f"took {labels[best]!r} for 1 {'July' if half == 1 else 'January'} {years[best][0]}"
        (reading.warn if ranks[best] > 0.04 else reading.note)(read)
        if SKIPPED in years:
            reading.note("left out the counts of other days of the year")
    return years, counted and half == 1
