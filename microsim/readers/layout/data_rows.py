"""Which rows of a sheet are data and which are notes. The others are headers and titles."""

import re
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from microsim.labels.ages import parse_age
from microsim.labels.dates import is_numbered_month, parse_year
from microsim.labels.sexes import parse_sex
from microsim.labels.text import text_of
from microsim.readers.layout.cell_text import starts_note
from microsim.readers.layout.grid import EMPTY, MARK, NUMBER, TEXT, Grid
from microsim.readers.notation.meanings import meaning

#: The text of a row's filled cells, by column.
RowText: TypeAlias = dict[int, str]
#: Whether a text is the name of a column of labels, such as `Age`.
IsName: TypeAlias = Callable[[str], bool]

#: A row is compared only with data that is fewer than this many rows below it, or this many above.
_NEAR = 9
#: A date such as 15.12.2021, which has only the signs that a number may have.
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.[12]\d{3}")


class RowRoles(NamedTuple):
    """Two masks, each [row]."""

    is_data: np.ndarray
    is_note: np.ndarray


def find_data_rows(grid: Grid, is_name: IsName) -> RowRoles:
    rows = _RowSorter(grid, is_name)
    if grid.sheet.typed:
        rows.is_data[1:] = rows.widths[1:] > 0
    else:
        rows.take_rows_with_numbers()
        rows.drop_column_numbers()
        rows.drop_headings()
        # Rows without numbers are taken too, so that a missing value is refused and not lost.
        with_numbers = np.flatnonzero(rows.is_data)
        if len(with_numbers):
            rows.take_rows_like_their_neighbours(with_numbers)
            rows.take_named_rows(with_numbers[0])
    return RowRoles(rows.is_data, rows.is_note)


