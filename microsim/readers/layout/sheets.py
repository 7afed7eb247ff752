"""Which blocks of a file hold its table. The others are passed over, and the reading says so."""

from typing import NamedTuple

import pandas as pd

from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels.text import TOTAL, fold
from microsim.readers.files.opening import open_sheets
from microsim.readers.files.sheet import Sheet
from microsim.readers.layout.blocks import Block, SheetBlocks, find_blocks, panels
from microsim.readers.layout.corner import how_to_point
from microsim.readers.layout.facets.gathering import BlockFacets
from microsim.readers.layout.facets.pointed import PointedFacets
from microsim.readers.layout.facets.where import Matched
from microsim.readers.layout.grid import Grid
from microsim.readers.layout.labelling import LabelledNumbers, label_numbers
from microsim.readers.layout.sheet_checks import chosen_sheets, no_table
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema, is_called


class _Failure(NamedTuple):
    """A block that could not be read."""

    block: Block
    error: InputError

    @property
    def is_another_table(self) -> bool:
        """Whether it is some other table, and not a faulty part of the one that is wanted."""
        return isinstance(self.error, Refusal) and self.error.elsewhere


class Sheets:
    """The sheets of a source, whose blocks are found once however often they are read."""

    def __init__(self, source: Source, schema: Schema, reading: Reading) -> None:
        self.source = source
        self.schema = schema
        self.reading = reading
        earlier_warnings = len(reading.warnings)
        self.sheets = open_sheets(source, reading)
        #: The warnings from opening the file, such as of its encoding, which may explain a refusal.
        self.garbled = reading.warnings[earlier_warnings:]
        self._grids: dict[int, Grid] = {}
        self._blocks_by_sheet: dict[int, SheetBlocks] = {}
        self._stated_names = {fold(name) for name in (*source.columns.values(), *source.where)}

    def numbers(
        self, source: Source, reading: Reading, start: Sheet | None = None
    ) -> list[LabelledNumbers]:
        """The blocks that hold the table, under the keys of `source`.

        `start`, the first rows of a long file, is read in place of the sheets if it is given.
        """
        sheets = [start] if start else chosen_sheets(self.sheets, source)
        matched: Matched = set()
        failures: list[_Failure] = []
        if source.cells:
            facets = PointedFacets(self._only_grid(sheets), source, self.schema, matched)
            readable = [label_numbers(facets)]
        else:
            readable, failures = self._label_blocks(sheets, source, matched)
        chosen = _outranking(readable, self.schema)
        if failures and not (chosen and failures[0].is_another_table):
            _raise_unless_apart(failures[0], chosen)
        if not chosen:
            raise _no_numbers(sheets, self.schema)
        for name, values in source.where.items():
            for value in values:
                if (name, value) not in matched:
                    raise chosen[0].table.error(
                        f"no row has {name} = {value!r}. Check its spelling"
                    )

        for numbers in chosen:
            reading.absorb(numbers.reading)
        sheets_read = {numbers.table.sheet.label for numbers in chosen}
        if passed_over := [sheet.name for sheet in sheets if sheet.label not in sheets_read]:
            reading.note(f"passed over the sheets {listed(passed_over)}")
        if others := _other_tables(readable, chosen, failures):
            message = f"has other tables beside it, which are left out: {listed(others, 3)}"
            # Counts that are left out may be persons who are then missing.
            if self.schema.counts and not source.where:
                reading.warn(message)
            else:
                reading.note(message)
        text_rows = [] if source.cells else self._blocks(chosen[0].table.sheet).text_rows
        if len(sheets_read) == 1 and text_rows:
            reading.note(f"found no numbers in rows {listed(text_rows, 4)}")
        return chosen

    def corner(self, message: str) -> str:
        """How to point at the numbers of the sheet that a refusal is about."""
        sheets = chosen_sheets(self.sheets, self.source)
        named = [sheet for sheet in sheets if message.startswith(sheet.label)]
        sheet = max(named, key=lambda sheet: len(sheet.label), default=sheets[0])
        blocks = [] if self.source.cells else self._blocks(sheet).blocks
        return how_to_point(self._grid(sheet), blocks, self.source, self.schema)

    def _only_grid(self, sheets: list[Sheet]) -> Grid:
        if len(sheets) > 1:
            names = [sheet.name for sheet in sheets]
            raise InputError(
                f"{sheets[0].file}: cells are of one sheet, and it has {listed(names, 20)}. "
                f'Name one, as in sheet = "{names[0]}"; for several, give a list of tables'
            )
        return self._grid(sheets[0])

    def _grid(self, sheet: Sheet) -> Grid:
        if id(sheet) not in self._grids:
            self._grids[id(sheet)] = Grid(sheet, self.schema.money)
        return self._grids[id(sheet)]

    def _label_blocks(
        self, sheets: list[Sheet], source: Source, matched: Matched
    ) -> tuple[list[LabelledNumbers], list[_Failure]]:
        """Try every block. Of the failures, faulty parts of the table come first, longest first."""
        readable = []
        failures = []
        for sheet in sheets:
            for block in self._blocks(sheet).blocks:
                for panel in panels(block):
                    try:
                        facets = BlockFacets(block, panel, source, self.schema, matched)
                        readable.append(label_numbers(facets))
                    except InputError as error:
                        failures.append(_Failure(block, error))
        failures.sort(key=lambda failure: (failure.is_another_table, -len(failure.block.rows)))
        return readable, failures

    def _blocks(self, sheet: Sheet) -> SheetBlocks:
        if id(sheet) not in self._blocks_by_sheet:
            self._blocks_by_sheet[id(sheet)] = find_blocks(self._grid(sheet), self._is_name)
        return self._blocks_by_sheet[id(sheet)]

    def _is_name(self, text: str) -> bool:
        """Whether a text names a column of labels. A backslash is in a corner, as `age\\year`."""
        keys = ("age", "sex", "year", "birth_year", *self.schema.labels)
        return (
            fold(text) in self._stated_names
            or "\\" in text
            or any(is_called(text, key) for key in keys)
        )


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Several blocks' frames as one, with the keys that all have and the other labels of any."""
    if len(frames) == 1:
        return frames[0]
    shared = set.intersection(*(set(frame.columns) for frame in frames))
    whole = pd.concat(frames, ignore_index=True)
    whole = whole[[name for name in whole if name in shared or name.startswith("~")]]
    labels = whole.select_dtypes(exclude=["number", "bool"]).columns.drop("measure")
    return whole.assign(
        **{name: whole[name].astype(object).fillna("").astype("category") for name in labels}
    )


