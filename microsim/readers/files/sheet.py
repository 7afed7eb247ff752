"""A sheet of cells, which is what every kind of file is opened as."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

#: The header is looked for in this many rows.
HEAD_ROWS = 100
#: The separator of a text whose columns are set with any number of spaces.
WHITESPACE = " "


@dataclass(frozen=True)
class Sheet:
    """Cells that are read only when asked for, since a survey may have thousands of columns."""

    file: str
    #: Its name in a workbook or an archive. It is empty in a file that holds nothing else.
    name: str
    #: Reads the first `HEAD_ROWS` rows.
    head: Callable[[], list[list[Any]]]
    #: Reads the columns at some positions, or all for None. The frame's columns are labelled by
    #: position, and its rows by the numbers that a spreadsheet would show.
    cells: Callable[[list[int] | None], pd.DataFrame]
    #: What stands between the columns, if the file is text.
    separator: str = ""
    #: Whether its first row is known to be the header, and all the others data. `head` then gives
    #: only the header, and `cells` only the data.
    typed: bool = False
    #: The first rows of a long text, on which a mistake is found before the rest is read.
    start: "Sheet | None" = None
    #: The names of all the sheets of its workbook.
    beside: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """How messages name it."""
        return f"{self.file}, sheet {self.name}" if self.name else self.file
