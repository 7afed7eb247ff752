"""What a label says of its numbers, wherever it stands: `POP_85`, `Men, 2020`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from microsim.labels.ages import Span, parse_age
from microsim.labels.dates import parse_date, parse_year
from microsim.labels.sexes import parse_sex, sex_named_in, with_sexes_spelled_out
from microsim.labels.text import TOTAL, WORDS, fold, is_total, plain, words

#: A measure that is recognised, but that no table is read for.
OTHER = "other"
#: The columns of a life table by their letters. A capital is another function, or the same one.
_LETTERS = {"q": "q", "Q": "q", "m": "mx", "M": "mx", "l": "lx", "L": "Lx", "e": "ex", "E": "ex"}
_LETTERS |= dict.fromkeys("dDpTaAN", OTHER)
#: Such a letter as a word of its own, as in `qx`, `nqx`, `q_x` or `q(x)`.
_SYMBOL = re.compile(r"(?<![^\W\d_])n?([qQmMlLeEdDpTaAN])(?:[xX]|_x| ?\( ?[xX])(?![^\W\d_])")
#: A label under this length may be a symbol with spaces in it, or with its width, as in `5 q x`.
_SHORT_LABEL = 8
#: Only this much of a label is looked at.
_LONGEST_LABEL = 400
#: A year, or a period such as 2016-2020 or 2019/20.
_YEARS = re.compile(r"(?<![\d.,])(?:1[6-9]|2[0-3])\d\d(?:(?: ?- ?|/| to )(?:\d{4}|\d\d))?(?!\d)")
#: The place in `popMale` where a word starts.
_INNER_CAPITAL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
#: A letter is a sex only where it stands alone or beside a number, as in `F_65` or `65 M`.
_LETTER_FIRST = re.compile(r"\W*(?P<sex>[fmh])(?P<rest>\W*|[\W\d].*\d.*)")
_LETTER_LAST = re.compile(r"(?P<rest>.*\d)\W*(?P<sex>[fmh])")
#: What may stand around an age in a longer label, as in `Estimated persons at 65`.
_AROUND_AN_AGE = re.compile(r"[(),:;]|\b(at|a(?= \d+ ans)|des|estimated?|persons)\b")
#: Words for a sex that more often mean something else, as in "No." and "man-hours".
_SHORT_WORD = re.compile(r"(?i)^\W*nok?\W*$|(?<![^\W_])man(?![^\W_])")


@dataclass(frozen=True)
class Meaning:
    """All that one label says. Whatever it does not say is None."""

    #: A word or a letter for `parse_sexes`, or `TOTAL` for both.
    sex: str | None = None
    age: Span | None = None
    #: A year, a period or a date, as text for `parse_years`.
    year: str | None = None
    measure: str | None = None
    #: Whether the measure is given by its symbol, which outranks any words around it.
    symbol: bool = False
    total: bool = False
    #: The words that are left, which may name a group or a state.
    rest: str = ""


def _measure_by_symbol(label: str) -> str | None:
    match = _SYMBOL.search(label)
    if not match and len(label) < _SHORT_LABEL:
        match = _SYMBOL.fullmatch(re.sub(r"^[n15] ?|\s", "", label))
    return _LETTERS[match[1]] if match else None


def _measure_in_words(folded: str) -> str | None:
    """The measure that is named first; of two phrases that start together, the longer."""
    phrases: list[tuple[int, int, str]] = []
    for name in WORDS["measures"]:
        if match := words(name, "measures").search(folded):
            phrases.append((match.start(), -len(match[0]), name))
    named = [name for _, _, name in sorted(phrases)]
    if not named:
        return None
    # "Mortality" does not say whether it is of probabilities or of rates, but the next phrase may.
    if named[0] == "mortality" and len(named) > 1 and named[1] in ("q", "mx"):
        return named[1]
    return named[0]


def _year_in(label: str, unread: str) -> str | None:
    """The whole label if it is a date, or else its year or period if it has exactly one."""
    if parse_date(label):
        return label
    years: set[str] = set(_YEARS.findall(unread))
    if len(years) != 1:
        return None
    year = years.pop()
    return year if parse_date(year) or parse_year(year) else None


def _sex_in_words(folded: str) -> str | None:
    if sex := sex_named_in(folded, both=TOTAL):
        return sex
    if folded in ("no", "nok"):
        return "female"
    return folded if parse_sex(folded) in ("female", "male") else None


def _without_sexes_and_measures(text: str) -> str:
    for name in ("both", "female", "male"):
        text = words(name).sub(" ", text)
    for name in WORDS["measures"]:
        text = words(name, "measures").sub(" ", text)
    return text


def _age_in(unread: str, measure: str | None) -> Span | None:
    if measure == "ex" and re.search("birth|naissance", unread):
        return 0, 0
    age = parse_age(words("total").sub(" ", _AROUND_AN_AGE.sub(" ", unread)))
    return age if isinstance(age, tuple) else None


def _speaks_of_a_total(label: str) -> bool:
    parts = re.split("[;,]", label)
    return any(is_total(part) for part in parts) or bool(words("total").search(fold(label)))


@lru_cache(maxsize=16384)
def meaning(label: str) -> Meaning:
    """Take the measure, the year and the sex out of a label. What is left may be an age."""
    label = with_sexes_spelled_out(_INNER_CAPITAL.sub(" ", label[:_LONGEST_LABEL]))
    only_an_age = parse_age(label)
    if isinstance(only_an_age, tuple):
        return Meaning(age=only_an_age)

    folded = fold(label)
    by_symbol = _measure_by_symbol(label)
    measure = by_symbol or _measure_in_words(folded)
    unread = plain(_SYMBOL.sub(" ", label)).replace("_", " ")

    year = _year_in(label, unread)
    sex = _sex_in_words(folded)
    unread = "" if sex == folded else _YEARS.sub(" ", unread)
    unread = _without_sexes_and_measures(unread)
    if not sex and (letter := _LETTER_FIRST.fullmatch(unread) or _LETTER_LAST.fullmatch(unread)):
        sex, unread = letter["sex"], letter["rest"]

    age = _age_in(unread, measure)
    if age is not None or year == label:
        rest = ""
    else:
        rest = " ".join(words("filler").sub(" ", fold(unread)).split())
    return Meaning(
        sex=sex,
        age=age,
        year=year,
        measure=measure,
        symbol=by_symbol is not None,
        total=_speaks_of_a_total(label),
        rest=rest,
    )


def sexes_among(labels: Iterable[str]) -> dict[str, str]:
    """The sex of each label that names one. A short word does so only beside its opposite."""
    sexes = {label: sex for label in labels if (sex := meaning(label).sex)}
    sure = {sex for label, sex in sexes.items() if not _SHORT_WORD.search(label)}
    has_both = len(set(sexes.values()) - {TOTAL}) > 1
    return {
        label: sex
        for label, sex in sexes.items()
        if not _SHORT_WORD.search(label) or sex == TOTAL or (has_both and sex not in sure)
    }
