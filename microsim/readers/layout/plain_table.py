"""A table under one header, such as a survey's, found between its titles and its notes."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.keys.source import Source
from microsim.labels import fold, parse_age, parse_sex, text_of, words
from microsim.readers.files.opening import Sheet
from microsim.readers.notation.numbers import parse_numbers
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats

PLAIN = "plain table"
#: Under this many columns, a table is read whole.
_WIDE = 200


@dataclass(frozen=True)
class Table:
    """Cells under their headers, indexed by row number."""

    sheet: Sheet
    title: str
    frame: pd.DataFrame
    source: Source
    layout: str = PLAIN
    #: The age convention of its mortality, where the layout or the table itself says.
    mortality_age: str | None = None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.sheet.label}: {message}")

    def assuming(self, **keys: Any) -> "Table":
        """The table with these keys of its source, unless its user has set them."""
        unset = {
            key: value for key, value in keys.items() if key not in self.source.model_fields_set
        }
        return replace(self, source=self.source.model_copy(update=unset))

    def find(self, name: str) -> str | None:
        """The header that is this name, if need be with another case or punctuation."""
        if name in self.frame.columns:
            return name
        return next((header for header in self.frame.columns if fold(header) == fold(name)), None)

    def column(self, name: str) -> str:
        """As `find`, for a column that must be there."""
        if (header := self.find(name)) is None:
            raise self.error(f"has no column {name!r}. {suggest(name, self.frame.columns)}")
        return header

    def numbers(self, cells: pd.Series, reading: Reading, *, counts: bool = False) -> Floats:
        """Cells of this table, indexed by their rows, as numbers."""
        return parse_numbers(
            cells,
            lambda at: f"{self.sheet.label}, row {cells.index[at]}, {cells.name}",
            reading.note,
            decimal=self.source.decimal,
            counts=counts,
            separator=self.sheet.separator,
        )


def mapped(cells: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """A function of each cell, worked out once for each distinct one."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    results = np.fromiter(map(function, distinct.tolist()), object, len(distinct))
    return pd.Series(results[codes], cells.index, object, cells.name)


def starts_note(text: str) -> bool:
    return text.startswith(tuple("#*©(")) or bool(words("note").match(fold(text[:30])))


def check_names(headers: Iterable[str], place: str) -> None:
    named = pd.Index([header for header in headers if header])
    if named.has_duplicates:
        twice = named[named.duplicated()][0]
        raise InputError(f"{place}: has two columns {twice!r}; rename or remove one")


def stray_cells(sheet: Sheet, row: int) -> InputError:
    return InputError(
        f"{sheet.label}, row {row}: has more cells than the header has names. "
        "Name every column, and quote any cell that holds the separator"
    )


def _is_note(row: Iterable[Any]) -> bool:
    cells = [text for cell in row if (text := text_of(cell))]
    if parse_sex(cells[0]) in ("female", "male") or not re.search(r"[^\W\d]", "".join(cells)):
        return False
    if len(cells) > 2 and re.fullmatch(r"[-+\d.,eE %]+", cells[-1]) and cells[0][0] != "#":
        return False
    sentence = len(cells) == 1 and " " in cells[0] and not parse_age(cells[0])
    return sentence or starts_note(cells[0])


