"""Columns of labels as years, sexes and ages."""

import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.inputs.tables.labels import (
    OPEN,
    TOTAL,
    fold,
    parse_age,
    parse_sex,
    parse_year,
    sex_named_in,
    text_of,
)
from microsim.inputs.tables.layout import Table, mapped
from microsim.inputs.tables.schemas import Schema
from microsim.inputs.tables.source import Reading

_EXAMPLES = {
    "age": "65, 65-69 or 85+, in completed years",
    "year": "2015 or 2016-2020",
    "birth_year": "1955",
    "sex": 'female or male, or say which value is female with female = "…"',
}


def _parsed(table: Table, cells: pd.Series, key: str, parse: Callable[[Any], Any]) -> pd.Series:
    parsed = mapped(cells, parse)
    if (unknown := parsed.isna()).any():
        at = int(unknown.argmax())
        text = text_of(cells.iloc[at])
        problem = f"the {key} {text!r} is not understood" if text else f"has no {key}"
        cure = f"Write it as {_EXAMPLES[key]}" if key in _EXAMPLES else "Fill it in"
        raise InputError(f"{table.sheet.label}, row {cells.index[at]}: {problem}. {cure}")
    return parsed


def parse_sexes(table: Table, cells: pd.Series, reading: Reading) -> pd.Series:
    """`female`, `male` or `TOTAL`. Codes 1 and 2 are understood; any others must be told."""
    labels = mapped(cells, lambda cell: fold(cell).removesuffix(" 0"))
    distinct = [label for label in labels.unique() if label]
    female = table.source.female
    codes: dict[str, str] = {}
    if female is not None:
        rest = [label for label in distinct if label != fold(female) and parse_sex(label) != TOTAL]
        if len(rest) > 1:
            hint = "Keep two with where" if fold(female) in distinct else suggest(female, distinct)
            raise table.error(f"female is {female!r}, and the sexes are {listed(distinct)}. {hint}")
        codes = {fold(female): "female"} | dict.fromkeys(rest, "male")
    elif {"1", "2"} <= {*distinct} or distinct == ["2"]:
        reading.note("read sex 1 as male and 2 as female")
        codes = {"1": "male", "2": "female"}
    elif {"h", "m"} <= {*distinct} and "f" not in distinct:
        reading.note("read sex H as hombres and M as mujeres")
        codes = {"m": "female"}
    return _parsed(
        table,
        cells,
        "sex",
        lambda cell: codes.get(fold(cell).removesuffix(" 0")) or parse_sex(cell),
    )


def implied_sex(table: Table, reading: Reading) -> str | None:
    """The sex of a table without such a column, from its keys, title, sheet or file name."""
    if table.source.sex:
        return table.source.sex
    for where, text in (
        ("title", table.title),
        ("sheet's name", table.sheet.name),
        ("file's name", PurePath(table.sheet.file).stem),
    ):
        if sex := sex_named_in(text):
            reading.note(f"took the sex, {sex}, from the {where}")
            return sex
    return None


def parse_key(
    table: Table, cells: pd.Series, key: str, schema: Schema, reading: Reading
) -> pd.Series:
    """A column as sexes, spans of years or ages, or trimmed text; `TOTAL` marks totals."""
    if key == "sex":
        return parse_sexes(table, cells, reading)
    if key in ("year", "birth_year"):
        return _parsed(table, cells, key, parse_year)
    if key != "age":
        return _parsed(table, cells, key, lambda cell: text_of(cell) or None)

    def parse(cell: Any) -> Any:
        span: Any = parse_age(cell)
        if not span and schema.fractional_ages and re.fullmatch(r"\d+[.,]\d+", text_of(cell)):
            span = (float(text_of(cell).replace(",", ".")),) * 2
        if isinstance(span, tuple) and span[0] > limits.AGE + 30:
            return None
        return (span[0], OPEN) if span == (table.source.open_age,) * 2 else span

    return _parsed(table, cells, key, parse)
