"""A cell as text, and the words of `words.toml` in it.

Labels are compared once they are *folded*: without case, accents or punctuation.
"""

import math
import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Final

TOTAL: Final = "total"
#: Two letters in a row, which tell a word from a number such as 1e-3.
WORD = r"[^\W\d]{2}"
#: How far above its ordinary form Unicode puts a full-width sign.
_FULL_WIDTH = 0xFEE0
#: For `str.translate`: full-width digits and their marks, as East Asian keyboards type them.
NARROW = {ord(sign) + _FULL_WIDTH: sign for sign in "0123456789.+-%"}
WORDS = tomllib.loads((Path(__file__).parents[1] / "data" / "words.toml").read_text("utf-8"))

_INVISIBLE = re.compile("[\u200b\ufeff]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
#: A Latin, Greek or Cyrillic letter. Chinese and Japanese put no spaces between their words.
_LETTER = r"[a-z\u0370-\u052f]"


def text_of(cell: object) -> str:
    """A cell as trimmed text, where a whole number has no decimals and a missing value is empty."""
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if cell.is_integer() else repr(float(cell))
    text = str(cell)
    if cell is None or text in ("<NA>", "NaT"):
        return ""
    if not text.isascii():
        composed = unicodedata.normalize("NFC", text)
        text = _INVISIBLE.sub("", composed).translate(NARROW)
    return " ".join(text.split())


def plain(text: str) -> str:
    """Text without case or accents, and with every kind of dash as a hyphen."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return _DASHES.sub("-", text)


def fold(cell: object) -> str:
    """A label without case, accents or punctuation, other than the sign of a number."""
    return _folded(text_of(cell))


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    return " ".join(re.findall(r"^-\d+|[^\W_]+", plain(text)))


def any_of(listing: str) -> str:
    """A pattern for any entry of a list in `words.toml`, with no group that captures."""
    entries = re.split(r", |\n", plain(listing).strip())
    pattern = "(" + "|".join(entries) + ")"
    # Without a bound, the time to search one endless word would grow with its length squared.
    pattern = pattern.replace(r"\w*", r"\w{0,40}").replace(r"\w+", r"\w{1,40}")
    return re.sub(r"\((?!\?)", "(?:", pattern)


@cache
def words(name: str, section: str = "") -> re.Pattern[str]:
    """A list of `words.toml`, to find as whole words in folded text.

    A name that has no list stands for itself.
    """
    lists = WORDS[section] if section else WORDS
    listing = lists.get(name, fold(name))
    return re.compile(rf"(?<!{_LETTER}){any_of(listing)}(?!{_LETTER})")


def is_total(cell: object) -> bool:
    """Whether a label is that of both sexes, or starts with a word for a total."""
    text = fold(cell)
    if text in ("t", "tot", "mf", "hm", "persons", "personer"):
        return True
    return bool(words("both").fullmatch(text) or words("total").match(text))


def ends_in_total(label: str) -> bool:
    """Whether a label is a total's, after any code or name, as in `T: All` or `Sex - Total`."""
    parts = re.split(":| - ", label)
    return any(is_total(part) for part in parts) or fold(label).endswith(" total")