def _outranking(readable: list[LabelledNumbers], schema: Schema) -> list[LabelledNumbers]:
    """A sheet that says what it counts, and a block that has more keys, outrank the others."""
    naming_sheets = {numbers.table.sheet.label for numbers in readable if numbers.named}
    if naming_sheets:
        readable = [numbers for numbers in readable if numbers.table.sheet.label in naming_sheets]
    key_sets = []
    for numbers in readable:
        # An optional key that only a title gives, such as a year, does not make a block finer.
        incidental = set(numbers.titled) - {*schema.keys, "sex"}
        key_sets.append(set(schema.labels).intersection(numbers.frame.columns) - incidental)
    most_keys = max(key_sets, key=len, default=set())
    return [numbers for numbers, keys in zip(readable, key_sets, strict=True) if keys >= most_keys]


def _raise_unless_apart(failure: _Failure, chosen: list[LabelledNumbers]) -> None:
    """A faulty block stops the reading, unless other sheets hold one table for each sex."""
    sheets = [numbers.table.sheet for numbers in chosen]
    other_names = [sheet.name for sheet in sheets if sheet is not failure.block.grid.sheet]
    if not other_names:
        raise failure.error
    sexes = []
    for numbers in chosen:
        if "sex" in numbers.frame:
            sexes += [sex for sex in numbers.frame["sex"].unique() if sex != TOTAL]
    if sorted(sexes) != ["female", "male"]:
        names = list(dict.fromkeys(other_names))
        choices = [names[:2], names[0]] if len(names) > 1 else names
        options = [{"sheet": choice} for choice in choices]
        ask = "Or choose another sheet, as in"
        raise Refusal(str(failure.error), "", options, ask=ask, of_layout=True)


def _no_numbers(sheets: list[Sheet], schema: Schema) -> InputError:
    head = sheets[0].head()
    if head and any(is_called(str(cell), key) for cell in head[0] for key in schema.keys):
        return InputError(f"{sheets[0].label}: has a header and no rows of numbers. Add them")
    return no_table(sheets, (*schema.keys, schema.values[0]), "Give numbers under a header")


def _other_tables(
    readable: list[LabelledNumbers], chosen: list[LabelledNumbers], failures: list[_Failure]
) -> list[str]:
    """The places of the blocks that are left out of the sheets that are read."""
    sheets_read = {numbers.table.sheet.label for numbers in chosen}
    places = []
    for numbers in readable:
        is_chosen = any(numbers is other for other in chosen)
        if not is_chosen and numbers.table.sheet.label in sheets_read:
            places.append(numbers.reading.places[0])
    for block, _ in failures:
        sheet = block.grid.sheet
        # A row or two with numbers are more likely notes than a table.
        if sheet.label in sheets_read and len(block.rows) > 2:
            places.append(f"rows {block.rows[0] + 1} to {block.rows[-1] + 1} of {sheet.label}")
    return places