def _filled(cells: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.notna()
    return cells.notna() & cells.astype(str).str.strip().ne("")


def _joined(row: Iterable[Any]) -> str:
    return " ".join(filter(None, map(text_of, row)))


def _not_data(cells: pd.DataFrame, filled: pd.DataFrame, headers: list[str]) -> list[int]:
    """The rows that are notes, the header again, or a grand total at the foot."""
    first = filled.any().idxmax()
    opening = mapped(cells[first], text_of)
    suspects = (filled.sum(axis=1) == 1) | mapped(opening, starts_note)
    rows = [row for row in cells.index[suspects] if _is_note(cells.loc[row])]
    repeats = cells.index[opening == headers[first]]
    rows += [row for row in repeats if {*map(text_of, cells.loc[row]), ""} == {*headers, ""}]
    data = opening.drop(rows)
    if (
        len(data) > 1
        and fold(data.iloc[-1]).endswith("total")
        and data.eq(data.iloc[-1]).sum() == 1
    ):
        rows.append(data.index[-1])
    return sorted({*rows})


def find_table(
    sheet: Sheet,
    source: Source,
    reading: Reading,
    is_name: Callable[[str], bool],
    *,
    only_named: bool = False,
) -> Table | None:
    """The table under the row that `is_name` takes for a header, if there is such a row.

    With `only_named`, the other columns of a very wide table are not even read.
    """
    head = sheet.head()
    named = [
        sum(is_name(cell) for cell in row if isinstance(cell, str) and cell.strip())
        * (sum(bool(text_of(cell)) for cell in row) > 1)
        for row in head
    ]
    if not any(named):
        return None
    at = named.index(max(named))
    headers = [text_of(cell) for cell in head[at]]
    check_names(headers, f"{sheet.label}, row {at + 1}")
    title, start = _joined(cell for row in head[:at] for cell in row), at + 2
    if title:
        reading.note(f"took row {at + 1} for the header, under a title")
    under = [_joined(row) for row in head[at + 1 : at + 3]]
    if [bool(re.search(r"\d", text)) for text in under] == [False, True] and under[0]:
        reading.note(f"took row {start} for the columns' units")
        title, start = f"{title} {under[0]}", start + 1

    wanted = [position for position, header in enumerate(headers) if is_name(header)]
    cells = sheet.cells(wanted if only_named and len(headers) > _WIDE else None).loc[start:]
    filled = pd.DataFrame({position: _filled(cells[position]) for position in cells})
    kept_rows = filled.any(axis=1)
    headers += [""] * (max(cells.columns) + 1 - len(headers))
    typed = sheet.typed or not kept_rows.any()
    if notes := [] if typed else _not_data(cells[kept_rows], filled[kept_rows], headers):
        reading.note(f"left out rows that are not data: {listed(notes, 4)}")
        kept_rows[notes] = False
    cells, filled = cells[kept_rows], filled[kept_rows]
    if cells.empty:
        raise InputError(f"{sheet.label}: has a header and no rows. Give a table with its data")
    if (stray := filled.loc[:, len(head[at]) :].any(axis=1)).any():
        raise stray_cells(sheet, stray.idxmax())
    kept = [position for position in cells if headers[position] or filled[position].any()]
    names = [headers[position] or f"column {position + 1}" for position in kept]
    return Table(sheet, title, cells[kept].set_axis(names, axis=1), source)


def chosen_sheets(sheets: list[Sheet], source: Source) -> list[Sheet]:
    """The sheets that the source names, or else all of them."""
    named = {text_of(sheet.name).casefold(): sheet for sheet in sheets}
    for name in source.sheet or ():
        if not sheets[0].name:
            raise InputError(f"{sheets[0].file}: is not a workbook; remove sheet = {name!r}")
        if text_of(name).casefold() not in named:
            hint = suggest(name, [sheet.name for sheet in sheets])
            raise InputError(f"{sheets[0].file}: has no sheet {name!r}. {hint}")
    return [named[text_of(name).casefold()] for name in source.sheet or ()] or sheets


def no_table(sheets: list[Sheet], wanted: Iterable[str], cure: str) -> InputError:
    first = next((row for row in sheets[0].head() if any(map(text_of, row))), [])
    return InputError(
        f"{sheets[0].file}: no row names the columns {listed(wanted)}; the first row is "
        f"{listed(map(text_of, first))[:200]!r}. {cure}"
    )


def select_rows(table: Table, reading: Reading) -> Table:
    """The rows that the source's `where` keeps."""
    frame = table.frame
    for name, wanted in table.source.where.items():
        header = table.column(name)
        found = mapped(frame[header], fold)
        for value in wanted:
            if not found.eq(fold(value)).any():
                hint = suggest(value, mapped(frame[header], text_of).unique())
                raise table.error(f"no row has {header} = {value!r}. {hint}")
        frame = frame[found.isin([fold(value) for value in wanted])]
        reading.note(f"kept the rows where {header} is {listed(wanted)}")
    return replace(table, frame=frame)
