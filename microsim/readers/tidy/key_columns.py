"""The columns that tell one row of labelled numbers from another."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from microsim.labels.ages import span_text
from microsim.labels.text import TOTAL
from microsim.readers.layout.keys import SPANLESS, SPANS, UNKNOWN
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers

#: The column of a facet has this before its name, so that it cannot be taken for a key.
_FACET = "~"
#: Rows are numbered afresh once their numbers may be this large, long before they could overflow.
_LARGEST_NUMBER = 2**36


def is_facet(column: str) -> bool:
    return column.startswith(_FACET)


def shown_name(column: str) -> str:
    """The name of a key or a facet, as its user knows it."""
    return column.removeprefix(_FACET)


def identity(keys: Iterable[str]) -> list[str]:
    """The columns that hold some keys. A span, such as an age group, has a second for its end."""
    columns = []
    for key in keys:
        columns += [key, f"{key}_end"] if key in SPANS else [key]
    return columns


def numbered(frame: pd.DataFrame, columns: Sequence[str]) -> Integers:
    """`[row]`: a number for each distinct row of some columns, from 0 in order of appearance."""
    numbers = np.zeros(len(frame), np.int64)
    possible = 1
    for name in columns:
        cells = frame[name].array
        if isinstance(cells, pd.Categorical):
            cells = cells.codes
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        numbers = numbers * len(distinct) + codes
        possible *= len(distinct)
        if possible > _LARGEST_NUMBER:
            numbers, _ = pd.factorize(numbers)
            possible = len(frame)
    in_order: Integers = pd.factorize(numbers)[0]
    return in_order


def series_along(frame: pd.DataFrame, keys: Sequence[str], along: str) -> Integers:
    """`[row]`: the number of each row's series, which is the rows that differ only in one key."""
    return numbered(frame, identity(key for key in keys if key != along))


def marked(frame: pd.DataFrame, key: str, label: str) -> np.ndarray:
    """`[row]`: whether a row is a `TOTAL` over a key, or whether its key is `UNKNOWN`."""
    if label == UNKNOWN and key not in ("age", "sex"):
        # A group or a state may really be called "unknown".
        return np.zeros(len(frame), bool)
    mark = SPANLESS[label] if key in SPANS else label
    return np.asarray(frame[key].array == mark)


def is_plain(frame: pd.DataFrame, keys: Sequence[str], schema: Schema) -> np.ndarray:
    """`[row]`: whether a row is no total, and all its keys are known.

    In a table with free keys, a total over the sexes or a facet is a series like any other.
    """
    plain = np.ones(len(frame), bool)
    for key in keys:
        if not schema.free_keys or key in ("age", "year", "from", "to"):
            plain &= ~marked(frame, key, TOTAL) & ~marked(frame, key, UNKNOWN)
    return plain


def relabelled(labels: pd.Series, new_labels: dict[str, str]) -> pd.Series:
    return labels.map(lambda label: new_labels.get(label, label)).astype("category")


def _label(row: pd.Series, key: str) -> str:
    if key not in SPANS:
        return str(row[key])
    for label, mark in SPANLESS.items():
        if row[key] == mark:
            return label
    return span_text(row[key], row[f"{key}_end"])


def cell_text(row: pd.Series, keys: Sequence[str]) -> str:
    """The keys of a row, as in "sex male, age 65-69"."""
    return ", ".join(f"{shown_name(key)} {_label(row, key)}" for key in keys)


def place_of(row: pd.Series) -> str:
    """Where a row came from, as a message starts."""
    return f"{row['file']}, row {row['row']}"
