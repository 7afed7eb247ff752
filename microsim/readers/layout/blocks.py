"""The blocks of numbers in a sheet, each with the header and the lines of text above it."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from microsim.labels.text import WORD, fold, words
from microsim.readers.files.sheet import WHITESPACE
from microsim.readers.layout.data_rows import IsName, RowText, find_data_rows, has_labels
from microsim.readers.layout.grid import EMPTY, Grid
from microsim.readers.notation.units import stated_divisor, stated_multiplier
from microsim.readers.schemas import is_called
from microsim_kernels.arrays import Integers

_UNIT_NOTE = re.compile(r"\b(in|en|unit\w*\W+) ?(thousands|milliers|millions)\b", re.IGNORECASE)
#: At most this many rows of text are looked at above a run of data, and for a sheet's footer.
_ROWS_ABOVE = 40
_FOOTER_ROWS = 50
#: Only a row that names sexes, ages or years can belong to a header that is taller.
_HEADER_HEIGHT = 12


@dataclass
class Block:
    """Rows of data under one header. Text between them, such as `Women`, cuts them into runs."""

    grid: Grid
    #: The rows of the header, from the top.
    header: list[RowText]
    #: The last row of the header, counted from 0.
    last_header_row: int
    #: The rows of each run, counted from 0.
    runs: list[Integers] = field(default_factory=list)
    #: For each run, the lines of text above it, the nearest first: its section, then the title.
    lines: list[list[str]] = field(default_factory=list)
    #: The last lines of text among and under the sheet's data.
    notes: list[str] = field(default_factory=list)

    @cached_property
    def rows(self) -> Integers:
        return np.concatenate(self.runs)

    @property
    def footer(self) -> str:
        """The notes that state a unit."""
        return " ".join(line for line in self.notes if _UNIT_NOTE.search(line))


class SheetBlocks(NamedTuple):
    blocks: list[Block]
    #: The rows among and under the blocks that are not data, numbered from 1.
    text_rows: list[int]


def find_blocks(grid: Grid, is_name: IsName) -> SheetBlocks:
    """Go down a sheet's runs of data, and start a block wherever one has a new header."""
    if not grid.kinds.size:
        return SheetBlocks([], [])
    is_data, is_note = find_data_rows(grid, is_name)
    if not is_data.any():
        return SheetBlocks([], [])
    widths = (grid.kinds != EMPTY).sum(axis=1)
    data_rows = np.flatnonzero(is_data)
    text_rows = np.flatnonzero(~is_data & (widths > 0))

    blocks: list[Block] = []
    lines: list[str] = []
    previous_end = 0
    for run in _runs(data_rows, text_rows):
        start, end = np.searchsorted(text_rows, [previous_end, run[0]])
        above = {}
        for row in text_rows[start:end][-_ROWS_ABOVE:].tolist():
            cells = grid.row(row)
            if not is_note[row] or _is_about_block(cells, opens_sheet=not blocks):
                above[row] = cells
        if above and (not blocks or _has_header(above, widths[run[0]], blocks[-1])):
            title_rows = _start_block(blocks, grid, above, is_name)
        else:
            repeated = blocks[-1].header if blocks else []
            title_rows = [row for row in reversed(above) if above[row] not in repeated]
        lines = _replaced([line_of(above[row]) for row in title_rows], lines)
        previous_end = run[-1]
        if blocks:
            blocks[-1].runs.append(run)
            blocks[-1].lines.append(lines)

    later_text = text_rows[text_rows > data_rows[0]]
    last_lines = [" ".join(grid.row(row).values()) for row in later_text[-_FOOTER_ROWS:]]
    for block in blocks:
        block.notes = last_lines
    return SheetBlocks(blocks, (later_text + 1).tolist())


def line_of(cells: RowText) -> str:
    """A row as one line of text. What a merged cell repeats is said once."""
    return " ".join(dict.fromkeys(cells.values()))


def panels(block: Block) -> list[range]:
    """The columns of each table that stands beside another, with a column of ages of its own."""
    width = block.grid.codes.shape[1]
    whole = [range(width)]
    age_columns_by_row = [
        sorted(column for column, text in cells.items() if is_called(text, "age"))
        for cells in block.header
    ]
    starts = max(age_columns_by_row, key=len)
    first_filled = int((block.grid.kinds[block.rows[:50]] != EMPTY).any(axis=0).argmax())
    if len(starts) < 2 or starts[0] != first_filled or np.diff(starts).min() < 2:
        return whole
    # Panels call their ages alike. Two names in one row are two columns of a single table.
    texts = {cells[column] for cells in block.header for column in starts if column in cells}
    age_names = [text for text in texts if is_called(text, "age")]
    rows_with_ages = [columns for columns in age_columns_by_row if columns]
    if len(age_names) > len(rows_with_ages):
        return whole
    return [range(start, end) for start, end in pairwise([*starts, width])]


def _runs(data_rows: Integers, text_rows: Integers) -> list[Integers]:
    """Rows of data, split wherever there is text between them. Empty rows do not split them."""
    texts_above = np.searchsorted(text_rows, data_rows)
    return np.split(data_rows, np.flatnonzero(np.diff(texts_above)) + 1)


