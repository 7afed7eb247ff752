"""What any table needs: a sheet that exists, a header, and one name for each column."""

from collections.abc import Iterable

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.keys.source import Source
from microsim.labels.text import text_of
from microsim.readers.files.sheet import Sheet
from microsim.readers.reading import Refusal


def chosen_sheets(sheets: list[Sheet], source: Source) -> list[Sheet]:
    """The sheets that the source names, or else all of them."""
    if not source.sheet:
        return sheets
    file = sheets[0].file
    if not sheets[0].name:
        raise InputError(f"{file}: is not a workbook; remove sheet = {source.sheet[0]!r}")
    by_name = {text_of(sheet.name).casefold(): sheet for sheet in sheets}
    chosen = []
    for name in source.sheet:
        sheet = by_name.get(text_of(name).casefold())
        if sheet is None:
            hint = suggest(name, [sheet.name for sheet in sheets])
            raise InputError(f"{file}: has no sheet {name!r}. {hint}")
        chosen.append(sheet)
    return chosen


def no_table(sheets: list[Sheet], wanted: Iterable[str], cure: str) -> InputError:
    """The refusal of a file in which no header was found. It shows how the file starts."""
    first_row = next((row for row in sheets[0].head() if any(map(text_of, row))), [])
    problem = (
        f"{sheets[0].file}: no row names the columns {listed(wanted)}; the first row is "
        f"{listed(map(text_of, first_row))[:200]!r}"
    )
    return Refusal(problem, cure, of_layout=True)


def check_names(headers: Iterable[str], place: str) -> None:
    """Refuse a header that has one name twice."""
    names = pd.Index([header for header in headers if header])
    if names.has_duplicates:
        twice = names[names.duplicated()][0]
        raise Refusal(f"{place}: has two columns {twice!r}; rename or remove one", of_layout=True)


def stray_cells(sheet: Sheet, row: int) -> InputError:
    """The refusal of a row, numbered from 1, that is longer than its header."""
    return Refusal(
        f"{sheet.label}, row {row}: has more cells than the header has names",
        "Name every column, and quote any cell that holds the separator",
        of_layout=True,
    )
