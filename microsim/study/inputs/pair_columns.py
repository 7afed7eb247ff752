"""Transition tables with a column for each pair of states, such as HH, HU and HD, as long ones."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.labels import fold
from microsim.readers.reading import Reading
from microsim.readers.schemas import MULTISTATE
from microsim.readers.surveys.microdata import numbers, read_microdata
from microsim.readers.tidy.table import Tidy, read_tidy
from microsim.study.inputs.shares import DEAD_NAMES

_PREFIX = r"(?i:(?:prob|pr|p|q)[_. ]?)??"
_FORMS = (
    rf"{_PREFIX}([A-Za-z\d])([A-Za-z\d])",
    r"(?i:(?:prob|pr|p|from)[_. ])?(.+?)(?:\s*(?:-+>|=>|→|>|:)\s*|[_. ]to[_. ])(.+)",
    rf"{_PREFIX}\(?(\d)[_.,-]\s?(\d)\)?",
    r"(?i:(?:prob|pr|p)[_. ])?([^\W_]+)[-_. ]([^\W_]+)",
)


def _moves(headers: list[str]) -> dict[str, tuple[str, str]]:
    """Each column's origin and destination, under the form that makes the most of them moves."""
    best: dict[str, tuple[str, str]] = {}
    for form in _FORMS:
        ends = {h: (found[1], found[2]) for h in headers if (found := re.fullmatch(form, h))}
        # A living state is one that has several ways out, or one way out and one way in.
        origins, destinations = ([pair[at] for pair in ends.values()] for at in (0, 1))
        living = {state for state in origins if origins.count(state) > 1 or state in destinations}
        moves = {header: pair for header, pair in ends.items() if pair[0] in living}
        best = moves if len(moves) > max(len(best), 1) else best
    return best


def _long(source: Source, reading: Reading) -> pd.DataFrame | None:
    def is_pair(header: str) -> bool:
        # A row of numbers must not pass for the header.
        named = re.search(r"[^\W\deE]|>", header)
        return bool(named) and any(re.fullmatch(form, header) for form in _FORMS)

    try:
        table = read_microdata(source.model_copy(update={"columns": {}}), ["age"], reading, is_pair)
    except InputError:
        return None
    if not (moves := _moves(list(table.frame))):
        return None
    values = {pair: numbers(table, header, reading) for header, pair in moves.items()}
    living = list(dict.fromkeys(origin for origin, _ in values))
    ends = {to for _, to in values} - {*living}
    dead = {to for to in ends if fold(to) in DEAD_NAMES} or (ends if len(ends) == 1 else set())
    for state in dead - {DEAD}:
        reading.note(f"took {state} for death")
    whole = 100 if max(column.max() for column in values.values()) > 1.5 else 1
    for origin in living:
        # One column of each state may be left out: that of staying, or that of dying.
        lacking = [
            to for to in (origin, *sorted(dead or ends or [DEAD])[:1]) if (origin, to) not in values
        ]
        rest = whole - sum(values.get(pair, 0) for pair in product([origin], {*living, *ends}))
        if lacking and (lacking[0] == origin or not ends):
            values[origin, lacking[0]] = np.maximum(rest, 0)
            reading.note(f"took what is left of {origin} to go to {lacking[0]}")
    labels = table.frame.drop(columns=list(moves))
    reading.note("read a column for each pair of states")
    return pd.concat(
        labels.assign(**{"from": origin, "to": DEAD if to in dead else to, "probability": column})
        for (origin, to), column in values.items()
    ).sort_index(kind="stable")


def read_moves(source: Source, reading: Reading) -> Tidy:
    """A table of transitions, in a usual layout or else with a column for each pair of states."""
    trial = Reading(reading.name, reading.built_in)
    try:
        tidy = read_tidy([source], MULTISTATE, trial)
    except InputError:
        if (frame := _long(source, reading)) is None:
            raise
    else:
        vars(reading).update(vars(trial))
        return replace(tidy, reading=reading)
    keys = source.model_fields_set - {"file", "sheet", "encoding", "where"}
    long = Source(file=frame.reset_index(drop=True), **{key: getattr(source, key) for key in keys})
    # The table is named in messages and in the manifest as the file that it came from.
    files, built_in = dict(reading.files), reading.built_in
    reading.built_in = next(iter(files))
    try:
        tidy = read_tidy([long], MULTISTATE, reading)
    except InputError as error:
        text = re.sub(r"(?<=, row )\d+", lambda row: str(frame.index[int(row[0]) - 2]), str(error))
        raise InputError(text) from None
    reading.files, reading.built_in = files, built_in
    rows = frame.index.to_numpy()[tidy.frame["row"].to_numpy(int) - 2]
    return replace(tidy, frame=tidy.frame.assign(row=rows))
