"""A table once it has been read."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from microsim.errors import InputError, listed
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.tidy.key_columns import cell_text, identity, place_of

#: What a life table prints beside its mortality, and the death rate of its open group. A tidy
#: table keeps these columns where it has them, though nobody asked for them.
BESIDE_MORTALITY = ("ex", "open_rate")


class Caption(NamedTuple):
    year: int
    #: Where it was found, as messages say it.
    place: str
    #: Whether it may be relied on. A file's name may give the year of its download.
    is_believed: bool


@dataclass(frozen=True)
class Tidy:
    """A row for each cell, in plain units, with no totals and no cell twice."""

    #: The `keys`; `<key>_end` for those that are spans; the `file` and the `row` that each cell
    #: came from; and a column for each measure. Counts of the disabled have `mid_year` too.
    frame: pd.DataFrame
    keys: tuple[str, ...]
    #: The blocks that it was read from, each with its source and its conventions.
    tables: tuple[SheetTable, ...]
    reading: Reading
    #: The year of a table without years, if its title or its name gives one.
    caption: Caption | None = None
    #: Whether its source, its labels or its title state a unit.
    has_unit: bool = False

    @property
    def label(self) -> str:
        """Its files, as messages name them."""
        return listed(dict.fromkeys(table.sheet.file for table in self.tables))

    @property
    def identity(self) -> list[str]:
        """The columns that tell one row from another."""
        return identity(self.keys)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.label}: {message}")

    def cell(self, row: Any) -> str:
        """The labels of a row of `frame`."""
        return cell_text(row, self.keys)

    def refuse(self, rows: pd.DataFrame, message: str) -> None:
        """Raise an error at the first of some rows of `frame`, if there are any."""
        if len(rows):
            row = rows.iloc[0]
            raise InputError(f"{place_of(row)} ({self.cell(row)}): {message}")
