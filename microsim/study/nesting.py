"""The limit on keys within keys. Without it, a small file could exhaust time or the stack."""

import re
from collections.abc import Mapping
from typing import Any

from microsim import limits
from microsim.errors import InputError

#: One part of a dotted key in TOML: bare, or between either kind of quotes. Nothing backtracks.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{limits.NESTING}}}", re.MULTILINE)


def too_deep(name: str) -> InputError:
    return InputError(
        f"{name}: has keys or lists nested more than {limits.NESTING} deep, which nothing needs. "
        "Check its dots and brackets"
    )


def check_dotted_keys(text: str, name: str) -> None:
    """Before parsing: the parser's time and memory grow with the square of a key's parts."""
    if _DEEP_KEY.search(text):
        raise too_deep(name)


def check_nesting(content: Any, name: str) -> None:
    """Refuse tables and lists that go too deep, as one that holds itself does."""
    values = [content]
    for _ in range(limits.NESTING + 1):
        values = _one_level_down(values)
    if values:
        raise too_deep(name)


def _one_level_down(values: list[Any]) -> list[Any]:
    """All that is directly inside some values."""
    # A list that is held many times is opened once, or each level could multiply the work.
    distinct = {id(value): value for value in values}
    inside: list[Any] = []
    for value in distinct.values():
        if isinstance(value, Mapping):
            inside.extend(value.values())
        elif isinstance(value, list | tuple):
            inside.extend(value)
    return inside
