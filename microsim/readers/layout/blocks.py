"""Finding the blocks of numbers in a sheet, each with the header and the lines of text above it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from microsim.labels import (
    WORD,
    fold,
    parse_age,
    parse_sex,
    parse_year,
    text_of,
    words,
)
from microsim.readers.files.opening import WHITESPACE
from microsim.readers.layout.grid import EMPTY, MARK, NUMBER, TEXT, Grid
from microsim.readers.layout.plain_table import starts_note
from microsim.readers.notation.meanings import meaning
from microsim.readers.notation.numbers import stated_divisor, stated_multiplier
from microsim_kernels.arrays import Integers

_UNIT_NOTE = re.compile(r"\b(in|en|unit\w*\W+) ?(thousands|milliers|millions)\b", re.IGNORECASE)


@dataclass
class Block:
    """Runs of rows under one header. Each run has the lines of text above it, the nearest first."""

    grid: Grid
    header: list[dict[int, str]]
    #: The last row of the header, counted from 0.
    under: int
    runs: list[Integers] = field(default_factory=list)
    lines: list[list[str]] = field(default_factory=list)
    #: Notes of the sheet that state a unit.
    footer: str = ""

    @cached_property
    def rows(self) -> Integers:
        return np.concatenate(self.runs)


def _kind(text: str) -> str | None:
    if isinstance(parse_age(text), tuple):
        return "age"
    sexed = parse_sex(text) in ("female", "male")
    return "year" if isinstance(parse_year(text), tuple) else "sex" if sexed else None


def _is_like(grid: Grid, cells: dict[int, str], other: int) -> bool:
    """Whether a row has a sex, an age or a year where a row of data has one."""
    theirs = grid.row(other)
    return any(
        (kind := _kind(text)) and column in theirs and kind == _kind(theirs[column])
        for column, text in list(cells.items())[:12]
        if column == min(theirs) or grid.kinds[other, column] == TEXT
    )


def _are_labels(numbers: list[str]) -> bool:
    """Whether some numbers are years, or ages in a row."""
    if all(re.match(r"(1[6-9]|2[0-3])\d\d", text) and parse_year(text) for text in numbers):
        return True
    if len(numbers) < 4 or not all(re.fullmatch(r"\d{1,3}", text) for text in numbers):
        return False
    steps = np.diff([int(text) for text, _ in groupby(numbers)])
    return len(steps) > 2 and any((steps == step).mean() > 0.7 for step in (1, 5, 10))


def _is_heading(grid: Grid, row: int, data: Any, is_name: Callable[[str], bool]) -> bool:
    """Whether a row with numbers in it labels the rows below it."""
    cells = grid.row(row)
    numbers = [text for column, text in cells.items() if grid.kinds[row, column] == NUMBER]
    # A fact about every column, such as its number of observations, among rows of a header.
    fact = len(numbers) > 3 and len({*numbers}) == 1 and len(cells) == len(numbers) + 1
    if fact and not data[:row].any() and (grid.kinds[row + 1 : row + 4, max(cells)] == TEXT).any():
        return True
    small = all(re.fullmatch(r"\d{1,3}|[12]\d{3}", text) for text in numbers)
    if not (labels := _are_labels(numbers)) and not small:
        return False
    following = row + 1 + np.flatnonzero(data[row + 1 : row + 9])[:1]
    preceding = max(row - 9, 0) + np.flatnonzero(data[max(row - 9, 0) : row])[-1:]
    for other in following:
        worded = [x for x in cells if (grid.kinds[row, x], grid.kinds[other, x]) == (TEXT, NUMBER)]
        opening = not len(preceding) and len(worded) > max(2, len(numbers))
        if opening or _has_labels({column: cells[column] for column in worded}):
            return True
    if any(_is_like(grid, cells, other) for other in (*following, *preceding)):
        return False
    named, corner = any(map(is_name, cells.values())), min(cells)
    if any(corner > min(grid.row(other)) for other in following) and not len(preceding):
        return labels or named or not grid.kinds[:row].any()
    above = [grid.row(other) for other in range(max([row - 9, -1, *preceding]) + 1, row)]
    if any({*cells} <= {*one} and is_name(one[corner]) for one in above):
        return is_name(cells[corner]) and labels
    return named or (labels and bool(above or len(numbers) > 1 or not len(preceding)))


def _data_rows(grid: Grid, is_name: Callable[[str], bool]) -> tuple[Any, Any]:
    """Which rows are data, and which are notes."""
    filled, every = grid.kinds != EMPTY, np.arange(len(grid.kinds))
    count, first = filled.sum(axis=1), filled.argmax(axis=1)
    if grid.sheet.typed:
        return (count > 0) & (every > 0), count < 0
    numbers, opening = (grid.kinds == NUMBER) | (grid.kinds == MARK), grid.kinds[every, first]
    data = numbers.sum(axis=1) > numbers[every, first]
    usual = np.median(count[data]) if data.any() else 2
    data |= (opening == NUMBER) & (count >= max(usual, 2 + data.any()))
    codes = grid.codes[every, first]
    texts = pd.unique(codes[(opening >= MARK) & (~data | (count < usual))]).tolist()
    notes = np.isin(codes, [code for code in texts if starts_note(text_of(grid.cells[code]))])
    notes &= (count < usual) | (count == 1) | (~data & (count == 2) & (every > data.argmax()))
    texts = pd.unique(codes[opening == TEXT]).tolist()
    notes |= np.isin(codes, [code for code in texts if str(grid.cells[code]).startswith("#")])
    data &= ~notes
    for row in np.flatnonzero(data)[:1]:
        # Yearbooks number their columns, under the header.
        places = [text for text in grid.row(row).values() if not re.fullmatch("[A-Da-d]", text)]
        if 3 < len(places) < 40 and places == [str(at + 1) for at in range(len(places))]:
            notes[row] = (count[:row] > 2).any()
            data[row] = not notes[row]
    for row in np.flatnonzero(data & ~np.append(False, data[:-1])).tolist():
        while row < len(data) and data[row] and _is_heading(grid, row, data, is_name):
            # Files that were joined end to end repeat their header.
            alike = np.flatnonzero(codes == codes[row])
            data[alike[(grid.codes[alike] == grid.codes[row]).all(axis=1)]], row = False, row + 1
    # A row without numbers is data all the same if it is labelled like those around it.
    known = np.flatnonzero(data)
    for row in np.flatnonzero(~data & ~notes & (count > 0)).tolist() if len(known) else ():
        at = np.searchsorted(known, row)
        near = [one for one in known[max(at - 1, 0) : at + 1] if count[one:row].all()]
        near = [other for other in near if count[row:other].all()]
        data[row] = any(_is_like(grid, grid.row(row), other) for other in near)
    # Where labels are names, such as those of states, any name under the header starts a row.
    if len(known) and not _is_like(grid, grid.row(known[0]), known[0]):
        above = [row for row in range(known[0])[-50:] if count[row] > 1 and not notes[row]]
        for top in [row for row in above if is_name(grid.row(row)[first[row]])][-1:]:
            for row in np.flatnonzero(~data & ~notes & (count > 0) & (every > top)).tolist():
                data[row] = count[top:row].all() and _is_named_row(grid.row(row), grid.row(top))
    return data, notes


def _is_named_row(cells: dict[int, str], header: dict[int, str]) -> bool:
    """Whether a row has a short name in the header's first column, and opens no section."""
    name = cells.get(min(header), "")
    said = meaning(name)
    keyed = said.sex or said.age or said.year or said.total or name in header.values()
    return bool(said.rest) and len(name.split()) < 4 and len(header) < 5 and not keyed


