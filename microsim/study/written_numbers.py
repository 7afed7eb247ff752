"""Numbers written as in a report (20,000 or 0,5 or 5%), which TOML does not read, and their cures.

None is ever read in the user's place: 1,500 is a thousand times more in London than in Paris.
"""

import re
from decimal import Decimal
from typing import NamedTuple

#: Ordinary, non-breaking, thin and narrow spaces, and straight and curly apostrophes.
_SPACES = " \u00a0\u2009\u202f"
_APOSTROPHES = "'\u2019"
_SEPARATORS = {
    "commas": ",",
    "spaces": _SPACES,
    "apostrophes": _APOSTROPHES,
    "points between its thousands": ".",
}
#: One kind of separator between groups of three digits, or of two as in India, and any decimals.
_THOUSANDS = re.compile(
    rf"(?P<whole>[-+]?[1-9]\d{{0,2}}(?P<separator>[,.{_SPACES}{_APOSTROPHES}])"
    r"(?:(?:\d{3}(?P=separator))*|(?:\d{2}(?P=separator))*)\d{3})"
    r"(?:(?!(?P=separator))[.,](?P<decimals>\d+))?"
)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_PERCENTAGE = re.compile(rf"(?P<number>[-+]?\d+(?:[.,]\d+)?)[{_SPACES}]?%")
#: Valid as it stands, though it may have been meant as thousands.
_PLAIN_DECIMAL = re.compile(r"[-+]?\d+\.\d+")

#: The pieces of a line of TOML. Text, comments and words are matched only to skip their digits.
_PIECES = re.compile(
    rf"(?P<digits>[-+]?\d+(?:[,.{_SPACES}{_APOSTROPHES}]\d+)*(?:[{_SPACES}]?%)?)"
    r"""|"(?:[^"\\]|\\.)*"?|'[^']*'?|#.*|[\w-]+"""
)
#: Far more characters than any number that a person writes.
_LONGEST = 40


class Miswritten(NamedTuple):
    """A number as it was written, and what to do about it."""

    text: str
    #: To follow "write it", as in "without commas, as 20000".
    cure: str


def cure_for(text: str) -> str | None:
    """How to write a number that TOML does not read, or None if the text is no such number."""
    if len(text) > _LONGEST or _PLAIN_DECIMAL.fullmatch(text):
        return None
    if match := _PERCENTAGE.fullmatch(text):
        fraction = Decimal(match["number"].replace(",", ".")) / 100
        return f"as a fraction, {fraction:f}"
    if match := _THOUSANDS.fullmatch(text):
        plain = match["whole"].replace(match["separator"], "")
        if match["decimals"]:
            plain += f".{match['decimals']}"
        for name, separators in _SEPARATORS.items():
            if match["separator"] in separators:
                return f"without {name}, as {plain}"
    if _DECIMAL_COMMA.fullmatch(text):
        return f"with a decimal point, as {text.replace(',', '.')}"
    return None


def miswritten_at(line: str, position: int) -> Miswritten | None:
    """The miswritten number that stopped the parser at a position in a line, if one did."""
    # In `{ a = 20,000 }` the parser takes 000 for a key, and stops after the spaces that follow.
    stopped_after = len(line[:position].rstrip())
    for piece in _PIECES.finditer(line):
        if piece["digits"] and piece.start() <= stopped_after <= piece.end():
            if line[: piece.start()].rstrip().endswith("="):
                return _miswritten_value(piece["digits"])
            if position < piece.end():
                return _miswritten_item(piece["digits"])
    return None


def _miswritten_value(digits: str) -> Miswritten | None:
    """What follows a key's `=`, where 65,80 may also be a list that lacks its brackets."""
    cure = cure_for(digits)
    if cure is None:
        return None
    if re.fullmatch(r"\d+(,[1-9]\d*)+", digits):
        cure += f"; or, if it is a list, as [{digits.replace(',', ', ')}]"
    return Miswritten(digits, cure)


def _miswritten_item(digits: str) -> Miswritten | None:
    """In a list, a comma parts the items and a space may be a lost comma, as in [65 100].

    So either is known to be inside a number only before a 0, with which no item can start.
    """
    with_thousands = re.findall(r"(?<!\d)\d{1,3}(?:,0\d\d)+(?!\d)", digits)
    for text in (digits, *with_thousands, *digits.split(",")):
        digits_after_breaks = re.findall(rf"[,{_SPACES}](\d)", text)
        is_one_number = not digits_after_breaks or "0" in digits_after_breaks
        cure = cure_for(text)
        if cure and is_one_number:
            return Miswritten(text, cure)
    return None
