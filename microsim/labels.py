"""The ways in which people write sexes, ages, years and totals, with the words of `words.toml`."""

import html
import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Final, TypeAlias

#: The first and last whole year of age, or of the calendar.
Span: TypeAlias = tuple[int, int]

#: The last age of an open group such as 85+.
OPEN: Final = 999
#: An open group that starts wherever the other ages of its series end.
REMAINDER: Final = (-1, OPEN)
TOTAL: Final = "total"
#: Two letters in a row, which tell a word from a number such as 1e-3.
WORD = r"[^\W\d]{2}"
#: Full-width digits and their marks, as East Asian keyboards type them.
NARROW = {ord(sign) + 0xFEE0: sign for sign in "0123456789.+-%"}
WORDS = tomllib.loads((Path(__file__).parent / "data" / "words.toml").read_text("utf-8"))


def text_of(cell: object) -> str:
    """A cell as trimmed text, where a whole number has no decimals and a missing value is empty."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    text = "" if cell is None or str(cell) in ("<NA>", "NaT") else str(cell)
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).translate(NARROW)
    return " ".join(text.split())


def plain(text: str) -> str:
    """Text without case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub("[\u2010-\u2015\u2212]", "-", text)


def fold(cell: object) -> str:
    """A label without case, accents or punctuation, other than the sign of a number."""
    return _folded(text_of(cell))


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    return " ".join(re.findall(r"^-\d+|[^\W_]+", plain(text)))


def _either(listing: str) -> str:
    either = "(" + "|".join(re.split(r", |\n", plain(listing).strip())) + ")"
    return re.sub(r"\((?!\?)", "(?:", either)


@cache
def words(name: str, section: str = "") -> re.Pattern[str]:
    """A list of `words.toml`, to find in folded text. Chinese and Japanese need no spaces."""
    listing = (WORDS[section] if section else WORDS).get(name, fold(name))
    return re.compile(rf"(?<![a-z\u0370-\u052f]){_either(listing)}(?![a-z\u0370-\u052f])")


def is_total(cell: object) -> bool:
    text = fold(cell)
    whole = text in ("t", "tot", "mf", "hm", "persons", "personer") or words("both").fullmatch(text)
    return bool(whole or words("total").match(text))


def ends_in_total(label: str) -> bool:
    """Whether a label is a total's, after any code or name, as in `T: All` or `Sex - Total`."""
    return any(map(is_total, re.split(":| - ", label))) or fold(label).endswith(" total")


def parse_sex(cell: object) -> str | None:
    """`female`, `male` or `TOTAL` for a word. Codes depend on their column, and give None."""
    word = re.sub(r"^(\d|[fmt]|sexe?|sexo) (?=\D)| (sexe?|\d)$", "", fold(cell))
    if word in ("f", "w", "fmle") or words("female").fullmatch(word):
        return "female"
    if word in ("m", "h", "mle") or words("male").fullmatch(word):
        return "male"
    named = sex_named_in(word, TOTAL)
    return named or TOTAL if is_total(word) or named == TOTAL else None


def sex_named_in(text: str, both: str | None = None) -> str | None:
    """The one sex that a title or a file's name speaks of; `both` if it speaks of both."""
    # HMD names its life tables fltper and mltper, and Spanish insurers theirs PERF and PERM.
    text = re.sub(r"\bfltper\b|\bperf ?\d+\w?", "female", fold(text))
    text = re.sub(r"\bmltper\b|\bperm ?\d+\w?", "male", text).replace("isle of man", "")
    named = [sex for sex in ("female", "male") if words(sex).search(text)]
    if len(named) == 2 or words("both").search(text):
        return both
    return named[0] if named else None


@cache
def _age_forms() -> list[re.Pattern[str]]:
    to, also, over, under = (_either(WORDS[name]) for name in ("to", "and", "over", "under"))
    forms = [
        rf"(\d{{1,3}})(?: ?(?:-|{to}| ) ?(\d{{1,3}}))?",
        rf"(\d{{1,3}}) ?(?:{_either(WORDS['to_under'])}|- ?<) ?(\d{{1,3}})",
        rf"(\d{{1,3}}) ?(?:{also} ?)?(?:[-+~]|{over})|(?:>=|≥|ge) ?(\d{{1,3}})",
        rf"(?:<|{under}) ?(\d{{1,3}})",
        rf"(?:<=|≤|le) ?(\d{{1,3}})|(\d{{1,3}}) {also} {_either(WORDS['or_less'])}",
    ]
    return [re.compile(form) for form in forms]


def parse_age(cell: object) -> Span | str | None:
    """The ages that a label covers, or `TOTAL` for all or unknown ages."""
    return _age(text_of(cell))


