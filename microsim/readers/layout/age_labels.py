"""The labels of one column or header row as ages, each read beside the others."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from microsim import limits
from microsim.labels.ages import OPEN, REMAINDER, Span, parse_age
from microsim.labels.text import TOTAL, fold, words
from microsim.readers.layout.keys import UNKNOWN, coded, numbers_in_date
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading

#: The age groups that a spreadsheet turns into dates, as it does 5-9 into 5 September.
_LIKE_DATES = ((1, 4), (5, 9), (10, 14))
#: A larger number is a code, and not an age.
_OLDEST = limits.AGE + 30
_CODE_OF_ALL_AGES = 999


def read_ages(
    labels: Sequence[str], table: SheetTable, reading: Reading, fractional: bool = False
) -> list[Any]:
    """For each label a span, `TOTAL` or `UNKNOWN`, or None if it is not an age.

    With `fractional`, 65.5 is an age too.
    """
    ages: list[Any] = [coded(parse_age, label) for label in labels]
    if None in ages and not fractional:
        undated = ["" if numbers_in_date(label) else label for label in labels]
        ages = _in_an_unknown_language(undated, ages)
    starts = {age[0] for age in ages if isinstance(age, tuple)}
    for position, label in enumerate(labels):
        if ages[position]:
            ages[position] = _checked(ages[position], label)
        elif fractional and re.fullmatch(r"\d+[.,]\d+", label):
            exact_age = float(label.replace(",", "."))
            ages[position] = (exact_age, exact_age)
        elif len(starts) > 2:
            ages[position] = _turned_into_date(label, starts, reading)
    ages = _without_overlaps(ages, reading)
    if table.source.open_age is not None and REMAINDER not in ages:
        ages = _opened_at(table.source.open_age, ages)
    return ages


def _checked(age: Span | str, label: str) -> Span | str | None:
    """Tell unknown ages from all ages, which `parse_age` does not, and codes from ages."""
    if age == TOTAL and words(UNKNOWN).fullmatch(fold(label.split(":")[-1])):
        return UNKNOWN
    if isinstance(age, tuple) and age[0] > _OLDEST:
        return TOTAL if age[0] == _CODE_OF_ALL_AGES else None
    return age


def _turned_into_date(label: str, starts: set[int], reading: Reading) -> Span | None:
    """The one age group that a date can have been, if no other label starts at its first age."""
    groups = [span for span in _LIKE_DATES if set(span) <= numbers_in_date(label)]
    if len(groups) != 1 or groups[0][0] in starts:
        return None
    reading.warn("has age groups under 15 that a spreadsheet turned into dates")
    return groups[0]


def _in_an_unknown_language(labels: Sequence[str], ages: list[Any]) -> list[Any]:
    """Fill in the ages whose words are not known: those that most labels share mean "years"."""
    wordings = [re.sub(r"[\d\W]+", "", label) for label in labels]
    usual_wording, times = Counter(wordings).most_common(1)[0]
    without_words = [
        parse_age(re.sub(r"\(.{0,200}\)|[^\W\d]+\.?|>", " ", label)) for label in labels
    ]
    ages = list(ages)
    if times > max(2, len(labels) / 2):
        for position, wording in enumerate(wordings):
            if not ages[position] and wording == usual_wording:
                ages[position] = without_words[position]
    return _with_outer_groups(ages, without_words)


def _with_outer_groups(ages: list[Any], without_words: list[Any]) -> list[Any]:
    """Unknown words mean "and over" just after the oldest age, and "under" beside the youngest."""
    spans = [age for age in ages if isinstance(age, tuple) and age != REMAINDER]
    if len(spans) <= 2:
        return ages
    youngest = min(first for first, _ in spans)
    oldest = max(last for _, last in spans)
    # After 90-95, which stops short of 95, the open group starts at 95.
    open_from = oldest if (oldest - 5, oldest) in spans else oldest + 1
    ages = list(ages)
    for position, span in enumerate(without_words):
        if ages[position] or not isinstance(span, tuple):
            continue
        if span[0] in (oldest, oldest + 1) and oldest >= 70:
            ages[position] = (open_from, OPEN)
        elif span == (youngest, youngest) and 0 < youngest <= 20 and position < 2:
            ages[position] = (0, youngest - 1)
    return ages


def _without_overlaps(ages: list[Any], reading: Reading) -> list[Any]:
    """Read 60-65, 65-70, … as 60-64, 65-69, … if all the groups touch, or if only 0-1 does."""
    groups: list[Span] = sorted({age for age in ages if isinstance(age, tuple) and age[0] < age[1]})
    touching = [group for group, following in pairwise(groups) if group[1] == following[0]]
    # "Under 60" stops short of the next group as it is.
    starts_under = len(groups) > 1 and groups[0] == (0, groups[1][0] - 1)
    are_round = all(first % 5 == last % 5 == 0 for first, last in touching)
    is_enough = len(touching) > (0 if are_round else 1)
    all_touch = is_enough and len(touching) == len(groups) - 1 - starts_under
    if not all_touch and touching != [(0, 1)]:
        return ages
    reading.note("read each age group as stopping short of its second age, where the next starts")
    if all_touch and groups[-1][1] != OPEN:
        touching.append(groups[-1])
    return [(age[0], age[1] - 1) if age in touching else age for age in ages]


def _opened_at(open_age: int, ages: list[Any]) -> list[Any]:
    """Make an open group of the narrowest span that starts at `open_age`."""
    candidates = [age for age in ages if isinstance(age, tuple) and age[0] == open_age]
    if not candidates:
        return ages
    narrowest = min(candidates)
    return [(age[0], OPEN) if age == narrowest else age for age in ages]
