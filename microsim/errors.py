"""The one error that bad input raises, and help with wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A study, table or option is wrong. The message names the file, the place and the cure."""


def listed(items: Iterable[object], most: int = 8) -> str:
    """The items with commas between them, cut short after `most`."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def suggest(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest of the known words, or else all of them."""
    names = {str(name).casefold(): str(name) for name in known}
    if nearest := get_close_matches(str(word).casefold(), names, n=1):
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from: {listed(names.values(), 20)}."