@lru_cache(maxsize=4096)
def _age(label: str) -> Span | str | None:
    if not re.search(r"\d", label) or is_total(label):
        if words("open_class").fullmatch(fold(label)):
            return REMAINDER
        if words("birth").fullmatch(fold(label)):
            return 0, 0
        return TOTAL if is_total(label) or words("unknown").fullmatch(fold(label)) else None
    # Marks of footnotes go first, since a raised digit would join the age.
    text = re.sub(
        r"(?<=\w) \(\D[^()]{12,}\)$|(?<=.)(\(\w\)|\[(note )?\w\]|[*¹²³⁴]+|[ .]{2,})$", "", label
    )
    text = plain(html.unescape(text)).replace("_", " ").lstrip("'. ")
    if match := re.fullmatch(r"\[(\d{1,3})[,;] ?(\d{1,3}|inf)([)\[\]])", text):
        end = OPEN if match[2] == "inf" else int(match[2]) - (match[3] != "]")
        return (int(match[1]), end) if int(match[1]) <= end else None
    if re.fullmatch(r"\d([.,]\d+)?e\+?0*[012]", text):
        text = text_of(round(float(text.replace(",", ".")), 9))
    text = re.sub(r"(?<=\d)-(?=[a-z]{4})|(?<=\d)[.,]0+$|(?<=\d)(?=[a-z])", " ", text)
    text = " ".join(words("age_filler").sub(" ", text).split()).rstrip(" .")
    closed, excluding, above, below, at_most = (form.fullmatch(text) for form in _age_forms())
    span = None
    if closed:
        span = int(closed[1]), int(closed[2] or closed[1])
    elif excluding:
        span = int(excluding[1]), int(excluding[2]) - 1
    elif at_most:
        span = 0, int(at_most[1] or at_most[2])
    elif above or below:
        span = (int(above[1] or above[2]), OPEN) if above else below and (0, int(below[1]) - 1)
    return span if span and span[0] <= span[1] else None


@cache
def _months() -> re.Pattern[str]:
    return re.compile("|".join(rf"\b({_either(name)})\b" for name in WORDS["months"]))


def month_in(text: str) -> int | None:
    """The month that folded text names."""
    match = _months().search(text)
    return match.lastindex if match else None


@lru_cache(maxsize=4096)
def parse_date(label: str) -> tuple[int, float] | None:
    """The year of a label that names a day or a season, and how much of that year has gone."""
    text = re.sub(r"(?<=\d)(?=[a-z]{3})|(?<=[a-z])(?=\d)", " ", fold(label))
    if len(years := {*re.findall(r"(?<!\d)(?:1[6-9]|2[0-3])\d\d(?!\d)", text)}) != 1:
        return None
    year, day, month = int(years.pop()), 0, month_in(text)
    if match := re.search(rf"{year}[ 年m]+(\d\d?)[ 月]+(\d\d?)", text):
        month, day = int(match[1]), int(match[2])
    elif match := re.search(rf"\b(\d\d?) (\d\d?) {year}", text):
        day, month = int(match[1]), int(match[2])
        # Only the first of a month could be either way round, and 7/1 is then 1 July.
        month, day = (day, month) if month > 12 or (day, month) == (7, 1) else (month, day)
    elif match := re.fullmatch(rf"{year} ?([qkm]) ?(\d\d?)", text):
        month, day = (int(match[2]) - 1) * (1 if match[1] == "m" else 3) + 1, 1
    elif month and (match := re.search(r"(?<!\d)([123]?\d)(?!\d)", text)):
        day = int(match[1])
    if not month or not 1 <= month <= 12:
        seasons = (("mid_year", 0.5), ("end_year", 1.0))
        return next(((year, part) for name, part in seasons if words(name).search(text)), None)
    # A count of June or December is of that month's last day.
    return year, (month - 1 + ((day or (31 if month % 6 == 0 else 1)) - 1) / 30) / 12


def parse_year(cell: object) -> Span | str | None:
    """The calendar years in a label such as `2018 (p)`, `2016-2020` or `1 January 2021`."""
    return _year(text_of(cell))


@lru_cache(maxsize=4096)
def _year(label: str) -> Span | str | None:
    text = re.sub(r"[.,]0+$|(?<=\d{4}) ?(\(?\d\)|[¹²³⁴]|jj00)$", "", label.casefold())
    text = plain(re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text))
    if date := parse_date(text):
        return (date[0], date[0]) if date[1] == 0 else None
    if match := re.fullmatch(r"\D*([12]\d{3}) ?(?:[-/_]|to|a|:(?=\d{4})) ?(\d{4}|\d\d)\D*", text):
        last = int(match[2] if len(match[2]) == 4 else match[1][:2] + match[2])
        return (int(match[1]), last) if int(match[1]) <= last else None
    match = re.fullmatch(r"\D*([12]\d{3})\D*", text)
    if match and not re.search(r"\b(per|pour|end|fin|mid)\b|1000", text):
        return int(match[1]), int(match[1])
    return TOTAL if is_total(label) else None


def span_text(first: int, last: int) -> str:
    return f"{first}+" if last == OPEN else str(first) if first == last else f"{first}-{last}"
