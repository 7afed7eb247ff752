"""The facets that the source points at with `cells`, `down` and `across`. Nothing else is read."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.errors import suggest
from microsim.keys.addresses import Area, cell_address, column_letters, column_number, parse_area
from microsim.keys.source import Source
from microsim.labels.ages import parse_age, span_text
from microsim.labels.sexes import parse_sex
from microsim.labels.text import TOTAL, fold, is_total, text_of
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.layout.facets.facets import Facets
from microsim.readers.layout.facets.header import NumberColumn
from microsim.readers.layout.facets.measures import Plainness, measure_in, useful_measures
from microsim.readers.layout.facets.where import Matched
from microsim.readers.layout.grid import EMPTY, Grid
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import OTHER, meaning, sexes_among
from microsim.readers.notation.units import stated_measure, stated_period, stated_unit
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers

#: The names whose labels are known by their words.
_WORDED = ("sex", "age", "year")


class _Side(NamedTuple):
    """The rows of the numbers, or their columns. Each is called a line here."""

    #: The lines that are read, counted from 0 in the sheet.
    lines: Integers
    #: By name, a label for each of them.
    labels: dict[str, list[str]]
    #: For each of them, its labels as they are written, which may also state a unit.
    texts: list[list[str]]


class PointedFacets(Facets):
    def __init__(self, grid: Grid, source: Source, schema: Schema, matched: Matched) -> None:
        table = SheetTable(grid.sheet, "", pd.DataFrame(), source)
        area = _checked_area(grid, table)
        _check_names(table, schema)
        down, across = _side(grid, table, area, False), _side(grid, table, area, True)
        super().__init__(grid, table, schema, down.lines)
        self.header_row = max(area.rows[0] - 1, 0)
        for column, texts in zip(across.lines.tolist(), across.texts, strict=True):
            facet = Facet([f"column {column_letters(column)}"], self.runs, [""], column=column)
            self.value_columns.append(NumberColumn(facet, texts, None, Plainness.STATED))

        for side in (down, across):
            for name, labels in side.labels.items():
                facet = Facet.of(name, labels, across=side is across)
                if name in schema.labels:
                    self.keys[name] = facet
                else:
                    self.row_facets.append(facet)
                if name == "measure":
                    self.measures_by_facet[facet] = self._measures_of(facet)
                elif name == "unit":
                    self._check_units(facet)
        self.other_facets = list(self.row_facets)
        if "age" in self.keys:
            labels = self.keys["age"].labels
            self.ages = read_ages(labels, table, self.reading, schema.fractional_ages)
        self._follow_source(matched)
        self._refuse_labels_among_numbers(down, across)

    def _refuse_labels_among_numbers(self, down: _Side, across: _Side) -> None:
        """Ages and years would pass for numbers."""
        source = self.table.source
        for given, side in ((source.down, across), (source.across, down)):
            for name, place in given.items():
                if _position(place) in side.lines:
                    raise self.table.error(
                        f"cells = {source.cells!r} takes in the labels of {name}, at {place!r}. "
                        "Give the numbers alone"
                    )

    def row_of(self, facet: Facet) -> int:
        row = self.table.source.across[facet.name]
        return row - 1 if isinstance(row, int) else self.header_row

    def _check_units(self, facet: Facet) -> None:
        if self.table.source.unit:
            raise self.table.error("unit is both a key and a label of its cells. Keep one")
        for label in facet.labels:
            said = [stated_unit(label, measure) for measure in self.schema.values]
            said.append(stated_period(label) if self.schema.money else None)
            if not any(said) and not stated_measure(label, is_unit=True):
                cure = 'Give a list of such units as "units", "thousands" or "percent"'
                raise self.table.error(f"{label!r} is no unit. {cure}")

    def _measures_of(self, facet: Facet) -> list[str | None]:
        measures: list[str | None] = []
        for label in facet.labels:
            measure = measure_in([label], self.schema).measure
            if self.schema.counts_or_shares:
                measure = measure or stated_measure(label, is_unit=True)
            if measure is None:
                hint = suggest(label, useful_measures(self.schema))
                raise self.table.error(f'{label!r} is no measure. {hint} In a list, "" leaves out')
            measures.append(measure if measure in useful_measures(self.schema) else OTHER)
        return measures


def _checked_area(grid: Grid, table: SheetTable) -> Area:
    cells = table.source.cells or ""
    area = parse_area(cells)
    height, width = grid.codes.shape
    if area.rows[-1] >= height or area.columns[-1] >= width:
        last = cell_address(max(height - 1, 0), max(width - 1, 0))
        raise table.error(f"cells = {cells!r} goes past its last cell, {last}. Correct it")
    return area


def _check_names(table: SheetTable, schema: Schema) -> None:
    source = table.source
    given = [*source.down, *source.across]
    usable = [*schema.labels, "measure", "unit"]
    chosen_from = {fold(name) for name in (*source.where, *source.sum_over)}
    for name in given:
        if name not in usable and fold(name) not in chosen_from and not schema.free_keys:
            raise table.error(
                f"{schema.name} is not by {name!r}. {suggest(name, usable)} Any other name must "
                "be in where or sum_over too"
            )
    for key in schema.keys:
        if key not in (*given, "sex", "year") and not getattr(source, key, None):
            raise table.error(
                f"nothing gives the {key} of its cells. Add it to down or across, as in "
                f'down = {{ {key} = "A" }}'
            )


def _side(grid: Grid, table: SheetTable, area: Area, is_across: bool) -> _Side:
    """The lines of one side that are read, and their labels."""
    key, noun = ("across", "column") if is_across else ("down", "row")
    codes = grid.codes.T if is_across else grid.codes
    kinds = grid.kinds.T if is_across else grid.kinds
    lines, others = (area.columns, area.rows) if is_across else (area.rows, area.columns)
    has_numbers = (kinds[: lines.stop, others.start : others.stop] != EMPTY).any(axis=1)
    given = getattr(table.source, key)

    is_read = np.ones(len(lines), bool) if given else has_numbers[lines.start :]
    labels: dict[str, list[str]] = {}
    texts = []
    for name, place in given.items():
        if isinstance(place, tuple):
            fits = len(lines) % len(place) == 0 if is_across else len(lines) == len(place)
            if not fits:
                raise table.error(
                    f"{key}.{name} has {len(place)} labels, and cells has {len(lines)} {noun}s. "
                    f'Give one for each, with "" for a {noun} that is not wanted'
                )
            labels[name] = list(place) * (len(lines) // len(place))
            is_read &= np.array(labels[name]) != ""
            texts.append(labels[name])
            continue
        position = _position(place)
        if position >= codes.shape[1]:
            raise table.error(f"{key}.{name} = {place!r} is outside the sheet. Correct it")
        written = [text_of(cell) for cell in grid.cells[codes[: lines.stop, position]]]
        sharers = [other for other, its in given.items() if _position(its) == position]
        own = _parts(name, written, sharers, has_numbers)
        # A line with no numbers is a gap or a heading, unless it is labelled like the others.
        is_read &= (has_numbers | (np.array(own) != ""))[lines.start :]
        labels[name] = _filled(own)[lines.start :]
        texts.append(_filled(written)[lines.start :])

    kept = np.flatnonzero(is_read).tolist()
    if not has_numbers[lines.start :][kept].any():
        raise table.error(f"cells = {table.source.cells!r} has no numbers to read. Correct it")
    return _Side(
        np.array(lines)[kept],
        {name: [column[line] for line in kept] for name, column in labels.items()},
        [[column[line] for column in texts] for line in kept],
    )


def _position(place: object) -> int:
    """Of a column's letters or a row's number, from 0; -1 for a list."""
    if isinstance(place, str):
        return column_number(place)
    return place - 1 if isinstance(place, int) else -1


def _filled(labels: list[str]) -> list[str]:
    """An empty label takes the one before it, as under a merged cell."""
    filled = list(labels)
    for line in range(1, len(filled)):
        filled[line] = filled[line] or filled[line - 1]
    return filled


def _parts(name: str, labels: list[str], sharers: list[str], has_numbers: np.ndarray) -> list[str]:
    """What labels such as `Women, 65-69` say of one of the names that share their line.

    A heading that says nothing of that name gives it an empty label.
    """
    sexes = sexes_among(labels) if "sex" in sharers else {}
    parts = []
    for label, is_data in zip(labels, has_numbers, strict=True):
        part = _part(name, label, sexes) if label else ""
        if len(sharers) == 1:
            parts.append(part or label)
        elif is_total(label) and label not in sexes and "age" in sharers:
            # Over some ages it is of both sexes, and beside numbers of all ages.
            parts.append(TOTAL if (name == "age") == is_data else "")
        elif name not in _WORDED:
            is_shared = any(_part(other, label, sexes) for other in sharers)
            parts.append(meaning(label).rest if is_shared else label)
        else:
            # Any words may be a state or a group.
            is_known = any(x not in _WORDED or _part(x, label, sexes) for x in sharers)
            parts.append(part or (label if is_data and not is_known else ""))
    return parts


def _part(name: str, label: str, sexes: dict[str, str]) -> str:
    said = meaning(label)
    if name == "sex":
        return label if parse_sex(label) else sexes.get(label, "")
    if name == "age" and not isinstance(parse_age(label), tuple):
        return span_text(*said.age) if said.age else ""
    return {"age": label, "year": said.year or ""}.get(name, "")
