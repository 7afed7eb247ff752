"""What a label says of its numbers, wherever it stands: `POP_85`, `Men, 2020`."""

import re
from dataclasses import dataclass
from functools import lru_cache

from microsim.labels import (
    TOTAL,
    WORDS,
    Span,
    fold,
    is_total,
    parse_age,
    parse_date,
    parse_sex,
    parse_year,
    plain,
    sex_named_in,
    words,
)

OTHER = "other"
#: The columns of a life table by their letters. A capital is another function, or the same one.
_LETTERS = {"q": "q", "Q": "q", "m": "mx", "M": "mx", "l": "lx", "L": "Lx", "e": "ex", "E": "ex"}
_LETTERS |= dict.fromkeys("dDpTaAN", OTHER)
_SYMBOL = re.compile(r"(?<![^\W\d_])n?([qQmMlLeEdDpTaAN])(?:[xX]|_x| ?\( ?[xX])(?![^\W\d_])")
_YEARS = re.compile(r"(?<![\d.,])(?:1[6-9]|2[0-3])\d\d(?:(?: ?- ?|/| to )(?:\d{4}|\d\d))?(?!\d)")


@dataclass(frozen=True)
class Meaning:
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


def _measure(label: str, text: str) -> tuple[str | None, bool]:
    bare = re.sub(r"^[n15] ?|\s", "", label) if len(label) < 8 else label
    if match := _SYMBOL.search(label) or _SYMBOL.fullmatch(bare):
        return _LETTERS[match[1]], True
    found = [(words(name, "measures").search(text), name) for name in WORDS["measures"]]
    # The first phrase counts, and of two that start together the longer.
    places = sorted((match.start(), -match.end(), name) for match, name in found if match)
    named = [name for *_, name in places if name != "mortality"]
    if places and places[0][2] == "mortality" and named[:1] not in (["q"], ["mx"]):
        return "mortality", False
    return named[0] if named else None, False


@lru_cache(maxsize=16384)
def meaning(label: str) -> Meaning:
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label[:400])
    text = fold(label)
    if isinstance(age := parse_age(label), tuple):
        return Meaning(age=age)
    measure, symbol = _measure(label, text)
    rest = plain(_SYMBOL.sub(" ", label)).replace("_", " ")
    years = {*_YEARS.findall(rest)}
    year = label if parse_date(label) else years.pop() if len(years) == 1 else None
    if year and not parse_date(year) and not parse_year(year):
        year = None
    sex = sex_named_in(text, TOTAL) or (text if parse_sex(text) in ("female", "male") else None)
    rest = "" if sex == text else _YEARS.sub(" ", rest)
    known = [words(name) for name in ("both", "female", "male")]
    for pattern in [*known, *(words(name, "measures") for name in WORDS["measures"])]:
        rest = pattern.sub(" ", rest)
    # A letter is a sex only where little else is said, as in `F_65` or `mx M`.
    if not sex and (match := re.fullmatch(r"\W*([fmh])(\W*|[\W\d].*\d.*)|(.*\d)\W*([fmh])", rest)):
        sex, rest = match[1] or match[4], match[2] or match[3] or ""
    bare = re.sub(r"[(),:;]|\b(at|a(?= \d+ ans)|des|estimated?|persons)\b", " ", rest)
    bare = words("total").sub(" ", bare)
    total = any(map(is_total, re.split("[;,]", label))) or bool(words("total").search(text))
    age = (0, 0) if measure == "ex" and re.search("birth|naissance", rest) else parse_age(bare)
    if isinstance(age, tuple):
        return Meaning(sex, age, year, measure, symbol, total)
    rest = "" if year == label else " ".join(words("filler").sub(" ", fold(rest)).split())
    return Meaning(sex, None, year, measure, symbol, total, rest)
