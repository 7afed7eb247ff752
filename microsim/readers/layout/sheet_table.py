"""A table in a sheet, with what its user and its title say about it."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from microsim.errors import InputError, suggest
from microsim.keys.source import Source
from microsim.labels.text import fold
from microsim.readers.files.sheet import Sheet
from microsim.readers.notation.numbers import parse_numbers
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats

#: The layout of a table whose publisher is not recognised.
PLAIN = "plain table"


@dataclass(frozen=True)
class SheetTable:
    """Where a table stands, its title, and the keys of its source."""

    sheet: Sheet
    title: str
    #: Cells under their headers. A plain table has them all, indexed by row number. A block of
    #: numbers has only the first row that is read, without the columns that were read as numbers.
    frame: pd.DataFrame
    source: Source
    layout: str = PLAIN
    #: The age convention of its mortality, where the layout or the table itself says.
    mortality_age: str | None = None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.sheet.label}: {message}")

    def assuming(self, **keys: Any) -> "SheetTable":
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
        header = self.find(name)
        if header is None:
            raise self.error(f"has no column {name!r}. {suggest(name, self.frame.columns)}")
        return header

    def numbers(self, cells: pd.Series, reading: Reading, *, counts: bool = False) -> Floats:
        """Cells of this table, indexed by their rows, as numbers."""
        return parse_numbers(
            cells,
            lambda position: f"{self.sheet.label}, row {cells.index[position]}, {cells.name}",
            reading.note,
            decimal=self.source.decimal,
            counts=counts,
            separator=self.sheet.separator,
        )
