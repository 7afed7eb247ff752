"""All the facets of a block: from its stubs, header, sections, title and sheet, in that order."""

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels.text import TOTAL, is_total
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.blocks import Block, line_of
from microsim.readers.layout.facets import titles
from microsim.readers.layout.facets.cohorts import settle_cohorts
from microsim.readers.layout.facets.columns import (
    corner_lines,
    fill_ages_of_summaries,
    fill_outer_labels,
    padding_rows,
    sort_columns,
)
from microsim.readers.layout.facets.conventions import HMD, recognise
from microsim.readers.layout.facets.facet import Facet, LabelChoice
from microsim.readers.layout.facets.facets import Facets
from microsim.readers.layout.facets.key_columns import find_key_columns
from microsim.readers.layout.facets.measures import Plainness, is_mortality, row_measures
from microsim.readers.layout.facets.rows import (
    find_keys_within_labels,
    infant_rows,
    settle_other_labels,
)
from microsim.readers.layout.facets.value_columns import choose_value_columns
from microsim.readers.layout.facets.where import Matched
from microsim.readers.layout.grid import EMPTY
from microsim.readers.layout.sheet_checks import stray_cells
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Refusal
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers


class BlockFacets(Facets):
    """The facets of one panel of a block, as they are inferred."""

    def __init__(
        self, block: Block, panel: range, source: Source, schema: Schema, matched: Matched
    ) -> None:
        rows, runs = _filled_rows(block, panel)
        _refuse_stray_cells(block, rows)
        table = SheetTable(block.grid.sheet, _title(block), pd.DataFrame(), source)
        super().__init__(block.grid, table, schema, rows)
        self.block = block
        self.runs = runs
        self.header_row = block.last_header_row
        self.notes = block.notes
        self.footer = block.footer

        self._read_stubs(panel)
        header_levels = self._read_header()
        self._read_row_labels()
        self.other_facets = [
            *self.row_facets,
            *header_levels,
            *titles.sections(block.lines, self.runs),
            Facet.constant("sheet", block.grid.sheet.name, len(self.rows)),
        ]
        self._follow_source(matched)
        self._read_titles()
        self._drop_former_territories()

    def measures_by_run(self) -> list[str | None]:
        return titles.measures_by_run(self.lines, self.table, self.schema, self.reading)

    def _read_stubs(self, panel: range) -> None:
        self.columns = sort_columns(self.block, self.rows, panel, self.table, self.schema)
        find_key_columns(self.columns, self.block, self.table, self.schema)
        if (is_padding := padding_rows(self.columns)).any():
            self._leave_out(is_padding)
        fill_outer_labels(self.columns)
        fill_ages_of_summaries(self.columns)
        self.table = recognise(self.table, self.columns, self.reading)

    def _leave_out(self, is_unwanted: np.ndarray) -> None:
        unwanted = Facet(["unwanted"], is_unwanted.astype(int), ["no", "yes"])
        self.choices.append(LabelChoice(unwanted, is_kept=np.array([True, False])))

    def _read_header(self) -> list[Facet]:
        """Choose the columns to read, and return the rows of the header as facets."""
        self.value_columns, levels = choose_value_columns(
            self.columns, self.table, self.schema, self.reading
        )
        if not self.value_columns:
            raise self.columns.no_values(self.table, self.schema)
        read = {column.facet for column in self.value_columns}
        self.unread_columns = [facet for facet in self.columns.numeric if facet not in read]
        return levels

    def _read_row_labels(self) -> None:
        find_keys_within_labels(self.columns, self.schema)
        self.row_facets = [stub for stub in self.columns.stubs if not self.columns.is_key(stub)]
        # A column of numbers that is not read may be one of codes, if they repeat.
        most_codes = max(len(self.rows) // 2, 2)
        self.row_facets += [
            facet for facet in self.unread_columns if len(facet.cells) <= most_codes
        ]
        named_in_header = any(column.plainness > Plainness.PHRASE for column in self.value_columns)
        self.measures_by_facet = row_measures(self.row_facets, self.schema, named_in_header)
        if "age" in self.keys:
            self._read_ages(self.keys["age"])

    def _read_ages(self, facet: Facet) -> None:
        ages = read_ages(facet.labels, self.table, self.reading, self.schema.fractional_ages)
        if None in ages and not facet.across:
            self._leave_out(infant_rows(facet))
        self.ages, measures, sections = settle_other_labels(facet, ages, self.runs, self.schema)
        if any(measures):
            self.measures_by_facet = {facet: measures} | self.measures_by_facet
        for section in sections:
            if section.name in self.schema.labels:
                self.keys.setdefault(section.name, section)
        self.row_facets += sections

    def _read_titles(self) -> None:
        corner = corner_lines(self.columns, self.block, self.schema)
        self.lines = [corner + lines for lines in self.block.lines]
        self.keys_from_titles |= titles.add_keys(
            self.lines, self.runs, self.table, self.schema, self.keys, self.reading
        )
        # With no word of sex, a lone column that is called "Total" is of both.
        lacks_sex = "sex" in self.schema.keys and "sex" not in self.keys
        if (
            lacks_sex
            and len(self.value_columns) == 1
            and is_total(self.value_columns[0].facet.name)
        ):
            self.keys["sex"] = Facet.constant("sex", TOTAL, len(self.rows))
            self.keys_from_titles["sex"] = "header"
        if is_mortality(self.schema):
            settle_cohorts(self)

    def _drop_former_territories(self) -> None:
        """Where a territory changed, HMD has the old one as `1914-` and the new as `1914+`."""
        if self.table.layout == HMD and "year" in self.keys:
            years = self.keys["year"]
            is_kept = np.array([not label.endswith("-") for label in years.labels])
            self.choices.append(LabelChoice(years, is_kept))


def _filled_rows(block: Block, panel: range) -> tuple[Integers, Integers]:
    """The rows of a block that have something in a panel's columns, and the run of each."""
    is_filled = (block.grid.kinds[block.rows, panel.start : panel.stop] != EMPTY).any(axis=1)
    if not is_filled.any():
        raise Refusal(f"{block.grid.sheet.label}: has a header and no rows", elsewhere=True)
    runs = np.repeat(range(len(block.runs)), [len(run) for run in block.runs])
    return block.rows[is_filled], runs[is_filled]


def _refuse_stray_cells(block: Block, rows: Integers) -> None:
    """In a text file, a row that is longer than the header may have its cells in wrong columns."""
    sheet = block.grid.sheet
    last = block.last_header_row
    if not sheet.separator or last >= len(sheet.head()):
        return
    width = max(len(row) for row in sheet.head()[max(last - 3, 0) : last + 1])
    is_too_long = (block.grid.kinds[rows, width:] != EMPTY).any(axis=1)
    if is_too_long.any():
        raise stray_cells(sheet, rows[is_too_long.argmax()] + 1)


def _title(block: Block) -> str:
    """The lines of text above the header's last row, from the top."""
    upper_rows = [line_of(row)[:200] for row in block.header[:-1]]
    return "\n".join([*reversed(block.lines[0]), *upper_rows])
