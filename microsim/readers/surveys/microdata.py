"""Tables of persons, whose columns the user names.

`read_microdata` opens one. The other functions each read a column, as a Series that is indexed by
the rows' numbers in the file.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels.text import TOTAL, fold, text_of
from microsim.readers.files.guards import file_bytes
from microsim.readers.files.opening import open_sheets
from microsim.readers.files.sheet import Sheet
from microsim.readers.layout.cell_text import mapped
from microsim.readers.layout.keys import parse_sexes
from microsim.readers.layout.plain_table import find_table, select_rows
from microsim.readers.layout.sheet_checks import chosen_sheets, no_table
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.dates import DateError, are_numbers, years_of
from microsim.readers.notation.numbers import MISSING
from microsim.readers.reading import Reading
from microsim.readers.surveys.imach import is_imach, read_imach
from microsim.readers.surveys.statistical_files import statistical_file

#: A label that ends in a digit and has no point, comma or space, as an id does.
_ID = re.compile(r"[A-Za-z0-9_-]*[0-9]")
#: Stata's missing values `.a` to `.z`, which may have a label, as in `.d:DK`.
_STATA_MISSING = re.compile(r"\.[a-z](:.*)?")
#: `none` is a likely name for a state, although it is a missing value among numbers.
_MISSING_LABELS = MISSING - {"none"}
#: Larger numbers are dates without their dashes, such as 201503, and not years or counts.
_LARGEST_COUNT = 99_999
#: A survey's ages may pass the oldest of a study by this many years.
_SPARE_YEARS = 5
#: The keys of a source that a table of persons has a use for.
_KEYS_OF_A_SURVEY = {"file", "sheet", "encoding", "decimal", "where", "female"}


def _is_unused(key: str, value: object) -> bool:
    default = Source.model_fields[key].get_default(call_default_factory=True)
    return key not in _KEYS_OF_A_SURVEY and value != default


def _special_file(
    source: Source, wanted: Callable[[str], bool], codes: bool, reading: Reading
) -> pd.DataFrame | None:
    """The table in a file of SPSS, SAS, R or IMaCh, which only surveys come in; else None."""
    if isinstance(source.file, pd.DataFrame):
        return None
    path = Path(source.file)
    try:
        # A pipe can be read only once, and `open_sheets` words what is wrong with a path.
        if not path.is_file() or path.stat().st_size > limits.SURVEY_BYTES:
            return None
        with path.open("rb") as stream:
            start = stream.read(2**16)
    except (OSError, ValueError):
        return None
    sheet = source.sheet[0] if source.sheet else None
    if recognised := statistical_file(path, start, sheet, wanted, codes):
        frame, kind = recognised
        reading.note(f"read {kind}")
        return frame
    if is_imach(start):
        return read_imach(path, file_bytes(path, limits.TABLE_BYTES), reading)
    return None


def _sheets(
    source: Source, wanted: Callable[[str], bool], codes: bool, reading: Reading
) -> list[Sheet]:
    frame = _special_file(source, wanted, codes, reading)
    if frame is None:
        return chosen_sheets(open_sheets(source, reading, limits.SURVEY_BYTES, codes=codes), source)
    # The record and the messages must name the user's file, and not the frame made from it.
    with Path(source.file).open("rb") as stream:
        reading.files[source.file] = hashlib.file_digest(stream, "sha256").hexdigest()
    sheets = open_sheets(Source(file=frame), Reading(reading.name))
    return [replace(sheet, file=source.file) for sheet in sheets]


def read_microdata(
    source: Source,
    names: Sequence[str],
    reading: Reading,
    also: Callable[[str], bool] = lambda header: False,
    *,
    codes: bool = False,
) -> SheetTable:
    """The table whose header has some of `names`.

    Of a very wide one, only those columns are read, and any whose header `also` accepts. With
    `codes`, the labelled values of Stata and SPSS stay numbers.
    """
    if unused := [key for key, value in source if _is_unused(key, value)]:
        raise InputError(
            f"{unused[0]} is for a study's tables; name a survey's columns with the options"
        )
    wanted = {fold(name) for name in (*names, *source.where)}

    def is_name(header: str) -> bool:
        return fold(header) in wanted or also(header)

    sheets = _sheets(source, is_name, codes, reading)
    candidates = (find_table(sheet, source, reading, is_name, only_named=True) for sheet in sheets)
    tables = [table for table in candidates if table]
    if not tables:
        raise no_table(sheets, names, "Name its columns with the options or the mapping")
    if len(tables) > 1:
        choices = [table.sheet.name for table in tables]
        raise InputError(
            f"{sheets[0].file}: has the sheets {listed(choices)}. "
            f'Choose, as in sheet = "{choices[0]}"'
        )
    table = select_rows(tables[0], reading)
    reading.layout = table.layout
    reading.ranges = f"{len(table.frame):,} rows"
    return table


def label_of(cell: object) -> str | None:
    """A cell as a label, where `2.0` is `2`; None if it is empty, or missing in Stata."""
    # Most of a panel's distinct cells are its ids, which need none of the slow work below.
    if type(cell) is int or (isinstance(cell, str) and _ID.fullmatch(cell)):
        return str(cell)
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text_of(cell))
    if text.lower() in _MISSING_LABELS or _STATA_MISSING.fullmatch(text):
        return None
    return text


def labels(table: SheetTable, name: str) -> pd.Series:
    return mapped(table.frame[table.column(name)], label_of)


def numbers(table: SheetTable, name: str, reading: Reading) -> pd.Series:
    cells = table.frame[table.column(name)]
    if not pd.api.types.is_numeric_dtype(cells):
        missing_in_stata = cells.astype(str).str.match(r"\s*\.[a-z]\b")
        cells = cells.astype(object).mask(missing_in_stata, "")
    return pd.Series(table.numbers(cells, reading), cells.index, name=cells.name)


def dates(table: SheetTable, name: str, reading: Reading) -> pd.Series:
    """Dates of the calendar as years with decimals. Plain numbers stay as they are."""
    if pd.api.types.is_numeric_dtype(table.frame[table.column(name)]):
        values = numbers(table, name, reading)
        if values.isna().all() or values.median() <= _LARGEST_COUNT:
            return values
    texts = labels(table, name)
    distinct = texts.dropna().drop_duplicates().astype(str)
    if are_numbers(distinct):
        return numbers(table, name, reading)
    try:
        years = years_of(distinct)
    except DateError as error:
        row = texts.eq(error.text).idxmax()
        raise InputError(
            f"{table.sheet.label}, row {row}: {name} {error.text!r} {error.fault}. Write it as "
            "2015-03-31, 03/2015 or 2015.25"
        ) from None
    return texts.map(dict(zip(distinct, years, strict=True))).astype(float)


def refuse_rows(table: SheetTable, wrong: pd.Series, message: str) -> None:
    """Refuse the table if any row is `wrong`, and name the first that is."""
    if wrong.any():
        raise InputError(f"{table.sheet.label}, row {wrong.idxmax()}: {message}")


def checked_ages(table: SheetTable, years: pd.Series, cure: str = "") -> pd.Series:
    """The same `years`, unless one cannot be an age. `cure` is then added to the message."""
    refuse_rows(
        table,
        (years < 0) | (years > limits.AGE + _SPARE_YEARS),
        f"{years.name} is not an age in years. Correct it, or leave it empty if it is not "
        f"known{cure}",
    )
    return years


def ages(table: SheetTable, name: str, reading: Reading) -> pd.Series:
    return checked_ages(table, numbers(table, name, reading))


def weights(table: SheetTable, name: str | None, reading: Reading) -> pd.Series:
    """Those in the column, or 1 for every row if no column is named."""
    if name is None:
        return pd.Series(1.0, table.frame.index)
    values = numbers(table, name, reading)
    refuse_rows(table, values < 0, f"{values.name} is negative. Correct it, or leave it empty")
    return values


def sexes(table: SheetTable, name: str, reading: Reading) -> pd.Series:
    """`female`, `male`, or missing where the cell is empty."""
    given = labels(table, name).dropna()
    parsed = parse_sexes(table, given, reading)
    refuse_rows(table, parsed == TOTAL, "is a total, not a person. Remove it")
    return parsed.reindex(table.frame.index)


def covariate(table: SheetTable, name: str, reading: Reading) -> pd.Series:
    """A column as numbers if most of its distinct cells look like them, and otherwise as labels."""
    cells = table.frame[table.column(name)]
    if pd.api.types.is_numeric_dtype(cells):
        return numbers(table, name, reading)
    texts = labels(table, name)
    distinct = texts.dropna().drop_duplicates().astype(str)
    look_like_numbers = distinct.str.fullmatch(r"[-+\d.,eE ]*\d")
    return numbers(table, name, reading) if look_like_numbers.mean() > 0.5 else texts
