"""Tidy tables made directly, for testing what comes after the readers without paying for them."""

import re
from types import SimpleNamespace

import pytest

from microsim import InputError
from microsim.axes import ALL, Axes
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.readers.tidy.result import Tidy
from tests.helpers.studies import table

_SPANS = ("age", "year", "birth_year")


def tidy(source=None, **columns):
    """As `table`, where an age or a year may be a pair of its first and last."""
    keys = tuple(name for name, values in columns.items() if not callable(values))
    frame = table(**{key: columns[key] for key in keys})
    for key in set(_SPANS) & set(keys):
        spans = [label if isinstance(label, tuple) else (label, label) for label in frame[key]]
        frame[key], frame[f"{key}_end"] = zip(*spans, strict=True)
    frame = frame.assign(**{name: f for name, f in columns.items() if name not in keys})
    frame = frame.assign(group=frame.get("group", ALL), file="t.csv", row=frame.index + 2)
    origin = SimpleNamespace(
        source=Source(file="t.csv", **source or {}),
        sheet=SimpleNamespace(file="t.csv", label="t.csv"),
        mortality_age=None,
        frame=frame,
    )
    return Tidy(frame, keys, (origin,), Reading("table"))


def axes_of(years=(2020, 2020), ages=(80, 82), states=("well", "ill"), groups=(ALL,)):
    """Every state after the first is disabled."""
    years, ages = (range(first, last + 1) for first, last in (years, ages))
    return Axes(years, ages, states, states[1:], groups)


def refused(words):
    """A context in which an `InputError` must be raised, with these words in its message."""
    return pytest.raises(InputError, match=re.escape(words))
