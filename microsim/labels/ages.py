"""The ages that a label such as `65-69` or `85 and over` covers."""

import html
import re
from functools import cache, lru_cache
from typing import Final, NamedTuple, TypeAlias

from microsim.labels.text import TOTAL, WORDS, any_of, fold, is_total, plain, text_of, words

#: The first and last whole year of age, or of the calendar.
Span: TypeAlias = tuple[int, int]

#: The last age of an open group such as 85+.
OPEN: Final = 999
#: An open group that starts wherever the other ages of its series end. Its first age is not known
#: until the whole table has been read, and is negative until then.
REMAINDER: Final = (-1, OPEN)

#: A remark in brackets, the mark of a footnote, or a row of dots, at the end of a label.
_FOOTNOTE = re.compile(
    r"(?<=\w) \(\D[^()]{12,}\)$|(?<=.)(\(\w\)|\[(note )?\w\]|[*¹²³⁴]+|[ .]{2,})$"
)
_INTERVAL = re.compile(r"\[(?P<first>\d{1,3})[,;] ?(?P<end>\d{1,3}|inf)(?P<bracket>[)\[\]])")
#: An age that a spreadsheet has written as 6.5E+01.
_SCIENTIFIC = re.compile(r"\d([.,]\d+)?e\+?0*[012]")
#: What follows the number in `65-year`, `65.0` and `65ans`, to be replaced by a space.
_AFTER_AN_AGE = re.compile(r"(?<=\d)-(?=[a-z]{4})|(?<=\d)[.,]0+$|(?<=\d)(?=[a-z])")


class _AgeForms(NamedTuple):
    """The patterns of an age or an age group, once words such as "years" have been taken out."""

    #: `65`, `65-69`, `65 to 69`.
    closed: re.Pattern[str]
    #: `65 to under 70`.
    short_of: re.Pattern[str]
    #: `85+`, `85 and over`, `>= 85`.
    at_least: re.Pattern[str]
    #: `< 5`, `under 5`.
    under: re.Pattern[str]
    #: `<= 4`, `4 or less`.
    at_most: re.Pattern[str]


@cache
def _age_forms() -> _AgeForms:
    age = r"(\d{1,3})"
    to, to_under, and_, over, under, or_less = (
        any_of(WORDS[name]) for name in ("to", "to_under", "and", "over", "under", "or_less")
    )
    return _AgeForms(
        closed=re.compile(rf"{age}(?: ?(?:-|{to}| ) ?{age})?"),
        short_of=re.compile(rf"{age} ?(?:{to_under}|- ?<) ?{age}"),
        at_least=re.compile(rf"{age} ?(?:{and_} ?)?(?:[-+~]|{over})|(?:>=|≥|ge) ?{age}"),
        under=re.compile(rf"(?:<|{under}) ?{age}|{age} ?{any_of(WORDS['short_of'])}"),
        at_most=re.compile(rf"(?:<=|≤|le|{any_of(WORDS['up_to'])}) ?{age}|{age} {and_} {or_less}"),
    )


def parse_age(cell: object) -> Span | str | None:
    """The ages that a label covers, or `TOTAL` for all or unknown ages."""
    return _age(text_of(cell))


@lru_cache(maxsize=4096)
def _age(label: str) -> Span | str | None:
    if not re.search(r"\d", label) or is_total(label):
        return _age_in_words(label)
    # Marks of footnotes go first, since a raised digit would join the age.
    text = _FOOTNOTE.sub("", label)
    text = plain(html.unescape(text)).replace("_", " ").lstrip("'. ").rstrip("'")
    interval = _INTERVAL.fullmatch(text)
    span = _span_of_interval(interval) if interval else _span_of_ages(_without_filler(text))
    if span is None:
        return None
    first, last = span
    return span if first <= last else None


def _age_in_words(label: str) -> Span | str | None:
    text = fold(label)
    if words("open_class").fullmatch(text):
        return REMAINDER
    if words("birth").fullmatch(text):
        return 0, 0
    if is_total(label) or words("unknown").fullmatch(text):
        return TOTAL
    return None


def _span_of_interval(interval: re.Match[str]) -> Span:
    """`[65,69]` includes its end, and `[65,70)` and `[65;70[` do not."""
    first = int(interval["first"])
    if interval["end"] == "inf":
        return first, OPEN
    end = int(interval["end"])
    return first, end if interval["bracket"] == "]" else end - 1


def _without_filler(text: str) -> str:
    """A label of ages with its numbers written plainly, and no word such as "aged" or "years"."""
    if _SCIENTIFIC.fullmatch(text):
        text = text_of(round(float(text.replace(",", ".")), 9))
    text = _AFTER_AN_AGE.sub(" ", text)
    text = words("age_filler").sub(" ", text)
    return " ".join(text.split()).rstrip(" .")


def _span_of_ages(text: str) -> Span | None:
    forms = _age_forms()
    if match := forms.closed.fullmatch(text):
        return int(match[1]), int(match[2] or match[1])
    if match := forms.short_of.fullmatch(text):
        return int(match[1]), int(match[2]) - 1
    if match := forms.at_most.fullmatch(text):
        return 0, int(match[1] or match[2])
    if match := forms.at_least.fullmatch(text):
        return int(match[1] or match[2]), OPEN
    if match := forms.under.fullmatch(text):
        return 0, int(match[1] or match[2]) - 1
    return None


def span_text(first: int, last: int) -> str:
    """A span as people write it: `65`, `65-69` or `85+`."""
    if last == OPEN:
        return f"{first}+"
    return str(first) if first == last else f"{first}-{last}"
