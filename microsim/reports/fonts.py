"""Names in scripts that Matplotlib's own font does not have."""

import unicodedata
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_USUAL = "DejaVu Sans"


def fonts_for(text: str) -> list[str]:
    """The installed fonts that a text needs besides the usual one."""
    fonts = []
    for letter in sorted(set(text)):
        font = None if letter.isascii() else _font_with(letter)
        if font and font != _USUAL and font not in fonts:
            fonts.append(font)
    return fonts


def width(text: str) -> int:
    """In Latin letters, of which a Chinese, Japanese or Korean one takes two."""
    return sum(2 if _is_wide(letter) else 1 for letter in text)


def padded(text: str) -> str:
    """With room for wide letters that only the reader's browser has a font for."""
    without_font = [letter for letter in text if _is_wide(letter) and not _font_with(letter)]
    return text + " " * len(without_font)


def _is_wide(letter: str) -> bool:
    return unicodedata.east_asian_width(letter) in ("W", "F")


@cache
def _font_with(letter: str) -> str | None:
    """An installed font that has a letter, the usual one if it can be."""
    installed = font_manager.fontManager.ttflist
    for font in sorted(installed, key=lambda font: (font.name != _USUAL, font.name)):
        # Matplotlib's last resort has every letter, as a box.
        is_usable = font.style == "normal" and "Last Resort" not in font.name
        if is_usable and ord(letter) in _letters(font.fname):
            return font.name
    return None


@cache
def _letters(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
