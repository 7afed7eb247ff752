"""The blocks of a file that hold its table."""

from typing import Any

import pandas as pd

from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels import TOTAL, fold
from microsim.readers.files.opening import Sheet, open_sheets
from microsim.readers.layout.blocks import Block, find_blocks
from microsim.readers.layout.facets.columns import panels
from microsim.readers.layout.grid import Grid
from microsim.readers.layout.labelling import Labelling, Numbers
from microsim.readers.layout.plain_table import chosen_sheets, no_table
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema, is_called


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    shared = [name for name in frames[0] if all(name in frame for frame in frames)]
    frame = pd.concat(frames, ignore_index=True)
    frame = frame[[name for name in frame if name in shared or name.startswith("~")]]
    labels = frame.select_dtypes(exclude=["number", "bool"]).columns.drop("measure")
    return frame.assign(
        **{x: frame[x].astype(object).fillna("").astype("category") for x in labels}
    )


class Sheets:
    """The sheets of a source, whose blocks are found once however often they are read."""

    def __init__(self, source: Source, schema: Schema, reading: Reading) -> None:
        self.source, self.schema, self.reading = source, schema, reading
        warned = len(reading.warnings)
        self.sheets = open_sheets(source, reading)
        self.garbled = reading.warnings[warned:]
        self.blocks: dict[int, tuple[list[Block], list[int]]] = {}
        self.trials = 0

    def _blocks(self, sheet: Sheet) -> tuple[list[Block], list[int]]:
        given = {fold(header) for header in (*self.source.columns.values(), *self.source.where)}
        names = ("age", "sex", "year", "birth_year", *self.schema.labels)

        def is_name(text: str) -> bool:
            return (
                fold(text) in given or "\\" in text or any(is_called(text, name) for name in names)
            )

        if id(sheet) not in self.blocks:
            self.blocks[id(sheet)] = find_blocks(Grid(sheet), is_name)
        return self.blocks[id(sheet)]

    def numbers(
        self, source: Source, reading: Reading, start: Sheet | None = None
    ) -> list[Numbers]:
        """The blocks that hold the table. The others are passed over, with a word."""
        sheets, schema = [start] if start else chosen_sheets(self.sheets, source), self.schema
        found: list[Numbers] = []
        failed: list[tuple[Block, InputError]] = []
        met: set[Any] = set()
        for block in (block for sheet in sheets for block in self._blocks(sheet)[0]):
            for panel in panels(block):
                try:
                    found.append(Labelling(block, panel, source, schema, met).numbers())
                except InputError as refusal:
                    failed.append((block, refusal))
        best = _outranking(found, schema)
        failed.sort(key=lambda one: (_is_elsewhere(one[1]), -len(one[0].rows)))
        if failed and not (best and _is_elsewhere(failed[0][1])):
            _raise_unless_apart(*failed[0], best)
        if not best:
            first = [str(cell) for row in sheets[0].head()[:1] for cell in row]
            if any(is_called(cell, key) for cell in first for key in schema.keys):
                raise InputError(
                    f"{sheets[0].label}: has a header and no rows of numbers. Add them"
                )
            raise no_table(sheets, (*schema.keys, schema.values[0]), "Give numbers under a header")
        for name, value in {(name, x) for name, some in source.where.items() for x in some} - met:
            raise best[0].table.error(f"no row has {name} = {value!r}. Check its spelling")
        read = {one.table.sheet.label for one in best}
        for one in best:
            reading.absorb(one.reading)
        if passed := [sheet.name for sheet in sheets if sheet.label not in read]:
            reading.note(f"passed over the sheets {listed(passed)}")
        others = [x.reading.places[0] for x in found if all(x is not one for one in best)]
        others = [place for place in others if place.rsplit(": ", 1)[0] in read]
        others += [
            f"rows {block.rows[0] + 1} to {block.rows[-1] + 1} of {block.grid.sheet.label}"
            for block, _ in failed
            if block.grid.sheet.label in read and len(block.rows) > 2
        ]
        if others:
            say = reading.warn if schema.counts and not source.where else reading.note
            say(f"has other tables beside it, which are left out: {listed(others, 3)}")
        if len(read) == 1 and (rows := self._blocks(best[0].table.sheet)[1]):
            reading.note(f"found no numbers in rows {listed(rows, 4)}")
        return best


def _is_elsewhere(error: InputError) -> bool:
    return isinstance(error, Refusal) and error.elsewhere


def _outranking(found: list[Numbers], schema: Schema) -> list[Numbers]:
    """A sheet that says what it counts, and a block that has more keys, outrank the others."""
    named = {one.table.sheet.label for one in found if one.named}
    found = [one for one in found if not named or one.table.sheet.label in named]
    keys = [{*schema.labels} & {*one.frame} - (one.titled - {*schema.keys, "sex"}) for one in found]
    most = max(keys, key=len, default=set())
    return [one for one, own in zip(found, keys, strict=True) if own >= most]


def _raise_unless_apart(block: Block, error: InputError, found: list[Numbers]) -> None:
    """A faulty block stops the reading, unless other sheets hold one table for each sex."""
    sheets = [one.table.sheet.name for one in found if one.table.sheet is not block.grid.sheet]
    if not sheets:
        raise error
    sexes = [sex for one in found if "sex" in one.frame for sex in one.frame["sex"].unique()]
    if sorted(sex for sex in sexes if sex != TOTAL) != ["female", "male"]:
        options = [{"sheet": list(dict.fromkeys(sheets))[:size]} for size in (2, 1)]
        raise Refusal(str(error), "", options, ask="Or choose another sheet, as in")
