"""The labels of one column or header row as sexes or years, each read beside the others.

A key is what tells the rows of a tidy table apart: sex, age, year, group or state. One label often
does not say enough: `M` is men beside `F`, and women beside `H`. Ages are in `age_labels.py`.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.labels.dates import is_numbered_month, month_in, parse_date, parse_year
from microsim.labels.sexes import parse_sex
from microsim.labels.text import TOTAL, fold, text_of, words
from microsim.readers.layout.cell_text import mapped
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema

#: The label of persons whose age or sex is not known.
UNKNOWN = "unknown"
#: The label of a row that is not wanted.
SKIPPED = "skipped"
#: The keys whose labels are spans, with a first and a last year.
SPANS = ("year", "age", "birth_year")
#: What a column of spans holds for a label that is not one.
SPANLESS = {TOTAL: -2, UNKNOWN: -3}

_EXAMPLES = {
    "age": "65, 65-69 or 85+, in completed years",
    "year": "2015 or 2016-2020",
    "birth_year": "1955",
    "sex": 'female or male, or say which value is female with female = "…"',
}
#: The code of men, then that of women, where a column has both.
_SEX_CODES = (("1", "2"), ("3000", "4000"), ("h", "m"), ("m", "k"), ("m", "z"))
_CODES_OF_BOTH_SEXES = {"0", "3", "9", "t001038"}

# These three are parts of a year, of which a week is 0.02.
#: 1 July counts as this far from 1 January, which is therefore preferred.
_JULY_HANDICAP = 0.02
#: Dates that differ by less are the same day of the year, as 31 December and 1 January are.
_SAME_DAY = 0.01
#: A date that is moved by more gets a warning.
_FAR = 0.04


def not_understood(place: str, key: str, text: str) -> InputError:
    problem = f"the {key} {text!r} is not understood" if text else f"has no {key}"
    if key == "age" and numbers_in_date(text):
        problem += ": it seems to be an age group that a spreadsheet turned into a date"
    cure = f"Write it as {_EXAMPLES[key]}" if key in _EXAMPLES else "Fill it in"
    return Refusal(f"{place}: {problem}", cure, of_layout=True)


def numbers_in_date(label: str) -> set[int]:
    """The numbers in a date such as `05-Sep`, `Oct-14` or `2014-10-01`; none in other labels."""
    numbers = {int(number) % 100 for number in re.findall(r"\d{1,4}", label)}
    if re.fullmatch(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}( 00:00:00)?", label):
        return numbers
    if re.fullmatch(r"\d\d? \w+|\w+ \d\d", fold(label)) and (month := month_in(fold(label))):
        return numbers | {month}
    return set()


def coded(parse: Callable[[str], Any], label: str) -> Any:
    """What `parse` makes of a label; or else of the name, then the code, in `code: name`."""
    if parsed := parse(label):
        return parsed
    if ":" not in label:
        return None
    code, name = label.split(":", 1)
    return parse(name) or parse(code)


def read_sexes(labels: Sequence[str], table: SheetTable, reading: Reading) -> list[Any]:
    """For each label `female`, `male`, `TOTAL` or `UNKNOWN`, or None if it is not understood.

    Codes 1 and 2 are understood; most others need the source's `female`.
    """
    # The code 1.0 is folded to "1 0".
    folded = [fold(label).removesuffix(" 0") for label in labels]
    distinct = [word for word in dict.fromkeys(folded) if word]
    if table.source.female is not None:
        codes = _stated_codes(table.source.female, distinct, table)
    else:
        codes = _usual_codes(distinct, reading)
    sexes = []
    for word, label in zip(folded, labels, strict=True):
        sex = codes.get(word) or coded(parse_sex, label)
        if not sex and (word in ("u", "x") or words(UNKNOWN).fullmatch(word)):
            sex = UNKNOWN
        sexes.append(sex)
    return sexes


def _stated_codes(female: str, distinct: list[str], table: SheetTable) -> dict[str, str]:
    """The source names the code of women, so the one other code is that of men."""
    others = [word for word in distinct if word != fold(female) and parse_sex(word) != TOTAL]
    if len(others) > 1:
        hint = "Keep two with where" if fold(female) in distinct else suggest(female, distinct)
        raise table.error(f"female is {female!r}, and the sexes are {listed(distinct)}. {hint}")
    return {fold(female): "female"} | dict.fromkeys(others, "male")


def _usual_codes(distinct: list[str], reading: Reading) -> dict[str, str]:
    """The sex of each code, if a column has one of the pairs that offices use, and no F."""
    codes: dict[str, str] = {}
    if "f" in distinct:
        return codes
    for men, women in _SEX_CODES:
        only_women = women == "2" and distinct == ["2"]
        if only_women or (men in distinct and women in distinct):
            reading.note(f"read sex {men.upper()} as male and {women.upper()} as female")
            codes = {men: "male", women: "female"}
            # One more code is that of both together, which the totals then bear out.
            others = [word for word in distinct if word not in codes]
            if len(others) == 1 and others[0] in _CODES_OF_BOTH_SEXES:
                codes[others[0]] = TOTAL
    return codes


def parse_sexes(table: SheetTable, cells: pd.Series, reading: Reading) -> pd.Series:
    """A column of a table of persons as `female`, `male` or `TOTAL`."""
    texts = mapped(cells, text_of)
    labels = list(texts.unique())
    sexes = dict(zip(labels, read_sexes(labels, table, reading), strict=True))
    for label, sex in sexes.items():
        # Among persons, a third code such as 9 is a missing answer and not a total.
        if sex in (None, UNKNOWN) or (sex == TOTAL and label.isdigit()):
            row = texts.eq(label).idxmax()
            raise not_understood(f"{table.sheet.label}, row {row}", "sex", label)
    return mapped(texts, sexes.get)


class YearLabels(NamedTuple):
    #: For each label a span, `TOTAL` or `SKIPPED`, or None if it is not understood.
    years: list[Any]
    #: Whether they are the dates of persons who were counted in the middle of the year.
    mid_year: bool = False


class _Date(NamedTuple):
    year: int
    #: How much of the year has gone, from 0 to 1.
    elapsed: float

    @property
    def half_years(self) -> int:
        """The nearest of 1 January (0), 1 July (1) and the next 1 January (2)."""
        return round(2 * self.elapsed)

    @property
    def distance(self) -> float:
        """How far it is from a day that a population can be read for, in years."""
        from_january = abs(self.elapsed - round(self.elapsed))
        return min(from_january, abs(self.elapsed - 0.5) + _JULY_HANDICAP)


def are_dates(labels: Sequence[str]) -> bool:
    """Whether some labels name days or months, and none is a bare year."""
    undated = [label for label in labels if not parse_date(label)]
    has_bare_years = any(isinstance(coded(parse_year, label), tuple) for label in undated)
    return len(undated) < len(labels) and not has_bare_years


def read_years(
    labels: Sequence[str], reading: Reading, schema: Schema, across: bool, is_settled: bool = False
) -> YearLabels:
    """Years, periods and dates as spans of years. Labels run `across` if they are a header's.

    The day `is_settled` if the source has said whether it is mid-year.
    """
    is_population = schema.values[0] == "population"
    years: list[Any] = [coded(parse_year, label) for label in labels]
    dates = {at: _Date(*date) for at, label in enumerate(labels) if (date := parse_date(label))}
    if not are_dates(labels):
        if dates and across and is_population and None in years:
            # A census or a base date among the years.
            reading.note("left out the counts of other days of the year")
            for position in dates:
                years[position] = years[position] or SKIPPED
        return YearLabels(years)
    if all(date.elapsed == 0 for date in dates.values()):
        return YearLabels(years)
    if not schema.is_of_a_day:
        for position, date in dates.items():
            years[position] = (date.year, date.year)
        return YearLabels(years)

    best = min(dates, key=lambda position: dates[position].distance)
    mid_year = dates[best].half_years == 1
    for position, date in dates.items():
        year = date.year + 1 if date.half_years == 2 else date.year
        years[position] = (year, year)
        # A population is read for one day of each year. A month does not say which its day is, so
        # the choice among months is left to the user.
        is_as_near = date.distance < dates[best].distance + _SAME_DAY
        is_like_the_best = (date.half_years == 1) == mid_year and (
            is_as_near or is_numbered_month(labels[position])
        )
        if is_population and not is_like_the_best:
            years[position] = SKIPPED
            reading.note("left out the counts of other days of the year")
    if schema.counts_or_shares and len({date.half_years == 1 for date in dates.values()}) > 1:
        reading.warn(
            f"has dates near 1 January and near 1 July, and all are read like {labels[best]!r}. If "
            "they are of counts, give each kind as a table of its own, chosen with where"
        )
    day = f"1 {'July' if mid_year else 'January'} {years[best][0]}"
    matters = is_population or dates[best].half_years == 2
    reading.note(f"took {labels[best]!r} for {day}")
    if matters and dates[best].distance > _FAR and not is_settled:
        reading.guessed(f"took {labels[best]!r} for {day}", f"mid_year = {str(mid_year).lower()}")
    return YearLabels(years, mid_year)
