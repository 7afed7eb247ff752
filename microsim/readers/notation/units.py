"""The units that a label, a title or the key `unit` states."""

import math
import re
from functools import lru_cache

from microsim.labels.text import fold, words
from microsim.readers.schemas import AMOUNT, COUNT, COUNTS, SHARE, is_called

#: `per 100` or `pour 10 000` in folded text, but not `per 1`.
_PER_POWER_OF_TEN = re.compile(r"\b(?:per|pour|por|je|pro|pr|na|x) ?(10{0,6}(?: 000)*)\b(?<! 1\b)")
#: `x 1 000` is thousands to the Dutch, and a rate to Italians.
_TIMES_A_POWER = re.compile(r"\bx ?(1(?:0{2,}|0* ?000)(?: 000)*)\b")
#: `(1000)`, `(€ 1,000)` or `(10 000 persons)`.
_POWER_IN_BRACKETS = re.compile(
    r"\((?:in )?[€$£]? ?(10*(?:[ ,.]?000)+) ?(?:[€$£]|[A-Z]{3}|euros?|persons|people)?\)"
)
#: A scale in several words, as in `ten thousands` or `per 100 thousand`.
_WORDED_POWER = re.compile(
    r"\b(?:(per )(?:(10{1,2}|ten|hundred) )?|(ten|hundred)s? (?:of )?)(thousand|million)s?\b"
)
_POWERS = {"ten": 10, "hundred": 100, "thousand": 1000, "million": 10**6}
#: A sign after a number, as in "95% confidence", belongs to that number and not to the table.
_A_PERCENTAGE = re.compile(r"\d\s?(%|‰|per ?cent)")
_LONGEST_TEXT = 500
_SCALES = {
    "trillions": 1e12,
    "billions": 1e9,
    "thousands": 1e3,
    "millions": 1e6,
    "ten_thousands": 1e4,
    "hundreds": 1e2,
}
#: These letters are a scale only beside a number or a currency.
SCALE_LETTERS = {"k": "thousands", "m": "millions", "b": "billions", "md": "billions"}
_SCALED_CURRENCY = re.compile(
    r"(?:[€$£¥]|\b(?:eur|usd|gbp)) ?(k|md?|b)\b|\b(k|md?|b) ?(?:[€$£¥]|(?:eur|usd|gbp)\b)"
)
_TIMES_A_YEAR = {
    "a_day": 365.25,
    "a_week": 365.25 / 7,
    "a_month": 12.0,
    "a_quarter": 4.0,
    "a_year": 1.0,
    "a_time": math.nan,
}


def _in_digits(folded: str) -> str:
    """`per 100 thousand` as `per 100000`, and `ten thousands` as `x 10000`."""

    def written(match: re.Match[str]) -> str:
        times = match[2] or match[3] or "1"
        return f"{match[1] or 'x '}{int(_POWERS.get(times, times)) * _POWERS[match[4]]}"

    return _WORDED_POWER.sub(written, folded)


def stated_divisor(text: str) -> float | None:
    """What a proportion must be divided by, if the text says: `per 1,000`, `pour 10000`, `%`."""
    text = _A_PERCENTAGE.sub("", text)
    text = _in_digits(fold(text.replace("%", " percent ").replace("‰", " per 1000 ")))
    if match := _PER_POWER_OF_TEN.search(text):
        return float(match[1].replace(" ", ""))
    if words("per_thousand").search(text):
        return 1000.0
    if words("per_cent").search(text):
        return 100.0
    return 1.0 if text in ("probability", "proportion", "share", "rate") else None


def stated_multiplier(text: str) -> float | None:
    """What a count must be multiplied by, if the text says: `in thousands`, `(000s)`, `£m`."""
    if match := _POWER_IN_BRACKETS.search(text):
        return float(re.sub(r"\D", "", match[1]))
    text = fold(_SCALED_CURRENCY.sub(lambda at: SCALE_LETTERS[at[1] or at[2]], text.casefold()))
    # In "per thousand", the thousand divides.
    text = words("per_thousand").sub(" ", _in_digits(text))
    if match := _TIMES_A_POWER.search(text):
        return float(match[1].replace(" ", ""))
    for name, scale in _SCALES.items():
        if words(name).search(text):
            return scale
    return 1.0 if words("ones").fullmatch(text) else None


def stated_period(text: str) -> float | None:
    """How many times a year an amount is due, if the text says; NaN for `per visit` and such."""
    text = fold(text.replace("/", " per "))
    return next((times for name, times in _TIMES_A_YEAR.items() if words(name).search(text)), None)


def stated_unit(text: str, measure: str) -> float | None:
    """The divisor of a proportion, or the multiplier of a count or an amount, if the text says."""
    if measure not in COUNTS and measure != AMOUNT:
        return stated_divisor(text)
    is_scaled = _TIMES_A_POWER.search(_in_digits(fold(text)))
    if measure == AMOUNT and not is_scaled and (divisor := stated_divisor(text)):
        return (stated_multiplier(text) or 1) / divisor
    return stated_multiplier(text)


@lru_cache(maxsize=4096)
def stated_measure(text: str, is_unit: bool = False) -> str | None:
    """`SHARE` or `COUNT`, if a text says which its numbers are and does not speak of both.

    A word such as "persons" says so only in brackets, or in a text that `is_unit`.
    """
    text = _A_PERCENTAGE.sub("", text[:_LONGEST_TEXT])
    folded = _in_digits(fold(text))
    units = [text] if is_unit else re.findall(r"[(\[]([^()\[\]]*)[)\]]", text)
    says_count = bool(
        words("counted").search(folded)
        or (stated_multiplier(text) or 1) > 1
        or text.casefold() == "no."
        or any(words("persons").fullmatch(fold(unit)) for unit in units)
    )
    if times := _TIMES_A_POWER.search(folded):
        is_percent = times[1] == "100" and not words("counted").search(folded)
        return SHARE if is_percent or words("of_rates").search(folded) else COUNT
    divisor = stated_divisor(text) or 0
    # A "number per 1,000" is a share, but "numbers and percentages" are both.
    if divisor > 100 or _PER_POWER_OF_TEN.search(folded):
        return SHARE
    says_share = bool(divisor or words("share").search(folded) or is_called(text, "rate"))
    if says_share == says_count:
        return None
    return SHARE if says_share else COUNT


def unit_text(multiplier: float) -> str:
    """What the key `unit` takes for a multiplier."""
    if multiplier < 1:
        return "percent" if multiplier == 0.01 else f"per {1 / multiplier:.0f}"
    names = {scale: name for name, scale in _SCALES.items()}
    return names.get(multiplier, f"x {multiplier:.0f}").replace("_", " ")