def _has_labels(cells: dict[int, str]) -> bool:
    """Whether a row names several sexes, ages or years, as no title does."""
    said = [one for one in map(meaning, cells.values()) if len(one.rest.split()) < 3]
    return any(sum(bool(getattr(one, key)) for one in said) > 1 for key in ("sex", "age", "year"))


def _header(
    grid: Grid, rows: dict[int, dict[int, str]], is_name: Callable[[str], bool]
) -> tuple[list[int], list[int]]:
    """Of the rows above a block, those of its header, and those that are lines of a title."""
    left = min(min(cells) for cells in rows.values())
    wide = [row for row, cells in rows.items() if len(cells) > 1 or min(cells) > left]
    widest = max(map(len, rows.values()))
    full = [x for x in wide if len(rows[x]) > min(2 - (min(rows[x]) > left), widest - 1)]
    last = max(full or wide or rows)
    header, joined = [last], grid.sheet.separator != WHITESPACE
    lines: list[int] = []
    for row in sorted(rows, reverse=True):
        opening, few = next(iter(rows[row].values())), len(rows[row]) <= 2
        if row > last:
            (header if is_name(opening) or not few else lines).append(row)
        elif row < last:
            joined &= row + 1 in rows
            # A name may be broken over two rows, and a title cut at its commas.
            named = is_name(opening) or is_name(f"{opening} {rows[last].get(left)}")
            cut = grid.sheet.separator == "," or len(rows[row]) < len(rows[last])
            prose = min(rows[row]) == left and not named
            prose &= few or (cut and len(opening.split()) > 2)
            labels = len(rows[row]) > 1 and _has_labels(rows[row])
            if labels and grid.sheet.separator == WHITESPACE and len(rows[row]) == len(rows[last]):
                labels = row + 1 == last
            elif labels and grid.sheet.separator == WHITESPACE:
                # Spaces do not say where a label stands, unless each has a set of columns.
                sets = [[x for x in rows[last] if rows[last][x] == y] for y in rows[last].values()]
                starts = next((some for some in sets if len(some) == len(rows[row])), [])
                labels = bool(starts) and row + 1 == last
                rows[row] = (
                    dict(zip(starts, rows[row].values(), strict=True)) if labels else rows[row]
                )
            if labels or (joined and not prose and last - row < 12):
                header.append(row)
            if not labels and (few or row not in header):
                lines.append(row)
    return sorted(header), lines


