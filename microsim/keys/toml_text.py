"""Keys and values written as a study file must have them, for messages and command lines."""

import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_toml(name)


def as_toml(value: Any) -> str:
    """A value on one line. JSON writes text and numbers as TOML does."""
    if isinstance(value, Mapping):
        pairs = [f"{as_key(str(key))} = {as_toml(item)}" for key, item in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(as_toml(item) for item in value) + "]"
    if isinstance(value, pd.DataFrame):
        return '"<DataFrame>"'
    if hasattr(value, "item"):
        # One of NumPy's numbers, which JSON does not know.
        value = value.item()
    return json.dumps(value, ensure_ascii=False, default=str)
