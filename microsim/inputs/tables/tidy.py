"""Sources as one tidy table: a row for each cell, with no totals and no cell twice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed
from microsim.inputs.tables.agencies import agency_sheets, is_eurostat_header, recognise
from microsim.inputs.tables.columns import Columns, long_form
from microsim.inputs.tables.files import open_sheets
from microsim.inputs.tables.keys import implied_sex, parse_key
from microsim.inputs.tables.labels import OPEN, TOTAL, WORD, fold, is_total, span_text, text_of
from microsim.inputs.tables.layout import (
    Table,
    chosen_sheets,
    find_table,
    mapped,
    no_table,
    select_rows,
    with_labels_repeated,
)
from microsim.inputs.tables.schemas import COUNTS, VALUE, Schema, is_called
from microsim.inputs.tables.source import Reading, Source
from microsim.inputs.tables.units import in_plain_units
from microsim.model.axes import ALL, SEXES

SPANS = ("year", "age", "birth_year")
#: Keys are named in this order, after any others.
_ORDER = ("group", "year", "birth_year", "sex", "age", "from", "to", "state")
_TOTALS = (TOTAL, "all", "ensemble")


@dataclass(frozen=True)
class Tidy:
    """`frame` has the `keys`, `<key>_end` for those that are spans, values, `file` and `row`."""

    frame: pd.DataFrame
    keys: tuple[str, ...]
    tables: tuple[Table, ...]
    reading: Reading

    @property
    def label(self) -> str:
        return listed(dict.fromkeys(table.sheet.file for table in self.tables))

    @property
    def identity(self) -> list[str]:
        """The columns that tell one row from another."""
        return [
            name for key in self.keys for name in ([key, f"{key}_end"] if key in SPANS else [key])
        ]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.label}: {message}")

    def cell(self, row: Any) -> str:
        """The labels of a row of `frame`."""
        return ", ".join(
            f"{key} {span_text(row[key], row[f'{key}_end']) if key in SPANS else row[key]}"
            for key in self.keys
        )

    def refuse(self, rows: pd.DataFrame, message: str) -> None:
        """Raise an error at the first of some rows of `frame`, if there are any."""
        if len(rows):
            row = rows.iloc[0]
            raise InputError(f"{row['file']}, row {row['row']} ({self.cell(row)}): {message}")


def _keys(table: Table, columns: Columns, schema: Schema, reading: Reading) -> pd.DataFrame:
    keys = pd.DataFrame(
        {
            key: parse_key(table, cells, key, schema, reading).array
            for key, cells in columns.keys.items()
        },
        index=range(len(columns.keys)),
    )
    source, wanted = table.source, (*schema.keys, *schema.optional)
    stated = {"year": source.year and (source.year,) * 2, "group": source.group, "sex": source.sex}
    if "sex" in wanted and "sex" not in keys:
        stated["sex"] = implied_sex(table, reading)
    for key, value in stated.items():
        if value and key in wanted and key not in keys:
            keys[key] = [value] * len(keys)
        elif value and key in keys and value != "both":
            # The rows of other labels go the way of totals.
            keys[key] = [label if label == value else TOTAL for label in keys[key]]
    for key in schema.keys:
        if key not in keys:
            other = {"sex": ', or set sex = "female", "male" or "both"', "year": ", or set year"}
            raise table.error(
                f"has no {key} column among {listed(table.frame.columns)}. "
                f'Name it with columns = {{ {key} = "…" }}{other.get(key, "")}'
            )
    return keys


def _without_totals(
    table: Table, keys: pd.DataFrame, spared: list[str], reading: Reading
) -> pd.DataFrame:
    totals = np.zeros(len(keys), bool)
    for key, labels in keys.drop(columns=spared, errors="ignore").items():
        marked = mapped(labels, lambda label: fold(label) in _TOTALS).to_numpy(bool)
        if marked.all():
            raise table.error(
                f"has only totals over {key}, or none of the {key} that was asked for"
            )
        totals |= marked
    if totals.any():
        reading.note("left out totals")
    return keys[~totals]


def _free_keys(columns: Columns, keys: pd.DataFrame) -> list[str]:
    """The other columns that tell series apart, as a region's name or code does."""
    others = pd.DataFrame(
        {header: mapped(cells, text_of).array for header, cells in columns.others.items()}
    )
    free: list[str] = []
    for header in sorted(others, key=lambda header: others[header].nunique()):
        alike = pd.concat([keys.astype(str), others[free]], axis=1)
        repeated = alike.duplicated().sum()
        # A code holds for a whole series, where a column of results changes from row to row.
        words = others[header].str.contains(WORD).all()
        label = (words or others[header].value_counts().min() > 1) and others[header].ne("").all()
        if label and pd.concat([alike, others[header]], axis=1).duplicated().sum() < repeated:
            free.append(header)
    return free


