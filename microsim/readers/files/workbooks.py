"""Workbooks (xls, xlsx, xlsb and ods) as sheets, each of which is measured before it is loaded."""

import io
from functools import partial
from typing import Any
from zipfile import ZipFile

import pandas as pd
from python_calamine import CalamineWorkbook

from microsim import limits
from microsim.errors import InputError
from microsim.readers.files.archives import ZIP
from microsim.readers.files.extents import Extent, ods_extents, xlsb_extent, xlsx_extent
from microsim.readers.files.guards import refused_if_damaged
from microsim.readers.files.sheet import HEAD_ROWS, Sheet
from microsim.readers.files.xls import COMPOUND_FILE, measured_xls

#: A sheet may reach this many cells for each one that is filled, as a survey with many gaps does.
#: Any more are taken for the empty space between a table and a stray cell.
_CELLS_PER_FILLED = 20
#: How much of that space all the loaded sheets of a file may have. An empty cell takes up to 80
#: bytes while it is read, so this keeps a small file under 1 GB.
EMPTY_CELLS = 8_000_000
_CURE = "Delete any stray cell far from the table (Ctrl+End finds it), or save the table as CSV"


class SheetTooLarge(InputError):
    """A workbook is sound, but loading it would take too much memory."""


def _reaches(place: str, extent: Extent) -> str:
    return f"{place}: reaches row {extent.rows:,} and column {extent.columns:,}"


def _check_size(place: str, extent: Extent) -> None:
    if extent.cells > limits.SHEET_CELLS:
        raise SheetTooLarge(
            f"{_reaches(place, extent)}, and the limit is {limits.SHEET_CELLS:,} cells. {_CURE}"
        )


def _empty_space(extent: Extent) -> int:
    return max(extent.cells - _CELLS_PER_FILLED * extent.filled, 0)


class SheetBudget:
    """The empty space that a file's sheets have taken. The workbooks of an archive share one."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.empty_cells = 0

    def admit(self, sheets: list[tuple[str, Extent]]) -> None:
        """Count some sheets, by name and extent, that are about to be loaded; or refuse them."""
        for name, extent in sheets:
            _check_size(f"{self.file}, sheet {name}", extent)
        empty_cells = self.empty_cells + sum(_empty_space(extent) for _, extent in sheets)
        if empty_cells > EMPTY_CELLS:
            name, extent = max(sheets, key=lambda sheet: _empty_space(sheet[1]))
            raise SheetTooLarge(
                f"{_reaches(f'{self.file}, sheet {name}', extent)}, but is almost empty, and the "
                f"limit is {EMPTY_CELLS:,} empty cells in all the sheets together. {_CURE}"
            )
        self.empty_cells = empty_cells


class _Workbook:
    """calamine loads all the sheets of an xls or ods file at once, and others one at a time."""

    def __init__(self, content: bytes, file: str, budget: SheetBudget) -> None:
        self._file = file
        self._budget = budget
        self._archive = ZipFile(io.BytesIO(content)) if content.startswith(ZIP) else None
        self._admitted: set[str] = set()
        #: The rows of the sheet that was last asked for, under its name.
        self._loaded: dict[str, list[list[Any]]] = {}
        if self._archive is None:
            content, extents = measured_xls(content)
            budget.admit(extents)
        elif "content.xml" in self._archive.namelist():
            extents = ods_extents(self._archive)
            _check_size(file, _one_under_another([extent for _, extent in extents]))
            budget.admit(extents)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = tuple(self._book.sheet_names)

    def _admit(self, name: str) -> None:
        """Measure a sheet that was not loaded with its workbook."""
        if self._archive is None or name in self._admitted:
            return
        parts = self._archive.namelist()
        if "xl/workbook.xml" in parts:
            self._budget.admit([(name, xlsx_extent(self._archive, name))])
        elif "xl/workbook.bin" in parts:
            self._budget.admit([(name, xlsb_extent(self._archive, name))])
        self._admitted.add(name)

    def _rows(self, name: str) -> list[list[Any]]:
        if name not in self._loaded:
            self._loaded.clear()
            with refused_if_damaged(self._file, "a workbook"):
                self._admit(name)
                sheet = self._book.get_sheet_by_name(name)
                # A workbook whose parts have unusual names is measured only here.
                last_row, last_column = sheet.end or (0, 0)
                _check_size(f"{self._file}, sheet {name}", Extent(last_row + 1, last_column + 1))
                self._loaded[name] = sheet.to_python(skip_empty_area=False)
        return self._loaded[name]

    def head(self, name: str) -> list[list[Any]]:
        return self._rows(name)[:HEAD_ROWS]

    def cells(self, name: str, columns: list[int] | None) -> pd.DataFrame:
        rows = self._rows(name)
        frame = pd.DataFrame(rows, dtype=object, index=range(1, len(rows) + 1))
        return frame if columns is None else frame[columns]


def _one_under_another(extents: list[Extent]) -> Extent:
    return Extent(
        rows=sum(extent.rows for extent in extents),
        columns=max((extent.columns for extent in extents), default=0),
    )


def is_workbook(content: bytes) -> bool:
    """Whether a file that is known not to be an archive of other files is a workbook."""
    return content.startswith((ZIP, COMPOUND_FILE))


def workbook_sheets(content: bytes, file: str, budget: SheetBudget) -> list[Sheet]:
    with refused_if_damaged(file, "a workbook"):
        workbook = _Workbook(content, file, budget)
    return [
        Sheet(
            file,
            name,
            head=partial(workbook.head, name),
            cells=partial(workbook.cells, name),
            beside=workbook.names,
        )
        for name in workbook.names
    ]
