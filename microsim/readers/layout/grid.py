"""A sheet's cells, each of which is empty, a number, the mark of a missing one, or text."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.errors import InputError
from microsim.labels.text import NARROW, text_of
from microsim.readers.files.sheet import Sheet
from microsim.readers.notation.numbers import (
    CURRENCY,
    MISSING,
    SCALE,
    parse_numbers,
    without_currencies,
)
from microsim.readers.reading import Reading
from microsim.readers.schemas import AMOUNT, COUNTS
from microsim_kernels.arrays import Floats, Integers

#: The kinds of cell. A mark, such as `..` or `n/a`, stands where a number is missing.
EMPTY, NUMBER, MARK, TEXT = range(4)

#: The letters and signs by which offices flag a number as provisional, estimated and so on.
_FLAG = r"(?: +[bcdefinprsuz@C]{1,3}| ?\*+| ?[(\[][a-z]{1,2}[)\]]|[pE])"
_NUMBER = (
    "'?[-+\u2212]?"  # a spreadsheet's leading apostrophe, and a sign
    "[.,]?\\d[\\d.,'\u2019 \u00a0\u202f\u2009]*"  # digits, with any country's marks between them
    "(?:[eE][-+]?\\d+)? ?%?"  # an exponent, and a per cent sign
    f"{_FLAG}?"
)
_SUM = f"[-+\u2212]?(?:{CURRENCY} ?)?{_NUMBER}(?: ?{SCALE})?(?: ?{CURRENCY})?"
_DASHES = ("-", "\u2013", "\u2014")
_MARKS = [*MISSING - {"", "none"}, *_DASHES, "…", "....", "[x]", "[c]", "[z]", "*", "***", "/"]
#: These hide a number in a column of numbers. Elsewhere they are labels, so they are not marks.
_SUPPRESSED = ["x", "X", "F"]
#: Nothing, a space of no width, and a byte-order mark.
_INVISIBLE = ["", "\u200b", "\ufeff"]
_FULL_WIDTH_DIGIT = "[\uff10-\uff19]"
_EMPTY_CODE = 0
_NUMERIC = (int, float)


class ParsedCells(NamedTuple):
    values: Floats
    #: Whether the cell has a unit of its own, as `5%` has, which its value is converted from.
    has_own_unit: np.ndarray


class Grid:
    """A sheet as codes into its distinct cells, so that each of those is looked at only once.

    Attributes:
        cells: [code], the distinct cells of each column in turn.
        codes: [row, column], the place of each cell in `cells`. Rows are counted from 0.
        kinds: [row, column], `EMPTY`, `NUMBER`, `MARK` or `TEXT`.
    """

    def __init__(self, sheet: Sheet, of_money: bool = False) -> None:
        self.sheet = sheet
        self.codes, cells = _encoded(sheet)
        self.cells = np.fromiter(cells, object, len(cells))
        # A workbook or a DataFrame holds most of its numbers as such, and only text needs parsing.
        self._is_text = np.array([not isinstance(cell, _NUMERIC) for cell in cells])
        self._texts = _trimmed(self.cells[self._is_text])
        self._text_of_code = self._is_text.cumsum() - 1
        self._kind_of_code = np.full(len(cells), NUMBER, np.int8)
        self._kind_of_code[self._is_text] = _kinds_of(self._texts, _SUM if of_money else _NUMBER)
        self.kinds = self._kind_of_code[self.codes]
        self.codes[self.kinds == EMPTY] = _EMPTY_CODE

    def row(self, row: int) -> dict[int, str]:
        """The text of a row's filled cells, by column."""
        columns = np.flatnonzero(self.kinds[row] != EMPTY).tolist()
        return dict(zip(columns, map(text_of, self.cells[self.codes[row, columns]]), strict=True))

    def mentions(self, pattern: str) -> bool:
        """Whether any cell's text has a pattern in it, whatever its case."""
        return bool(self._texts.str.contains(pattern, case=False).any())

    def have_percent_signs(self, cells: Integers) -> np.ndarray:
        """Whether each of some cells, given by their codes, is a text such as `5%`."""
        by_code = np.zeros(len(self.cells), bool)
        by_code[self._is_text] = self._texts.str.contains("%", regex=False)
        return np.asarray(by_code[cells])

    def numbers(
        self,
        cells: Integers,
        place: Callable[[int], str],
        reading: Reading,
        decimal: str | None,
        measure: str,
    ) -> ParsedCells:
        """Some cells, given by their codes, as numbers. `place` says where the nth of them is.

        Among counts of persons, a dash is 0. Any other mark is NaN.
        """
        positions, distinct = pd.factorize(cells)
        contents = self.cells[distinct]
        has_percent_sign = self.have_percent_signs(distinct)
        scales = np.zeros(len(distinct))

        def first_cell_with(position: int) -> str:
            return place(int(np.argmax(positions == position)))

        is_text = self._is_text[distinct]
        if is_text.any():
            texts = self._texts.iloc[self._text_of_code[distinct[is_text]]]
            kinds = self._kind_of_code[distinct[is_text]]
            if measure == AMOUNT:
                texts, scales[is_text] = without_currencies(texts, self.sheet.label)
            contents[is_text] = _without_flags_and_marks(texts, kinds, measure, reading)
        if measure in COUNTS and has_percent_sign.any():
            cell = first_cell_with(int(has_percent_sign.argmax()))
            raise InputError(f"{cell}: is a percentage, and not a number of persons. Correct it")
        values = parse_numbers(
            pd.Series(contents, dtype=object),
            first_cell_with,
            reading.note,
            decimal=decimal,
            counts=measure in COUNTS or measure == AMOUNT,
            separator=self.sheet.separator,
        )
        values = np.where(scales > 0, values * scales, values)
        return ParsedCells(values[positions], (has_percent_sign | (scales > 0))[positions])