def _tidy(table: Table, schema: Schema, reading: Reading) -> Tidy:
    table = select_rows(recognise(with_labels_repeated(table, reading), schema, reading), reading)
    columns = long_form(table, schema, reading)
    keys = _keys(table, columns, schema, reading)
    summed = [table.column(name) for name in table.source.sum_over]
    if summed and not {*columns.values} <= COUNTS:
        raise table.error("only counts can be added up; choose rows with where, not sum_over")
    free = _free_keys(columns, keys) if schema.free_keys else []
    for header in [*free, *(header for header in summed if header in columns.others)]:
        keys[header] = mapped(columns.others[header], text_of).array
    if schema.free_keys and "sex" in keys:
        keys["sex"] = keys["sex"].replace(TOTAL, ALL)
    keys = keys[sorted(keys, key=lambda key: _ORDER.index(key) if key in _ORDER else -1)]
    keys = _without_totals(table, keys, ["sex", *free] if schema.free_keys else [], reading)

    frame = keys.assign(file=table.sheet.label, row=columns.keys.index[keys.index])
    for key in {*SPANS} & {*keys}:
        frame[key], frame[f"{key}_end"] = np.array(keys[key].tolist()).T
    for name, cells in columns.values.iloc[keys.index].items():
        frame[name] = table.numbers(cells, reading, counts=name in COUNTS)
    tidy = Tidy(frame, tuple(keys), (table,), reading)
    headers = {}
    for name, header in columns.headers.items():
        if name != "error":
            tidy.refuse(frame[frame[name] < 0], f"the {name} is negative; correct it")
        if schema.all_values and frame[name].isna().all():
            reading.note(f"left out {header}, which is empty")
            del frame[name]
        # Cells with per cent signs of their own are fractions already.
        elif not columns.values[name].astype(str).str.contains("%", regex=False).any():
            headers[name] = header
    tidy = replace(tidy, frame=in_plain_units(table, frame, headers, reading))
    frame = _once_each(tidy, schema, columns.others.iloc[keys.index].set_axis(keys.index))
    if unused := [
        header for header in columns.others if header not in keys and not is_total(header)
    ]:
        reading.note(f"did not use the columns {listed(unused)}")
    if summed:
        reading.note(f"added up over {listed(summed)}")
        by = [key for key in frame if key not in (*summed, *columns.values, "row")]
        totals = frame.groupby(by, sort=False, as_index=False)
        added = dict.fromkeys(columns.values, lambda cells: cells.sum(skipna=False))
        frame = totals.agg({"row": "first", **added})
    if "sex" in frame and (frame["sex"] == "both").all():
        frame = pd.concat([frame.assign(sex=sex) for sex in SEXES])
    return replace(tidy, frame=frame, keys=tuple(key for key in keys if key not in summed))