class _RowSorter:
    """The steps of `find_data_rows`, each of which revises `is_data` and `is_note`."""

    def __init__(self, grid: Grid, is_name: IsName) -> None:
        self.grid = grid
        self.is_name = is_name
        filled = grid.kinds != EMPTY
        self.rows = np.arange(len(filled))
        #: How many cells of each row are filled. A row's opening is the first of them.
        self.widths = filled.sum(axis=1)
        self.opening_columns = filled.argmax(axis=1)
        self.opening_kinds = grid.kinds[self.rows, self.opening_columns]
        self.opening_codes = grid.codes[self.rows, self.opening_columns]
        self.is_data = np.zeros(len(filled), bool)
        self.is_note = np.zeros(len(filled), bool)

    def take_rows_with_numbers(self) -> None:
        """Data has a number after its opening, or opens with one and is as wide as other data."""
        is_numeric = (self.grid.kinds == NUMBER) | (self.grid.kinds == MARK)
        is_numeric[self.rows, self.opening_columns] = False
        self.is_data = is_numeric.any(axis=1)
        if self.is_data.any():
            usual_width = float(np.median(self.widths[self.is_data]))
            least_width = max(usual_width, 3)
        else:
            usual_width = least_width = 2
        self.is_data |= (self.opening_kinds == NUMBER) & (self.widths >= least_width)
        self.is_note = self._notes(usual_width)
        self.is_data &= ~self.is_note

    def _notes(self, usual_width: float) -> np.ndarray:
        """The short rows that open as notes do, and comments of any length."""
        is_short = self.widths < usual_width
        is_worded = np.isin(self.opening_kinds, (MARK, TEXT))
        opens_as_note = self._opens_with(
            lambda cell: starts_note(text_of(cell)), among=is_worded & (~self.is_data | is_short)
        )
        # A mark and its explanation, somewhere under the first row of data.
        is_footnote = ~self.is_data & (self.widths == 2) & (self.rows > self.is_data.argmax())
        is_comment = self._opens_with(
            lambda cell: str(cell).startswith("#"), among=self.opening_kinds == TEXT
        )
        return np.asarray(
            (opens_as_note & (is_short | (self.widths == 1) | is_footnote)) | is_comment
        )

    def _opens_with(self, test: Callable[[object], bool], among: np.ndarray) -> np.ndarray:
        """The rows whose opening passes a test, which is put only to the openings of some rows."""
        codes = pd.unique(self.opening_codes[among]).tolist()
        return np.isin(self.opening_codes, [code for code in codes if test(self.grid.cells[code])])

    def drop_column_numbers(self) -> None:
        """Yearbooks number their columns under the header, as in `A B 1 2 3 4`."""
        if not self.is_data.any():
            return
        row = int(self.is_data.argmax())
        cells = self.grid.row(row)
        columns = [column for column, text in cells.items() if not re.fullmatch("[A-Da-d]", text)]
        texts = [cells[column] for column in columns]
        counts_up = 3 < len(texts) < 40 and texts == [str(n) for n in range(1, len(texts) + 1)]
        if not counts_up or not (self.widths[:row] > 2).any():
            return
        # Where nothing else tells the columns apart, the numbers are labels, such as grades.
        above = [self.grid.row(other) for other in range(max(row - _NEAR, 0), row)]
        headings = {tuple(line.get(column) for line in above) for column in columns}
        if 2 * len(headings) > len(columns):
            self.is_note[row] = True
            self.is_data[row] = False

    def drop_headings(self) -> None:
        """The first rows of each run of data may be a header of years or ages."""
        codes = self.grid.codes
        follows_data = np.append(False, self.is_data[:-1])
        for row in np.flatnonzero(self.is_data & ~follows_data).tolist():
            while row < len(self.rows) and self.is_data[row] and self._is_heading(row):
                # Files that were joined end to end repeat their header.
                alike = np.flatnonzero(self.opening_codes == self.opening_codes[row])
                self.is_data[alike[(codes[alike] == codes[row]).all(axis=1)]] = False
                row += 1

    def _is_heading(self, row: int) -> bool:
        """Whether a row with numbers in it labels the rows below it."""
        grid = self.grid
        cells = grid.row(row)
        numbers = [text for column, text in cells.items() if grid.kinds[row, column] == NUMBER]
        if self._states_one_fact(row, cells, numbers):
            return True
        are_labels = _are_years_or_ages(numbers)
        could_be_labels = all(re.fullmatch(r"\d{1,3}|[12]\d{3}", text) for text in numbers)
        if not are_labels and not could_be_labels:
            return False

        above, below = self._nearest_data(row)
        if below is not None:
            words_over_numbers = {
                column: text
                for column, text in cells.items()
                if grid.kinds[row, column] == TEXT and grid.kinds[below, column] == NUMBER
            }
            is_mostly_words = len(words_over_numbers) > max(2, len(numbers))
            if (above is None and is_mostly_words) or has_labels(words_over_numbers):
                return True
        if any(other is not None and _is_like(grid, cells, other) for other in (below, above)):
            return False

        has_name = any(map(self.is_name, cells.values()))
        opening = min(cells)
        if above is None and below is not None and opening > min(grid.row(below)):
            # It has an empty corner over the labels of the rows below.
            return are_labels or has_name or not self.widths[:row].any()
        text_start = max(row - _NEAR + 1, 0) if above is None else above + 1
        rows_above = [grid.row(other) for other in range(text_start, row)]
        if any(set(cells) <= set(other) and self.is_name(other[opening]) for other in rows_above):
            # There is a header already, so this is data unless it too is named.
            return are_labels and self.is_name(cells[opening])
        is_one_number_among_data = above is not None and not rows_above and len(numbers) <= 1
        return has_name or (are_labels and not is_one_number_among_data)

    def _states_one_fact(self, row: int, cells: RowText, numbers: list[str]) -> bool:
        """Whether a row amid a header gives every column one number, such as its observations."""
        is_one_number = len(numbers) > 3 and len(set(numbers)) == 1
        return bool(
            is_one_number
            and len(cells) == len(numbers) + 1
            and not self.is_data[:row].any()
            and (self.grid.kinds[row + 1 : row + 4, max(cells)] == TEXT).any()
        )

    def _nearest_data(self, row: int) -> tuple[int | None, int | None]:
        """The nearest rows of data above and below a row, if any is near."""
        above = range(row - 1, max(row - _NEAR, 0) - 1, -1)
        below = range(row + 1, min(row + _NEAR, len(self.rows)))
        return (
            next((other for other in above if self.is_data[other]), None),
            next((other for other in below if self.is_data[other]), None),
        )

    def _undecided(self) -> list[int]:
        return np.flatnonzero(~self.is_data & ~self.is_note & (self.widths > 0)).tolist()

    def _no_gap_between(self, row: int, other: int) -> bool:
        return bool(self.widths[min(row, other) : max(row, other)].all())

    def take_rows_like_their_neighbours(self, with_numbers: np.ndarray) -> None:
        """A row without numbers is data all the same if it is labelled like those around it."""
        for row in self._undecided():
            following = int(np.searchsorted(with_numbers, row))
            neighbours = with_numbers[max(following - 1, 0) : following + 1]
            self.is_data[row] = any(
                self._no_gap_between(row, other) and _is_like(self.grid, self.grid.row(row), other)
                for other in neighbours
            )

    def take_named_rows(self, first_data: int) -> None:
        """Where labels are names or codes, such as those of states, each one opens a row."""
        grid = self.grid
        headers = [
            row
            for row in range(max(first_data - 50, 0), first_data)
            if self.widths[row] > 1
            and not self.is_note[row]
            and any(map(self.is_name, grid.row(row).values()))
        ]
        if not headers:
            return
        header = grid.row(headers[-1])
        has_sex_age_or_year = _is_like(grid, grid.row(first_data), first_data)
        has_names = self.is_name(header[min(header)]) and not has_sex_age_or_year
        for row in self._undecided():
            if row > headers[-1] and self._no_gap_between(headers[-1], row):
                cells = grid.row(row)
                is_named = has_names and _is_named_row(cells, header)
                self.is_data[row] = is_named or _is_coded_row(cells, header)