def _encoded(sheet: Sheet) -> tuple[np.ndarray, list[Any]]:
    """The codes [row, column] of a sheet's cells, and the cell that each code stands for."""
    frame = sheet.cells(None)
    # A typed sheet keeps the names of its columns apart from its cells. They become the first row.
    first_row = 1 if sheet.typed else 0
    codes = np.zeros((first_row + len(frame), frame.shape[1]), np.int32, order="F")
    cells: list[Any] = [""]
    if sheet.typed:
        cells += map(text_of, sheet.head()[0])
        codes[0] = np.arange(1, frame.shape[1] + 1)
    for position, (_, column) in enumerate(frame.items()):
        try:
            within, distinct = pd.factorize(column.to_numpy() if column.dtype == "O" else column)
        except TypeError:
            # A cell that holds a list cannot be hashed.
            within, distinct = pd.factorize(column.astype(str))
        is_missing = within < 0
        codes[first_row:, position] = np.where(is_missing, _EMPTY_CODE, within + len(cells))
        cells += distinct.tolist()
    return codes, cells


def _trimmed(cells: np.ndarray) -> pd.Series:
    """Cells as text, without spaces around it and with ordinary digits."""
    texts = pd.Series([str(cell) for cell in cells], dtype="string[pyarrow]").str.strip()
    is_wide = texts.str.contains(_FULL_WIDTH_DIGIT)
    if is_wide.any():
        texts[is_wide] = texts[is_wide].str.translate(NARROW)
    return texts


def _kinds_of(texts: pd.Series, number: str) -> np.ndarray:
    is_empty = texts.isin(_INVISIBLE).to_numpy(bool)
    is_number = texts.str.fullmatch(number).to_numpy(bool)
    # Eurostat's colon may have a flag after it.
    is_mark = (texts.str.lower().isin(_MARKS) | texts.str.startswith(": ")).to_numpy(bool)
    return np.select([is_empty, is_number, is_mark], [EMPTY, NUMBER, MARK], default=TEXT)


def _without_flags_and_marks(
    texts: pd.Series, kinds: np.ndarray, measure: str, reading: Reading
) -> Any:
    texts = texts.mask(kinds == NUMBER, texts.str.replace(f"{_FLAG}$", "", regex=True))
    is_dash = texts.isin(_DASHES)
    texts = texts.mask((kinds == MARK) | texts.isin(_SUPPRESSED), "")
    if measure in COUNTS and is_dash.any():
        if measure in ("population", "deaths"):
            reading.note("read a dash as nobody")
        else:
            # Offices also put a dash where they do not know a count, or hide it.
            reading.warn("has a dash, which is read as nobody. If that is right, write 0")
        texts = texts.mask(is_dash, "0")
    return texts.to_numpy(object)
