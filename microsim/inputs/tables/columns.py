"""Which column is which, and one row for each number where a table runs across."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.errors import listed, suggest
from microsim.inputs.tables.labels import WORD, fold, parse_age, parse_sex, parse_year
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.schemas import VALUE, Schema, is_called
from microsim.inputs.tables.source import Reading


@dataclass(frozen=True)
class Columns:
    """A table in long form. Its frames share an index, of row numbers that may repeat."""

    keys: pd.DataFrame
    values: pd.DataFrame
    others: pd.DataFrame
    #: The words that stood over each of `values`, which may state a unit.
    headers: dict[str, str]


def _match(table: Table, names: tuple[str, ...]) -> dict[str, str]:
    """The header of each name that the table has."""
    for name in table.source.columns:
        if name not in names:
            raise table.error(f"columns has {name!r}, which it cannot use. {suggest(name, names)}")
    found = {name: table.column(header) for name, header in table.source.columns.items()}
    for name in names:
        free = [header for header in table.frame.columns if header not in found.values()]
        candidates = [header for header in free if is_called(header, name)]
        exact = [header for header in candidates if fold(header) == fold(name)]
        if name not in found and len(exact or candidates) > 1:
            raise table.error(
                f"{listed(candidates)} could each be its {name}. Choose one, as in "
                f'columns = {{ {name} = "{candidates[0]}" }}'
            )
        if name not in found and candidates:
            found[name] = (exact or candidates)[0]
    return found


def _could_be_state(cells: pd.Series) -> bool:
    """A state may have any name, so only its cells tell it from a region or a remark."""
    text = " ".join(map(str, cells.dropna().unique()))
    words = re.search(WORD, text) and not re.search(r"\d", text)
    return not words and not str(cells.name).startswith("column ")


def _across(
    others: pd.DataFrame, missing: list[str], required: tuple[str, ...]
) -> tuple[str, list[str]] | None:
    """The key whose labels are among the headers, and those headers."""
    tests: dict[str, Callable[[str], object]] = {
        "year": lambda header: isinstance(parse_year(header), tuple),
        "age": lambda header: isinstance(parse_age(header), tuple),
        "sex": lambda header: parse_sex(header) in ("female", "male"),
        "to": lambda header: _could_be_state(others[header]),
        "state": lambda header: _could_be_state(others[header]),
    }
    for key, test in sorted(tests.items(), key=lambda item: item[0] not in required):
        labels = list(filter(test, others.columns)) if key in missing else []
        # A lone H or M is more likely a state than a sex.
        if labels and (key != "sex" or len("".join(labels)) > 1):
            return key, labels
    return None


def _value_name(table: Table, schema: Schema, reading: Reading) -> str:
    """What the numbers are, where no header says."""
    if "mx" not in schema.values:
        return schema.values[0]
    if table.source.measure:
        return table.source.measure
    words = fold(table.title).split()
    if {"rate", "rates", "mx", "taux", "tasas"} & {*words} and not {"qx", "quotients"} & {*words}:
        reading.note("read as death rates, as the title says")
        return "mx"
    reading.note('read as probabilities of death; if they are rates, set measure = "mx"')
    return "q"


def long_form(table: Table, schema: Schema, reading: Reading) -> Columns:
    """The table's keys and values under the schema's names, still as they were written."""
    frame, keys = table.frame, (*schema.keys, *schema.optional)
    found = _match(table, (*keys, *schema.values, VALUE))
    values = [name for name in schema.values if name in found]
    values.sort(key=lambda name: name not in table.source.columns and name != table.source.measure)
    headers = {name: found[name] for name in (values if schema.all_values else values[:1])}
    if len(values) == 1 and "mx" in schema.values and table.source.measure:
        headers = {table.source.measure: found[values[0]]}
    if not headers and VALUE in found:
        headers = {_value_name(table, schema, reading): found[VALUE]}
    named = {name: found[name] for name in keys if name in found}
    others = [header for header in frame.columns if header not in found.values()]

    def columns(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
        return rows[list(names.values())].set_axis(list(names), axis=1)

    if headers:
        return Columns(columns(frame, named), columns(frame, headers), frame[others], headers)

    across = _across(frame[others], [key for key in keys if key not in found], schema.keys)
    if across is None:
        raise table.error(
            f"has no column of {' or '.join(schema.values)} among {listed(frame.columns)}. "
            f'Say which it is, as in columns = {{ {schema.values[0]} = "{frame.columns[-1]}" }}'
        )
    key, labels = across
    reading.note(f"read {key} from the column headers {labels[0]} to {labels[-1]}")
    others = [header for header in others if header not in labels]
    rows = frame[[*named.values(), *others]].take(np.repeat(np.arange(len(frame)), len(labels)))
    name = _value_name(table, schema, reading)
    return Columns(
        columns(rows, named).assign(**{key: np.tile(np.array(labels, object), len(frame))}),
        pd.DataFrame({name: frame[labels].to_numpy().ravel()}, index=rows.index),
        rows[others],
        {name: labels[0] if key != "age" else ""},
    )
