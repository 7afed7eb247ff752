"""One number for each cell: what to do where the keys do not tell two rows apart.

Such rows differ in a facet, such as the region. The facet then becomes a key, or only its total is
kept, or the user is asked to choose.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.keys.source import Source
from microsim.labels.ages import OPEN
from microsim.labels.dates import parse_date
from microsim.labels.text import TOTAL, WORD, ends_in_total, fold, is_total, words
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import SHARE, Schema, is_called
from microsim.readers.tidy.facet_totals import (
    SHEET,
    bare,
    is_plain_total,
    labels_of_the_total,
    splits_the_whole,
)
from microsim.readers.tidy.key_columns import (
    cell_text,
    identity,
    is_facet,
    is_plain,
    numbered,
    place_of,
    relabelled,
    shown_name,
)
from microsim.readers.tidy.subtotals import subtotals
from microsim_kernels.arrays import Integers


class RepeatedCell(Refusal):
    """Two rows have the same labels, and nothing else in the file tells them apart."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem, "Remove one of them", of_layout=True)


def first_pair(rows: pd.DataFrame, cells: Integers) -> pd.DataFrame | None:
    """The first two rows that have the same cell, if any do. `cells[row]` is from `numbered`."""
    if len(cells) == 0 or cells.max() + 1 == len(cells):
        return None
    second = int(pd.Series(cells).duplicated().argmax())
    first = int(np.argmax(cells == cells[second]))
    return rows.iloc[[first, second]]


def given_twice(pair: pd.DataFrame, keys: Sequence[str]) -> str:
    first, second = pair.iloc[0], pair.iloc[1]
    if place_of(first) == place_of(second):
        return f"{place_of(second)}: gives {cell_text(second, keys)} in two columns"
    earlier = f"row {first['row']}" if first["file"] == second["file"] else place_of(first)
    return f"{place_of(second)}: gives {cell_text(second, keys)} again, after {earlier}"


