"""Transition tables with a column for each pair of states, such as HH, HU and HD, as long ones.

Only `microsim multistate` reads this layout, in which programs for multistate models write.
"""

import re
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.reading import Reading
from microsim.readers.schemas import MULTISTATE
from microsim.readers.surveys.microdata import numbers, read_microdata
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.table import read_tidy
from microsim.study.inputs.deaths import DEAD_NAMES

#: An optional "p", "prob_" and the like. It is lazy, so that "pq" is a move from p to q.
_PREFIX = r"(?i:(?:prob|pr|p|q)[_. ]?)??"
#: The ways to name a pair, each with a group for the origin and one for the destination.
_PATTERNS = (
    # HU, p12
    rf"{_PREFIX}([A-Za-z\d])([A-Za-z\d])",
    # well->ill, well:ill, from_well_to_ill
    r"(?i:(?:prob|pr|p|from)[_. ])?(.+?)(?:\s*(?:-+>|=>|→|>|:)\s*|[_. ]to[_. ])(.+)",
    # p1_2, p(1, 2)
    rf"{_PREFIX}\(?(\d)[_.,-]\s?(\d)\)?",
    # well_ill, p.well.ill
    r"(?i:(?:prob|pr|p)[_. ])?([^\W_]+)[-_. ]([^\W_]+)",
)
#: An arrow, or a letter other than the e of 1e-3.
_NOT_IN_A_NUMBER = re.compile(r"[^\W\deE]|>")
#: The keys of a source that have done their work once its file is read.
_KEYS_OF_THE_FILE = {"file", "sheet", "encoding", "where"}
#: A DataFrame's rows are numbered as in a file, where the header is row 1.
_FIRST_ROW = 2


class _Pair(NamedTuple):
    origin: str
    to: str


def read_moves(source: Source, reading: Reading) -> Tidy:
    """A table of transitions, in a usual layout or else with a column for each pair of states."""
    # A reading that fails must leave no notes behind.
    trial = Reading(reading.name, reading.built_in)
    try:
        tidy = read_tidy([source], MULTISTATE, trial)
    except InputError:
        long = _as_long_table(source, reading)
        if long is None:
            raise
    else:
        for field in fields(Reading):
            setattr(reading, field.name, getattr(trial, field.name))
        return replace(tidy, reading=reading)
    return _read_long_table(long, source, reading)


def _could_name_a_pair(header: str) -> bool:
    # A row of numbers must not pass for the header.
    if not _NOT_IN_A_NUMBER.search(header):
        return False
    return any(re.fullmatch(pattern, header) for pattern in _PATTERNS)


def _pairs_under(pattern: str, headers: list[str]) -> dict[str, _Pair]:
    """The headers that are moves out of a living state, if pairs are named in this way."""
    pairs = {}
    for header in headers:
        if match := re.fullmatch(pattern, header):
            pairs[header] = _Pair(match[1], match[2])
    origins = [pair.origin for pair in pairs.values()]
    destinations = {pair.to for pair in pairs.values()}
    # A living state is one that has several ways out, or one way out and one way in.
    living = {state for state in origins if origins.count(state) > 1 or state in destinations}
    return {header: pair for header, pair in pairs.items() if pair.origin in living}


def _as_long_table(source: Source, reading: Reading) -> pd.DataFrame | None:
    """A row for each probability, indexed by its row in the file; None if there are no pairs."""
    if source.cells:
        return None
    plain_source = source.without(*source.stated.keys() - {*_KEYS_OF_THE_FILE, "decimal"})
    try:
        table = read_microdata(plain_source, ["age"], reading, _could_name_a_pair)
    except InputError:
        return None
    pairs = max((_pairs_under(pattern, list(table.frame)) for pattern in _PATTERNS), key=len)
    if len(pairs) < 2:
        return None
    columns = {pair: numbers(table, header, reading) for header, pair in pairs.items()}

    living = list(dict.fromkeys(pair.origin for pair in columns))
    absorbing = {pair.to for pair in columns} - set(living)
    deaths = _deaths_among(absorbing)
    for state in sorted(deaths - {DEAD}):
        reading.note(f"took {state} for death")
    _add_missing_columns(columns, living, has_deaths=bool(absorbing), reading=reading)

    reading.note("read a column for each pair of states")
    labels = table.frame.drop(columns=list(pairs))
    parts = []
    for (origin, to), column in columns.items():
        move = {"from": origin, "to": DEAD if to in deaths else to, "probability": column}
        parts.append(labels.assign(**move))
    return pd.concat(parts).sort_index(kind="stable")


def _deaths_among(absorbing: set[str]) -> set[str]:
    """Of the states that nobody leaves, those with a name for death, or else the only one."""
    named = {state for state in absorbing if fold(state) in DEAD_NAMES}
    if not named and len(absorbing) == 1:
        return absorbing
    return named


def _add_missing_columns(
    columns: dict[_Pair, pd.Series], living: list[str], *, has_deaths: bool, reading: Reading
) -> None:
    """One column of each state may be left out, and has the rest: that of staying, or of dying."""
    are_percentages = max(column.max() for column in columns.values()) > 1.5
    whole = 100 if are_percentages else 1
    for origin in living:
        if _Pair(origin, origin) not in columns:
            to = origin
        elif not has_deaths and _Pair(origin, DEAD) not in columns:
            to = DEAD
        else:
            continue
        given = sum(column for pair, column in columns.items() if pair.origin == origin)
        columns[_Pair(origin, to)] = np.maximum(whole - given, 0)
        reading.note(f"took what is left of {origin} to go to {to}")


def _read_long_table(long: pd.DataFrame, source: Source, reading: Reading) -> Tidy:
    """Read it as any other, but with the name and the row numbers of the file that it came from."""
    keys = {key: value for key, value in source.stated.items() if key not in _KEYS_OF_THE_FILE}
    long_source = Source(file=long.reset_index(drop=True), **keys)
    row_in_file = long.index.to_numpy()

    def renumbered(row: re.Match[str]) -> str:
        return str(row_in_file[int(row[0]) - _FIRST_ROW])

    files = dict(reading.files)
    built_in = reading.built_in
    # Messages call a DataFrame by its built-in origin, so the file's name stands in for that.
    reading.built_in = next(iter(files))
    try:
        tidy = read_tidy([long_source], MULTISTATE, reading)
    except InputError as error:
        raise InputError(re.sub(r"(?<=, row )\d+", renumbered, str(error))) from None
    reading.files = files
    reading.built_in = built_in
    rows = row_in_file[tidy.frame["row"].to_numpy(int) - _FIRST_ROW]
    return replace(tidy, frame=tidy.frame.assign(row=rows))
