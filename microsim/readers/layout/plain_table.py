"""A table under one header, such as a survey's, found between its titles and its notes."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.keys.source import Source
from microsim.labels.ages import parse_age
from microsim.labels.sexes import parse_sex
from microsim.labels.text import fold, text_of
from microsim.readers.files.sheet import Sheet
from microsim.readers.layout.cell_text import mapped, starts_note
from microsim.readers.layout.sheet_checks import check_names, stray_cells
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading

#: A table of up to this many columns is always read whole.
_WIDE = 200


def find_table(
    sheet: Sheet,
    source: Source,
    reading: Reading,
    is_name: Callable[[str], bool],
    *,
    only_named: bool = False,
) -> SheetTable | None:
    """The table under the row in which `is_name` knows the most cells, if it knows any.

    With `only_named`, the other columns of a very wide table are not even read.
    """
    head = sheet.head()
    names_by_row = [_count_names(row, is_name) for row in head]
    if not any(names_by_row):
        return None
    # Rows are numbered from 1, as a spreadsheet shows them.
    header_row = names_by_row.index(max(names_by_row)) + 1
    headers = [text_of(cell) for cell in head[header_row - 1]]
    check_names(headers, f"{sheet.label}, row {header_row}")

    title = _joined(chain.from_iterable(head[: header_row - 1]))
    if title:
        reading.note(f"took row {header_row} for the header, under a title")
    first_row = header_row + 1
    if units := _units(head[header_row:]):
        reading.note(f"took row {first_row} for the columns' units")
        title = f"{title} {units}"
        first_row += 1

    wanted = None
    if only_named and len(headers) > _WIDE:
        wanted = [position for position, header in enumerate(headers) if is_name(header)]
    cells = sheet.cells(wanted).loc[first_row:]
    return SheetTable(sheet, title, _data_under(headers, cells, sheet, reading), source)


def select_rows(table: SheetTable, reading: Reading) -> SheetTable:
    """The rows that the source's `where` keeps."""
    frame = table.frame
    for name, wanted in table.source.where.items():
        header = table.column(name)
        folded = mapped(frame[header], fold)
        for value in wanted:
            if not folded.eq(fold(value)).any():
                hint = suggest(value, mapped(frame[header], text_of).unique())
                raise table.error(f"no row has {header} = {value!r}. {hint}")
        frame = frame[folded.isin([fold(value) for value in wanted])]
        reading.note(f"kept the rows where {header} is {listed(wanted)}")
    return replace(table, frame=frame)


def _count_names(row: list[Any], is_name: Callable[[str], bool]) -> int:
    """How many columns a row names. A single cell is a title, whatever it says."""
    if sum(1 for cell in row if text_of(cell)) < 2:
        return 0
    return sum(1 for cell in row if isinstance(cell, str) and cell.strip() and is_name(cell))


def _joined(cells: Iterable[Any]) -> str:
    return " ".join(text for text in map(text_of, cells) if text)


def _units(rows_under_header: list[list[Any]]) -> str | None:
    """The text of a first row that has no digit, where the second has one."""
    if len(rows_under_header) < 2:
        return None
    first, second = map(_joined, rows_under_header[:2])
    if first and not re.search(r"\d", first) and re.search(r"\d", second):
        return first
    return None


def _data_under(
    headers: list[str], cells: pd.DataFrame, sheet: Sheet, reading: Reading
) -> pd.DataFrame:
    """The rows of data with their columns' names, from cells that are labelled by position."""
    header_width = len(headers)
    headers = headers + [""] * (max(cells.columns) + 1 - header_width)
    filled = pd.DataFrame({position: _filled(cells[position]) for position in cells})
    is_data = filled.any(axis=1)
    if not sheet.typed and is_data.any():
        notes = _not_data(cells[is_data], filled[is_data], headers)
        if notes:
            reading.note(f"left out rows that are not data: {listed(notes, 4)}")
            is_data[notes] = False
    cells = cells[is_data]
    filled = filled[is_data]
    if cells.empty:
        raise InputError(f"{sheet.label}: has a header and no rows. Give a table with its data")
    too_long = filled.loc[:, header_width:].any(axis=1)
    if too_long.any():
        raise stray_cells(sheet, too_long.idxmax())
    kept = [position for position in cells if headers[position] or filled[position].any()]
    names = [headers[position] or f"column {position + 1}" for position in kept]
    return cells[kept].set_axis(names, axis=1)


def _filled(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.notna()
    return cells.notna() & cells.astype(str).str.strip().ne("")


def _not_data(cells: pd.DataFrame, filled: pd.DataFrame, headers: list[str]) -> list[int]:
    """The rows that are notes, the header again, or a grand total at the foot."""
    first_column = filled.any().idxmax()
    openings = mapped(cells[first_column], text_of)
    # Only these rows are looked at one by one, which would be too slow for a whole survey.
    suspects = (filled.sum(axis=1) == 1) | mapped(openings, starts_note)
    rows = [row for row in cells.index[suspects] if _is_note(cells.loc[row])]
    for row in cells.index[openings == headers[first_column]]:
        if set(map(text_of, cells.loc[row])) - {""} == set(headers) - {""}:
            rows.append(row)
    remaining = openings.drop(rows)
    if len(remaining) > 1:
        last = remaining.iloc[-1]
        if fold(last).endswith("total") and remaining.eq(last).sum() == 1:
            rows.append(remaining.index[-1])
    return sorted(set(rows))


def _is_note(row: Iterable[Any]) -> bool:
    texts = [text for text in map(text_of, row) if text]
    has_letters = re.search(r"[^\W\d]", "".join(texts))
    if not has_letters or parse_sex(texts[0]) in ("female", "male"):
        return False
    opening = texts[0]
    ends_in_number = re.fullmatch(r"[-+\d.,eE %]+", texts[-1])
    if len(texts) > 2 and ends_in_number and not opening.startswith("#"):
        return False
    is_sentence = len(texts) == 1 and " " in opening and not parse_age(opening)
    return is_sentence or starts_note(opening)