def _tells(note: dict[int, str], first: bool) -> bool:
    """Whether a note above a block is about it, as `(thousands)` or an opening comment is."""
    text = " ".join(note.values())
    unit = len(text) < 60 and (stated_divisor(text) or stated_multiplier(text))
    return bool(unit or (first and re.search(WORD, text) and not words("note").match(fold(text))))


def find_blocks(grid: Grid, is_name: Callable[[str], bool]) -> tuple[list[Block], list[int]]:
    """The blocks of a sheet, and the numbers of the rows among and under them that are not data."""
    if not grid.kinds.size:
        return [], []
    data, notes = _data_rows(grid, is_name)
    count, known = (grid.kinds != EMPTY).sum(axis=1), np.flatnonzero(data)
    text = np.flatnonzero(~data & (count > 0))
    # Runs are split by text, but not by empty rows.
    runs = np.split(known, np.flatnonzero(np.diff(np.searchsorted(text, known))) + 1)
    blocks: list[Block] = []
    lines: list[str] = []
    end = 0
    for run in runs if len(known) else ():
        between = text[np.searchsorted(text, end) : np.searchsorted(text, run[0])][-40:]
        rows = {row: grid.row(row) for row in between.tolist()}
        rows = {row: one for row, one in rows.items() if not notes[row] or _tells(one, not blocks)}
        sizes = [len({*cells.values()}) for cells in rows.values()]
        usual = min(count[run[0]], *(len({*one.header[-1].values()}) for one in blocks[-1:]), 99)
        if rows and (not blocks or max(sizes) >= max(2, 0.6 * usual)):
            header, titles = _header(grid, rows, is_name)
            # A second header need not name the columns of labels again.
            left = min(min(rows[row]) for row in header)
            for cells in blocks[-1].header if blocks else ():
                rows[header[0]] = {x: text for x, text in cells.items() if x < left} | rows[
                    header[0]
                ]
            if not blocks or blocks[-1].header != [rows[row] for row in header]:
                blocks.append(Block(grid, [rows[row] for row in header], header[-1]))
        else:
            titles = [
                x
                for x in sorted(rows, reverse=True)
                if not blocks or rows[x] not in blocks[-1].header
            ]
        new = [" ".join(dict.fromkeys(rows[row].values())) for row in titles]
        # A section's line takes the place of the one before it, and leaves the title.
        title = [line for line in lines[-1:] if len(line.split()) > 2 and line not in new]
        lines, end = [*new, *(lines[len(new) :] or title)], run[-1]
        if blocks:
            blocks[-1].runs.append(run)
            blocks[-1].lines.append(lines)
    others = text[text > known[0]] if len(known) else text[:0]
    said = (" ".join(grid.row(row).values()) for row in others[-50:])
    footer = " ".join(filter(_UNIT_NOTE.search, said))
    for block in blocks:
        block.footer = footer
    return blocks, (others + 1).tolist()
