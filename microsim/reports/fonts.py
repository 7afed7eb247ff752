"""Names in scripts that Matplotlib's own font does not have."""

import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font


@cache
def _font_with(letter: str) -> str | None:
    """An installed font that has a letter, the usual one if it can be."""
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda one: (one.name != "DejaVu Sans", one.name)
    )
    for font in fonts:
        # Matplotlib's last resort has every letter, as a box.
        if (
            font.style == "normal"
            and "Last Resort" not in font.name
            and ord(letter) in _letters(font.fname)
        ):
            return font.name
    return None


@cache
def _letters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def fonts_for(text: str) -> list[str]:
    found = (_font_with(letter) for letter in sorted({*text}) if not letter.isascii())
    return [name for name in dict.fromkeys(found) if name and name != "DejaVu Sans"]


def width(text: str) -> int:
    """In Latin letters, of which a Chinese, Japanese or Korean one takes two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def padded(text: str) -> str:
    """With room for wide letters that only the reader's browser has a font for."""
    return text + " " * sum(width(letter) == 2 and not _font_with(letter) for letter in text)