def _is_about_block(note: RowText, opens_sheet: bool) -> bool:
    """Whether a note above a block is about it, as `(thousands)` or an opening comment is."""
    text = " ".join(note.values())
    if len(text) < 60 and (stated_divisor(text) or stated_multiplier(text)):
        return True
    return bool(opens_sheet and re.search(WORD, text) and not words("note").match(fold(text)))


def _has_header(above: dict[int, RowText], data_width: int, previous: Block) -> bool:
    """Whether text between two runs is wide enough for a header, and not just a section's name."""
    most_labels = max(len(set(cells.values())) for cells in above.values())
    previous_labels = len(set(previous.header[-1].values()))
    full_width = min(data_width, previous_labels, 99)
    return most_labels >= max(2, 0.6 * full_width)


def _replaced(new_lines: list[str], old_lines: list[str]) -> list[str]:
    """A section's lines take the place of those of the section before it, and leave the title."""
    if len(old_lines) > len(new_lines):
        return new_lines + old_lines[len(new_lines) :]
    if old_lines:
        title = old_lines[-1]
        if len(title.split()) > 2 and title not in new_lines:
            return [*new_lines, title]
    return new_lines


def _start_block(
    blocks: list[Block], grid: Grid, above: dict[int, RowText], is_name: IsName
) -> list[int]:
    """Add a block under the header in `above`, unless that only repeats the last block's.

    Returns the rows that are lines of a title, the nearest first.
    """
    header_rows, title_rows = _header_and_titles(above, grid.sheet.separator, is_name)
    if blocks:
        # A second header need not name the columns of labels again.
        left = min(min(above[row]) for row in header_rows)
        top = header_rows[0]
        for cells in blocks[-1].header:
            names = {column: text for column, text in cells.items() if column < left}
            above[top] = names | above[top]
    header = [above[row] for row in header_rows]
    if not blocks or blocks[-1].header != header:
        blocks.append(Block(grid, header, header_rows[-1]))
    return title_rows


def _header_and_titles(
    above: dict[int, RowText], separator: str, is_name: IsName
) -> tuple[list[int], list[int]]:
    """Of the rows above a block, those of its header, and its title's from the nearest up.

    A row of one or two cells may be both. In text that is aligned by spaces, a row of labels is
    moved, in `above`, to the columns that it stands over.
    """
    left = min(min(cells) for cells in above.values())
    main_row = _main_header_row(above, left)
    main = above[main_row]
    header_rows = [main_row]
    title_rows = []
    touches_header = separator != WHITESPACE
    for row in reversed(list(above)):
        cells = above[row]
        is_short = len(cells) <= 2
        if row > main_row:
            if is_short and not is_name(cells[min(cells)]):
                title_rows.append(row)
            else:
                header_rows.append(row)
        elif row < main_row:
            touches_header = touches_header and row + 1 in above
            labels = cells if len(cells) > 1 and has_labels(cells) else None
            if labels and separator == WHITESPACE:
                labels = _aligned(labels, main) if row + 1 == main_row else None
            if labels:
                above[row] = labels
                header_rows.append(row)
                continue
            is_in_header = (
                touches_header
                and main_row - row < _HEADER_HEIGHT
                and not _is_prose(cells, main, left, separator, is_name)
            )
            if is_in_header:
                header_rows.append(row)
            if is_short or not is_in_header:
                title_rows.append(row)
    return sorted(header_rows), title_rows


def _main_header_row(above: dict[int, RowText], left: int) -> int:
    """The lowest row that is full enough to name the columns. `left` is the first column."""
    widest = max(len(cells) for cells in above.values())
    wide_rows = []
    full_rows = []
    for row, cells in above.items():
        is_indented = min(cells) > left
        if is_indented or len(cells) > 1:
            wide_rows.append(row)
            if len(cells) >= min(2 if is_indented else 3, widest):
                full_rows.append(row)
    return max(full_rows or wide_rows or above)


def _is_prose(cells: RowText, main: RowText, left: int, separator: str, is_name: IsName) -> bool:
    """Whether a row over the header's main row reads as a title."""
    if min(cells) != left:
        return False
    opening = cells[left]
    # A name may be broken over two rows.
    may_name_column = len(cells) > 1 or left not in main
    if (may_name_column and is_name(opening)) or is_name(f"{opening} {main.get(left)}"):
        return False
    # A title may have been cut at its commas.
    may_be_cut = separator == "," or len(cells) < len(main)
    return len(cells) <= 2 or (may_be_cut and len(opening.split()) > 2)


def _aligned(labels: RowText, main: RowText) -> RowText | None:
    """Labels by the columns of the row under them, which spaces alone do not give.

    Each label needs a column or a set of columns, as `Men Women` has over `qx ex qx ex`.
    """
    if len(labels) == len(main):
        return labels
    for name in main.values():
        starts = [column for column, text in main.items() if text == name]
        if len(starts) == len(labels):
            return dict(zip(starts, labels.values(), strict=True))
    return None
