"""All the facets of some numbers, whether they were inferred or the user pointed at them."""

from dataclasses import replace
from typing import Any

import numpy as np

from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import Facet, LabelChoice, Positions
from microsim.readers.layout.facets.header import NumberColumn
from microsim.readers.layout.facets.where import Matched, asked_for
from microsim.readers.layout.grid import Grid
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers


class Facets:
    """Everything that labels one rectangle of numbers. A subclass finds it.

    Attributes:
        rows: [row], the rows of the sheet that the numbers fill, counted from 0.
        runs: [row], the run that each is in.
        header_row: The last row of the header.
        notes: The last lines of text among and under the numbers.
        footer: Those that state a unit.
        lines: For each run, the lines of text above it, the nearest first.
        columns: The stubs and the columns of numbers. Its `keys` has the facet of every key.
        value_columns: The columns of numbers that are read.
        unread_columns: The other columns of numbers.
        row_facets: The facets from columns that are not keys.
        other_facets: Those, and the facets from the header, the sections and the sheet's name.
        measures_by_facet: The facets that name measures, each with the measure of its labels.
        ages: What each label of the ages means, if a stub or the header has them.
        choices: The facets of which only some labels are read.
        keys_from_titles: The keys that only a title or a name gives, each with its place.
        reading: The notes on this block, which count only if it proves to be a part of the table.
    """

    def __init__(self, grid: Grid, table: SheetTable, schema: Schema, rows: Integers) -> None:
        self.grid = grid
        self.table = table
        self.schema = schema
        self.rows = rows
        self.runs = np.zeros(len(rows), int)
        self.header_row = 0
        self.notes: list[str] = []
        self.footer = ""
        self.lines: list[list[str]] = [[]]
        self.columns = SortedColumns(header=[], mostly_numbers=set())
        self.value_columns: list[NumberColumn] = []
        self.unread_columns: list[Facet] = []
        self.row_facets: list[Facet] = []
        self.other_facets: list[Facet] = []
        self.measures_by_facet: dict[Facet, list[str | None]] = {}
        self.ages: list[Any] = []
        self.choices: list[LabelChoice] = []
        self.keys_from_titles: dict[str, str] = {}
        self.reading = Reading(schema.name)

    @property
    def keys(self) -> dict[str, Facet]:
        return self.columns.keys

    def row_of(self, facet: Facet) -> int:
        """The row of the sheet that messages name for a facet that runs across."""
        return self.header_row

    def measures_by_run(self) -> list[str | None]:
        """What the lines above each run say that its numbers are."""
        return [None]

    def cell_codes(self, positions: Positions) -> Integers:
        """[number], the code of its cell in the grid."""
        columns = np.array([column.facet.column for column in self.value_columns])
        return np.asarray(self.grid.codes[self.rows[positions.down], columns[positions.along]])

    def _follow_source(self, matched: Matched) -> None:
        """Apply the source's `where`, `columns` and `sum_over`, which may name any facet."""
        source = self.table.source
        facets = [*self.keys.values(), *self.other_facets]
        self.choices += asked_for(facets, self.columns, self.table, self.reading, matched)
        facets += [column.facet for column in self.value_columns]
        for key, name in source.columns.items():
            named = [facet for facet in facets if facet.answers_to(name)]
            if not named:
                raise self.columns.lacks(name, self.table)
            if key in self.schema.labels:
                self.keys.setdefault(key, named[0])
        # A lone state that a header gives, or that `where` chose, may have any words. The source's
        # `state` then names it, as it would that of a table without any.
        state = self.keys.get("state")
        if state and (state.across or any(choice.facet is state for choice in self.choices)):
            self.keys_from_titles["state"] = "header"
        # What is added up over is no longer a key.
        for key, facet in list(self.keys.items()):
            if any(facet.answers_to(name) for name in source.sum_over):
                self.other_facets.insert(0, self.keys.pop(key))
            elif key in source.sum_over:
                self.other_facets.insert(0, replace(self.keys.pop(key), names=[key]))
