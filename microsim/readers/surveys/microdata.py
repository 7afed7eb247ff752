"""Tables of persons, whose columns the user names."""

import hashlib
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.keys.source import Source
from microsim.labels import TOTAL, fold, text_of
from microsim.readers.files.opening import Sheet, file_bytes, open_sheets
from microsim.readers.layout.keys import parse_sexes
from microsim.readers.layout.plain_table import (
    Table,
    chosen_sheets,
    find_table,
    mapped,
    no_table,
    select_rows,
)
from microsim.readers.notation.dates import DateError, are_numbers, years_of
from microsim.readers.notation.numbers import MISSING
from microsim.readers.reading import Reading
from microsim.readers.surveys.imach import is_imach, read_imach
from microsim.readers.surveys.statistical_files import statistical_file

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==|=|<|>)\s*(.+?)\s*")
_ID = re.compile(r"[A-Za-z0-9_-]*[0-9]")
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _converted(
    source: Source, wanted: Callable[[str], bool], codes: bool, reading: Reading
) -> pd.DataFrame | None:
    """The table of a file of a kind that only surveys come in."""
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
    if found := statistical_file(path, start, sheet, wanted, codes):
        reading.note(f"read {found[1]}")
        return found[0]
    if is_imach(start):
        return read_imach(path, file_bytes(path, limits.TABLE_BYTES), reading)
    return None


def _sheets(
    source: Source, wanted: Callable[[str], bool], codes: bool, reading: Reading
) -> list[Sheet]:
    if (frame := _converted(source, wanted, codes, reading)) is None:
        return chosen_sheets(open_sheets(source, reading, limits.SURVEY_BYTES, codes=codes), source)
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
) -> Table:
    """The table whose header has some of `names`. Of a very wide one, only those and `also`."""
    if source.columns:
        raise InputError(
            "columns is for a study's tables; name a survey's columns with the options"
        )
    wanted = {fold(name) for name in (*names, *source.where)}

    def is_name(header: str) -> bool:
        return fold(header) in wanted or also(header)

    sheets = _sheets(source, is_name, codes, reading)
    found = (find_table(sheet, source, reading, is_name, only_named=True) for sheet in sheets)
    tables = [table for table in found if table]
    if not tables:
        raise no_table(sheets, names, "Name its columns with the options or the mapping")
    if len(tables) > 1:
        names = [table.sheet.name for table in tables]
        raise InputError(
            f'{sheets[0].file}: has the sheets {listed(names)}. Choose, as in sheet = "{names[0]}"'
        )
    table = select_rows(tables[0], reading)
    reading.layout, reading.ranges = table.layout, f"{len(table.frame):,} rows"
    return table


def label_of(cell: object) -> str | None:
    """A cell as a label, where `2.0` is `2`; None if it is empty, or missing in Stata."""
    # Most of a panel's distinct cells are its ids, which need none of the slow work below.
    if type(cell) is int or (isinstance(cell, str) and _ID.fullmatch(cell)):
        return str(cell)
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text_of(cell))
    return (
        None if text.lower() in MISSING - {"none"} or re.fullmatch(r"\.[a-z](:.*)?", text) else text
    )


def labels(table: Table, name: str) -> pd.Series:
    return mapped(table.frame[table.column(name)], label_of)


def numbers(table: Table, name: str, reading: Reading) -> pd.Series:
    cells = table.frame[table.column(name)]
    if not pd.api.types.is_numeric_dtype(cells):
        cells = cells.astype(object).mask(cells.astype(str).str.match(r"\s*\.[a-z]\b"), "")
    return pd.Series(table.numbers(cells, reading), cells.index, name=cells.name)


def dates(table: Table, name: str, reading: Reading) -> pd.Series:
    """Dates as years with decimals, from such numbers, from days or from months."""
    cells = table.frame[table.column(name)]
    if pd.api.types.is_numeric_dtype(cells) and not cells.median() > 99_999:
        return numbers(table, name, reading)
    texts = labels(table, name)
    distinct = texts.dropna().drop_duplicates().astype(str)
    if are_numbers(distinct):
        return numbers(table, name, reading)
    try:
        years = years_of(distinct)
    except DateError as error:
        text, fault = error.args
        raise InputError(
            f"{table.sheet.label}, row {texts.eq(text).idxmax()}: {name} {text!r} {fault}. Write "
            "it as 2015-03-31, 03/2015 or 2015.25"
        ) from None
    return texts.map(dict(zip(distinct, years, strict=True))).astype(float)


def refuse_rows(table: Table, wrong: pd.Series, message: str) -> None:
    if wrong.any():
        raise InputError(f"{table.sheet.label}, row {wrong.idxmax()}: {message}")


def checked_ages(table: Table, years: pd.Series, cure: str = "") -> pd.Series:
    refuse_rows(
        table,
        (years < 0) | (years > limits.AGE + 5),
        f"{years.name} is not an age in years. Correct it, or leave it empty if it is not "
        f"known{cure}",
    )
    return years


def ages(table: Table, name: str, reading: Reading) -> pd.Series:
    return checked_ages(table, numbers(table, name, reading))


def weights(table: Table, name: str | None, reading: Reading) -> pd.Series:
    if name is None:
        return pd.Series(1.0, table.frame.index)
    values = numbers(table, name, reading)
    refuse_rows(table, values < 0, f"{values.name} is negative. Correct it, or leave it empty")
    return values


def sexes(table: Table, name: str, reading: Reading) -> pd.Series:
    """`female`, `male`, or missing where the cell is empty."""
    given = labels(table, name).dropna()
    parsed = parse_sexes(table, given, reading)
    refuse_rows(table, parsed == TOTAL, "is a total, not a person. Remove it")
    return parsed.reindex(table.frame.index)


def covariate(table: Table, name: str, reading: Reading) -> pd.Series:
    """A column as numbers if it starts like them, and otherwise as labels."""
    cells = table.frame[table.column(name)]
    if pd.api.types.is_numeric_dtype(cells):
        return numbers(table, name, reading)
    texts = labels(table, name)
    numeric = texts.dropna().drop_duplicates().astype(str).str.fullmatch(r"[-+\d.,eE ]*\d")
    return numbers(table, name, reading) if numeric.mean() > 0.5 else texts


def parse_condition(condition: str) -> tuple[str, str, str]:
    """Its column, its sign and its values."""
    if not (match := _CONDITION.fullmatch(condition)):
        raise InputError(
            f"subset {condition!r}: write it as country=France,Spain or wave!=4 or age>=65"
        )
    return match[1], match[2], match[3]


def satisfied(condition: str, values: pd.Series, table: Table) -> pd.Series:
    """Which of a column's values meet a condition such as `wave=4,5`. Missing ones never do."""
    _, sign, wanted = parse_condition(condition)
    if sign in _ORDERS:
        bound = pd.to_numeric(wanted, errors="coerce")
        if np.isnan(bound) or not pd.api.types.is_numeric_dtype(values):
            raise table.error(
                f"subset {condition!r}: {sign} compares numbers. Use = or != for labels"
            )
        return _ORDERS[sign](values, bound)
    found, chosen = mapped(values, lambda cell: text_of(cell).casefold()), []
    for label in wanted.split(","):
        chosen.append(text_of(label).strip(" '\"").casefold())
        if not found.eq(chosen[-1]).any():
            hint = suggest(label, mapped(values.dropna(), text_of).unique())
            raise table.error(f"subset {condition!r}: no row has {label.strip()!r}. {hint}")
    return values.notna() & (found.isin(chosen) != (sign == "!="))
