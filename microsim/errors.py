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


def _by_folded_name(known: Iterable[object]) -> dict[str, str]:
    return {str(name).casefold(): str(name) for name in known}


def closest(word: object, known: Iterable[object]) -> str | None:
    """The known word that this one is probably a misspelling of, whatever their case."""
    names = _by_folded_name(known)
    matches = get_close_matches(str(word).casefold(), names, n=1)
    return names[matches[0]] if matches else None


def suggest(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest of the known words, or else all of them."""
    names = list(_by_folded_name(known).values())
    nearest = closest(word, names)
    if nearest is None:
        return f"Choose from: {listed(names, most=20)}."
    return f"Did you mean {nearest!r}?"
