"""The ways in which people write sexes, ages, years and totals."""

import re
import unicodedata
from functools import lru_cache
from typing import Final, TypeAlias

#: The first and last whole year of age, or of the calendar.
Span: TypeAlias = tuple[int, int]

#: The last age of an open group such as 85+.
OPEN: Final = 999
#: Eurostat's open group, which starts wherever the other ages of its series end.
REMAINDER: Final = (-1, OPEN)
TOTAL: Final = "total"

_TOTALS = re.compile(
    r"(grand |sub ?)?total\w*( .*)?|t|all( .*)?|both( sexes| genders)?|ensemble( .*)?|tous( .*)?"
    r"|ambos( sexos)?|todas las edades|insgesamt|totaal|les deux sexes|persons|sum"
)
_FEMALE = {
    *("f", "w", "female", "females", "woman", "women", "femme", "femmes", "feminin", "mujer"),
    *("mujeres", "frau", "frauen", "weiblich", "vrouw", "vrouwen", "donne", "femmine"),
}
_MALE = {
    *("m", "h", "male", "males", "man", "men", "homme", "hommes", "masculin", "hombre", "hombres"),
    *("varones", "mann", "manner", "mannlich", "mannen", "uomini", "maschi"),
}
#: Two letters in a row, which tell a word from a number such as 1e-3.
WORD = r"[^\W\d]{2}"
_AGE_WORDS = re.compile(
    r"\b(years?|yrs?|ans?|anos?|jahren?|jahr|jaar|anni|old|aged?|of|from|de|von|van|y|x)\b"
)
_AND_OVER = re.compile(
    r"(\d+) ?(?:(?:and|or|et|ou|o|und|en|of|e|&) )?"
    r"(?:\+|plus|over|more|older|above|up|mas|mehr|alter|meer|ouder|oltre)|(?:>=|≥|ge) ?(\d+)"
)


def text_of(cell: object) -> str:
    """A cell as trimmed text, where a whole number has no decimals and a missing value is empty."""
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    text = "" if cell is None or str(cell) in ("<NA>", "NaT") else str(cell)
    return " ".join(re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text)).split())


def _plain(cell: object) -> str:
    letters = unicodedata.normalize("NFKD", text_of(cell).casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub("[\u2010-\u2015\u2212]", "-", text)


def fold(cell: object) -> str:
    """A label without case, accents or punctuation, other than the sign of a number."""
    return _folded(text_of(cell))


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    return " ".join(re.findall(r"^-\d+|[^\W_]+", _plain(text)))


def is_total(cell: object) -> bool:
    return bool(_TOTALS.fullmatch(fold(cell)))


def parse_sex(cell: object) -> str | None:
    """`female`, `male` or `TOTAL` for a word. Codes depend on their column, and give None."""
    word = re.sub(r"^\d ", "", fold(cell))
    if word in _FEMALE or word in _MALE:
        return "female" if word in _FEMALE else "male"
    return TOTAL if is_total(word) else None


def sex_named_in(text: str) -> str | None:
    """The sex that a title or a file's name speaks of, if it speaks of exactly one."""
    # HMD names its life tables fltper and mltper, and Spanish insurers theirs PERF and PERM.
    words = re.sub(r"\b([fm])ltper\b|\bper([fm]) ?\d+\w?", r"\1\2", fold(text))
    coded = {word for word in words.split() if len(word) == 1} - set(fold(text).split())
    named = {parse_sex(word) for word in words.split() if len(word) > 2 or word in coded}
    sexes = named & {"female", "male"}
    return sexes.pop() if len(sexes) == 1 else None


def parse_age(cell: object) -> Span | str | None:
    """The ages that a label covers, or `TOTAL` for all or unknown ages."""
    if is_total(cell) or fold(cell) in ("unk", "unknown"):
        return TOTAL
    if fold(cell) == "y open":
        return REMAINDER
    text = _plain(cell).replace("_", " ").lstrip("'")
    if match := re.fullmatch(r"\[(\d+), ?(\d+|inf)([)\]])", text):
        end = OPEN if match[2] == "inf" else int(match[2]) - (match[3] == ")")
        return (int(match[1]), end) if int(match[1]) <= end else None
    text = re.sub(r"\b(y|x|age)(?=\d)|(?<=\d)[.,]0+$", " ", text)
    text = " ".join(_AGE_WORDS.sub(" ", re.sub(r"(?<=\d)(?=[a-z])", " ", text)).split())
    if re.fullmatch(r"\d{1,3}", text):
        return int(text), int(text)
    if match := re.fullmatch(r"(\d{1,3}) ?(?:-|to|a|bis|tot| ) ?(\d{1,3})", text):
        return (int(match[1]), int(match[2])) if int(match[1]) <= int(match[2]) else None
    if match := _AND_OVER.fullmatch(text):
        return int(match[1] or match[2]), OPEN
    if match := re.fullmatch(r"(?:<|lt|less than|under|moins(?: d')?|menos|unter) ?(\d+)", text):
        return (0, int(match[1]) - 1) if int(match[1]) else None
    return None


def parse_year(cell: object) -> Span | str | None:
    """The calendar years in a label such as `2018 (p)`, `2016-2020` or `1 January 2021`."""
    text = re.sub(r"[.,]0+$", "", _plain(cell))
    text = re.sub(r"^([12])[ ,.'](\d{3})$", r"\1\2", text)
    # Only 1 January may be named: a count on 31 December belongs to the next year.
    text = re.sub(
        r"(?<=\d{4})[-/]0?1[-/]0?1(?:[ t]00:00:00)?$|^0?1[-/.]0?1[-/.](?=\d{4})", "", text
    )
    if match := re.fullmatch(r"(\d{4}) ?(?:-|to|a) ?(\d{4})", text):
        return (int(match[1]), int(match[2])) if match[1] <= match[2] else None
    text = re.sub(r"\b1(st|er)? (?=jan)|(?<=january) 1(st)?\b", " ", text)
    match = re.fullmatch(r"(\D*)([12]\d{3})(\D*)", text)
    if match and not re.search(
        r"\b(per|pour|end|fin|mid|f[e]?[bv]|ma[riy]|a[pv]r|ju[nli]|a[uo][gu]|sep|oct|nov|dec)", text
    ):
        return int(match[2]), int(match[2])
    return TOTAL if is_total(cell) else None


def span_text(first: int, last: int) -> str:
    return f"{first}+" if last == OPEN else str(first) if first == last else f"{first}-{last}"