def _once_each(tidy: Tidy, schema: Schema, others: pd.DataFrame | None = None) -> pd.DataFrame:
    """The frame, unless it gives a cell twice."""
    frame, identity = tidy.frame, tidy.identity
    if not (again := frame.duplicated(identity)).any():
        return frame
    second = frame[again].iloc[0]
    first = frame[(frame[identity] == second[identity]).all(axis=1)].iloc[0]
    cure = "Remove one of them"
    for header, cells in others.items() if others is not None else ():
        if text_of(cells[first.name]) != text_of(cells[second.name]):
            values = mapped(cells, text_of).unique()
            cure = (
                f"They differ in {header} ({listed(values, 4)}), and {schema.name} is by "
                f"{listed((*schema.keys, *schema.optional))} only. Choose one, as in "
                f'where = {{ "{header}" = "{values[0]}" }}'
            )
            if {*schema.values} <= COUNTS:
                cure += f', or add them up with sum_over = "{header}"'
            if is_called(str(header), "group"):
                cure += ", or name them in study.groups"
            break
    earlier = "" if first["file"] == second["file"] else f"{first['file']}, "
    raise InputError(
        f"{second['file']}, row {second['row']}: gives {tidy.cell(second)} again, after "
        f"{earlier}row {first['row']}. {cure}"
    )


def _read_source(source: Source, schema: Schema, reading: Reading) -> list[Tidy]:
    names = (*schema.keys, *schema.optional, *schema.values, VALUE)
    given = {fold(header) for header in (*source.columns.values(), *source.where)}

    def is_name(header: str) -> bool:
        known = fold(header) in given or is_eurostat_header(header)
        return known or any(is_called(header, name) for name in names)

    sheets = agency_sheets(chosen_sheets(open_sheets(source, reading), source), schema)
    found, errors = [], []
    for sheet in sheets:
        # What was assumed of a sheet matters only if it turns out to hold the table.
        trial = Reading(reading.name)
        try:
            if table := find_table(sheet, source, trial, is_name):
                found.append(_tidy(table, schema, trial))
        except InputError as error:
            errors.append(error)
    if not found:
        cure = 'Rename them, or say which is which, as in columns = { age = "…" }'
        raise errors[0] if errors else no_table(sheets, (*schema.keys, schema.values[0]), cure)
    numbers = [tidy.frame.drop(columns=["file", "row"]) for tidy in found]
    if not errors and all(frame.equals(numbers[0]) for frame in numbers):
        found = found[:1]
    sexes = sorted(
        sex for tidy in found if "sex" in tidy.keys for sex in tidy.frame["sex"].unique()
    )
    if errors and sexes != list(SEXES):
        raise errors[0]
    if len(found) + len(errors) > 1 and (errors or sexes != list(SEXES)):
        sheet_names = listed([sheet.name for sheet in sheets], 30)
        raise InputError(
            f"{sheets[0].file}: several sheets could hold the {schema.name}: {sheet_names}. "
            f'Choose, as in sheet = "{found[0].tables[0].sheet.name}"'
        )
    for note in (note for tidy in found for note in tidy.reading.notes):
        reading.note(note)
    return found


def read_tidy(sources: Sequence[Source], schema: Schema, reading: Reading) -> Tidy:
    """Read the sources, which may each hold a part, such as one sex, and put them together."""
    parts = [tidy for source in sources for tidy in _read_source(source, schema, reading)]
    for part in parts:
        if {*part.frame} != {*parts[0].frame}:
            differing = listed(sorted({*part.frame} ^ {*parts[0].frame}))
            raise part.error(
                f"differs from {parts[0].label} in {differing}; give both the same columns"
            )
    frame = pd.concat([part.frame for part in parts], ignore_index=True)
    tables = tuple(table for part in parts for table in part.tables)
    tidy = Tidy(frame, parts[0].keys, tables, reading)
    _once_each(tidy, schema)
    reading.layout = listed(dict.fromkeys(table.layout for table in tables))
    reading.ranges = "; ".join(_range(frame, key) for key in tidy.keys if key != "component")
    return tidy


def _range(frame: pd.DataFrame, key: str) -> str:
    if key not in SPANS:
        return f"{key} {listed(frame[key].unique(), 9)}"
    first, last = frame[key].min(), frame[f"{key}_end"].max()
    end = f"{frame[key].max()}+" if last == OPEN else last
    return f"{key} {first}" if first == last else f"{key} {first} to {end}"