def has_labels(cells: RowText) -> bool:
    """Whether a row names several sexes, ages or years, as no title does."""
    meanings = [said for said in map(meaning, cells.values()) if len(said.rest.split()) < 3]
    sexes = [said for said in meanings if said.sex]
    ages = [said for said in meanings if said.age]
    years = [said for said in meanings if said.year]
    return len(sexes) > 1 or len(ages) > 1 or len(years) > 1


def _key_of(text: str) -> str | None:
    if isinstance(parse_age(text), tuple):
        return "age"
    if isinstance(parse_year(text), tuple):
        return "year"
    return "sex" if parse_sex(text) in ("female", "male") else None


def _is_like(grid: Grid, cells: RowText, data_row: int) -> bool:
    """Whether a row's first dozen cells have a sex, an age or a year where a row of data does."""
    data = grid.row(data_row)
    opening = min(data)
    for column, text in list(cells.items())[:12]:
        is_label = column == opening or grid.kinds[data_row, column] == TEXT
        if is_label and _key_of(text) and _key_of(text) == _key_of(data[column]):
            return True
    return False


def _are_years_or_ages(numbers: list[str]) -> bool:
    """Whether some numbers are all years, or mostly go up by 1, 5 or 10 as ages do."""
    if numbers and all(_DOTTED_DATE.fullmatch(text) for text in numbers):
        return True
    years = [text for text in numbers if re.match(r"(1[6-9]|2[0-3])\d\d", text)]
    if years == numbers and all(parse_year(text) or is_numbered_month(text) for text in years):
        return True
    if len(numbers) < 4 or not all(re.fullmatch(r"\d{1,3}", text) for text in numbers):
        return False
    # An age may stand over several columns in a row.
    steps = np.diff([int(text) for text, _ in groupby(numbers)])
    return len(steps) > 2 and any((steps == step).mean() > 0.7 for step in (1, 5, 10))


def _is_named_row(cells: RowText, header: RowText) -> bool:
    """Whether a row has a short name in a narrow header's first column, and opens no section."""
    name = cells.get(min(header), "")
    said = meaning(name)
    if said.sex or said.age or said.year or said.total or name in header.values():
        return False
    return bool(said.rest) and len(name.split()) < 4 and len(header) < 5


def _is_coded_row(cells: RowText, header: RowText) -> bool:
    """Whether a row fills a narrow header's columns, and starts with a number or a code."""
    is_code = re.fullmatch(r"[A-Z]{0,2}\d[\d.,A-Z]*", cells[min(cells)])
    return bool(is_code) and cells.keys() == header.keys() and len(header) < 5