def one_for_each_cell(
    frame: pd.DataFrame, keys: list[str], source: Source, schema: Schema, reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The numbers and their keys, once facets have chosen among them or have become keys."""
    duplicates = _Duplicates(frame, keys, schema, reading)
    while True:
        rows = duplicates.rows_to_read()
        cells = numbered(rows, [*identity(duplicates.keys), "measure"])
        pair = first_pair(rows, cells)
        if pair is None:
            break
        duplicates.settle(pair, rows, cells)
    frame, keys = duplicates.frame, duplicates.keys
    if schema.counts:
        for key in keys:
            if key == "group" or is_facet(key):
                left_out = _unwanted_subtotals(rows, key, keys, source, schema, reading)
                if left_out:
                    frame = frame[~frame[key].isin(left_out)]
    return frame, keys


class _Duplicates:
    """A frame and its keys, which change as each cause of duplicate cells is settled."""

    def __init__(
        self, frame: pd.DataFrame, keys: list[str], schema: Schema, reading: Reading
    ) -> None:
        self.frame = frame
        self.keys = keys
        self.schema = schema
        self.reading = reading
        #: The facets that have not been used yet.
        self.facets = [column for column in frame if is_facet(column) and column not in keys]

    def rows_to_read(self) -> pd.DataFrame:
        """Those that must not have a cell twice: neither totals, nor measures that only check."""
        wanted = self.frame["primary"].to_numpy() & is_plain(self.frame, self.keys, self.schema)
        return self.frame if wanted.all() else self.frame[wanted]

    def settle(self, pair: pd.DataFrame, rows: pd.DataFrame, cells: Integers) -> None:
        """Leave out rows or add a key, for whatever gave a `pair` of the `rows` the same cell."""
        differing = [facet for facet in self.facets if pair[facet].nunique(dropna=False) > 1]
        if not differing and self.schema.counts and pair["value"].nunique() == 1:
            repeated = self._repeated_open_groups()
            if repeated.any():
                self.frame = self.frame[~repeated]
                return
        if SHEET in differing:
            sheets_agree = rows.groupby(cells)["value"].nunique(dropna=False).max() == 1
            if sheets_agree:
                self._keep_first_sheet_of_each_number()
                return
            differing = [SHEET]
        if self.schema.free_keys:
            differing = [facet for facet in differing if _names_series(rows[facet])]
            differing.sort(key=lambda facet: rows[facet].nunique())
        if not differing:
            raise RepeatedCell(given_twice(pair, self.keys))
        self._use_a_facet(differing, pair, rows)

    def _use_a_facet(self, differing: list[str], pair: pd.DataFrame, rows: pd.DataFrame) -> None:
        for key, find in (("group", self._facet_of_groups), ("state", self._facet_of_states)):
            is_missing = key in self.schema.labels and key not in self.keys
            if is_missing and (found := find(differing, rows)):
                self._take_for(key, found)
                return
        facet, totals = self._first_facet_with_a_total(differing, rows)
        self.facets.remove(facet)
        if self.schema.free_keys and facet != SHEET:
            facet_keys = [key for key in self.keys if is_facet(key)]
            other_keys = [key for key in self.keys if not is_facet(key)]
            self.keys = [*facet_keys, facet, *other_keys]
        elif totals:
            parts = set(rows[facet].unique()) - set(totals)
            self.frame = self.frame[~self.frame[facet].isin(parts)]
            self.reading.note(f"kept the rows where {shown_name(facet)} is {listed(totals)}")
        elif facet == SHEET:
            raise _choice_of_sheets(rows, pair, self.schema)
        else:
            raise _choice_of_rows(rows, pair, facet, self.keys, self.schema)

    def _repeated_open_groups(self) -> pd.Series:
        """Broad age groups under a table end with the same open group as the table itself."""
        repeated = self.frame.duplicated([*identity(self.keys), *self.facets, "value"])
        return repeated & (self.frame.get("age_end") == OPEN)

    def _keep_first_sheet_of_each_number(self) -> None:
        copies = numbered(self.frame, [*identity(self.keys), "measure", "value"])
        sheets = self.frame[SHEET]
        self.frame = self.frame[sheets == sheets.groupby(copies, observed=True).transform("first")]
        self.facets.remove(SHEET)

    def _facet_of_groups(self, differing: list[str], rows: pd.DataFrame) -> str | None:
        """The facet that has any of the study's groups among its labels, or else one of places."""
        for facet in differing:
            if _labels_among(self.schema.groups, facet, rows):
                return facet
        return next((facet for facet in differing if is_called(shown_name(facet), "place")), None)

    def _facet_of_states(self, differing: list[str], rows: pd.DataFrame) -> str | None:
        """The facet that has several of the study's states, or whose shares add up to the whole."""
        names = [state for state in self.schema.states if not state.isdigit()]
        for facet in differing:
            if _labels_among(names, facet, rows) > 1:
                return facet
            if self.schema.values == (SHARE,) and splits_the_whole(rows, facet, self.keys):
                return facet
        return None

    def _take_for(self, key: str, facet: str) -> None:
        labels = self.frame[facet]
        names = {fold(name) for name in (*self.schema.groups, *self.schema.states)}
        new_labels = {label: bare(facet, label) for label in labels.unique()}
        for label, text in new_labels.items():
            is_sum = is_total(label) if key == "group" else is_plain_total(facet, label) or not text
            if is_sum and fold(text) not in names:
                new_labels[label] = TOTAL
        self.frame = self.frame.assign(**{key: relabelled(labels, new_labels)})
        self.keys = ["group", *self.keys] if key == "group" else [*self.keys, key]
        self.facets.remove(facet)
        self.reading.note(f"took {shown_name(facet)} for the {key}")

    def _first_facet_with_a_total(
        self, differing: list[str], rows: pd.DataFrame
    ) -> tuple[str, list[str]]:
        """That facet and the labels of its total; or else the first facet, and no labels."""
        for facet in differing:
            if totals := labels_of_the_total(rows, facet, self.keys, self.schema, self.reading):
                return facet, totals
        return differing[0], []


def _labels_among(names: Sequence[str], facet: str, rows: pd.DataFrame) -> int:
    """How many of a facet's labels are among some names."""
    folded = {fold(name) for name in names}
    return sum(fold(bare(facet, label)) in folded for label in rows[facet].unique())


def _names_series(labels: pd.Series) -> bool:
    """Whether a facet holds words or repeated codes, and not results that change with each row."""
    rows_with = labels.value_counts()
    rows_with = rows_with[rows_with > 0]
    if "" in rows_with.index:
        return False
    all_words = rows_with.index.astype(str).str.contains(WORD).all()
    return bool(all_words or rows_with.min() > 1)


def _choice_of_sheets(rows: pd.DataFrame, pair: pd.DataFrame, schema: Schema) -> Refusal:
    sheets = list(rows[SHEET].unique())
    options: list[dict[str, Any]] = []
    for sheet in sheets[:4]:
        # Two sheets whose names differ only by a sex are one table.
        alike = [other for other in sheets if bare(SHEET, other) == bare(SHEET, sheet)]
        options.append({"sheet": alike if len(alike) == 2 else sheet})
    file = str(pair["file"].iloc[0]).rsplit(", sheet ", 1)[0]
    problem = f"{file}: several sheets could hold the {schema.name}: {listed(sheets, most=30)}"
    return Refusal(problem, "Name one as its sheet", options)


def _choice_of_rows(
    rows: pd.DataFrame, pair: pd.DataFrame, facet: str, keys: list[str], schema: Schema
) -> Refusal:
    """The refusal of rows that differ in a facet, with the keys that might choose among them."""
    name = shown_name(facet)
    labels = list(dict.fromkeys(bare(facet, label) for label in rows[facet].unique()))
    if is_called(name, "country"):
        codes = [label.split(":")[0] for label in labels]
        problem = f"{pair['file'].iloc[0]}: has the countries {listed(sorted(codes), most=40)}"
        return Refusal(problem, "Keep one", [{"country": code} for code in codes])

    problem = (
        f"{given_twice(pair, keys)}. They differ in {name} ({listed(labels, most=4)}), and "
        f"{schema.name} is by {listed(schema.labels)} only"
    )
    is_in_header = facet.startswith(("~header", "~section", "~column"))
    if is_called(name, "group") or is_called(name, "place"):
        problem += ", unless study.groups names them"
    parts = [label for label in labels if not ends_in_total(label)] or labels
    options: list[dict[str, Any]] = [{"where": {name: label}} for label in parts[:3]]
    are_assumptions = any(words("assumption").search(fold(label)) for label in labels)
    if "state" in schema.labels and "state" not in keys and not are_assumptions:
        options.append({"columns": {"state": name}})
    if schema.counts and not parse_date(labels[0]):
        options.append({"sum_over": name})
    return Refusal(problem, "Keep the rows of one with where", options, of_layout=is_in_header)


def _unwanted_subtotals(
    rows: pd.DataFrame, key: str, keys: list[str], source: Source, schema: Schema, reading: Reading
) -> set[str]:
    """The labels of a group or a facet that add up others, unless the user has named them."""
    named = {fold(group) for group in schema.groups}
    named |= {fold(label) for labels in source.where.values() for label in labels}
    unwanted = {label for label in subtotals(rows, key, keys) if fold(label) not in named}
    if unwanted:
        reading.note(f"left out {listed(sorted(unwanted))}, which add up other rows")
    # A row that lacks a code which the others have may be a total, even if no sum shows it.
    suspects = set(rows[key][rows["lacks_label"]].unique()) - unwanted
    if is_facet(key) and suspects and suspects.isdisjoint(source.where.get(shown_name(key), ())):
        reading.warn(
            f"adds up {listed(sorted(suspects))}, which may be totals. Choose rows with where"
        )
    return unwanted
