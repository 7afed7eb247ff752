"""Labelled numbers as a tidy table: a row for each cell, with no totals and no cell twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES
from microsim.errors import InputError, listed
from microsim.keys.source import Source
from microsim.labels import OPEN, TOTAL
from microsim.readers.layout.keys import SPANS
from microsim.readers.layout.labelling import Numbers
from microsim.readers.layout.plain_table import PLAIN, Table
from microsim.readers.layout.sheets import Sheets, stacked
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim.readers.tidy.duplicates import given_twice, is_plain, one_for_each_cell
from microsim.readers.tidy.life_tables import checked, rates_are_probabilities, worked_out
from microsim.readers.tidy.proposals import read_with_proposals
from microsim.readers.tidy.stated import as_stated, for_both_sexes, measures_read, summed_over
from microsim.readers.tidy.totals import (
    Totals,
    cell_text,
    identity,
    marked,
    numbered,
    with_open_classes,
)
from microsim.readers.tidy.units import doubt_size, in_plain_units

#: Keys are named in this order, after any others.
_ORDER = ("group", "year", "birth_year", "sex", "age", "from", "to", "state")
#: What a life table prints beside its mortality, and the death rate of its open group.
_BESIDE = ("ex", "open_rate")

#: Far over any count or sum of money, and far under where products of them would overflow.
_LARGEST = 1e30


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
            raise InputError(f"{row['file']}, row {row['row']} ({self.cell(row)}): {message}")


def _side_by_side(frame: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each cell and a column for each measure. What is given twice proves nothing."""
    ids, values = numbered(frame, identity(keys)), frame["value"].to_numpy()
    primary = np.flatnonzero(frame["primary"])
    firsts = primary[~pd.Series(ids[primary]).duplicated().to_numpy()]
    wide = frame[[*identity(keys), "file", "row"]].iloc[firsts].reset_index(drop=True)
    for name in frame["measure"].unique():
        rows, column = np.flatnonzero(frame["measure"] == name), np.full(ids.max() + 1, np.nan)
        column[ids[rows]] = values[rows]
        column[ids[rows][column[ids[rows]] != values[rows]]] = np.nan
        wide[name] = column[ids[firsts]]
    return wide


def _in_order(keys: list[str]) -> list[str]:
    return sorted(keys, key=lambda key: _ORDER.index(key) if key in _ORDER else -1)


def _keys(frame: pd.DataFrame, both: bool, table: Table, schema: Schema) -> list[str]:
    """The keys that the table is by. One that has nothing but totals is not among them."""
    keys = [key for key in schema.labels if key in frame and not (both and key == "sex")]
    for key in [key for key in keys if marked(frame, key, TOTAL)[frame["primary"]].all()]:
        if key in schema.keys:
            raise Refusal(f"{table.sheet.label}: has only totals over {key}", f"Give it by {key}")
        if not schema.free_keys or key != "sex":
            keys.remove(key)
    return _in_order(keys)


def _checked_cells(whole: Tidy, names: list[str], schema: Schema) -> pd.DataFrame:
    """A row for each cell, in plain units, once its totals have been checked and left out."""
    frame, keys, table, reading = whole.frame, [*whole.keys], whole.tables[0], whole.reading
    plain = is_plain(frame, keys, schema)
    if names != ["error"] and (wrong := (frame["value"] < 0) & frame["primary"] & plain).any():
        whole.refuse(frame[wrong], f"the {frame['measure'][wrong].iloc[0]} is negative; correct it")
    if (wrong := (frame["value"].abs() > _LARGEST) & frame["primary"]).any():
        whole.refuse(frame[wrong], f"{frame['value'][wrong].iloc[0]:g} is too large; correct it")
    if not plain.all():
        reading.note("left out totals")
    frame = frame if schema.counts else frame[plain]
    if not frame["primary"][plain if schema.counts else slice(None)].any():
        raise Refusal(f"{table.sheet.label}: has only totals", "Give their parts")
    if {"to", "state"} & {*keys}:
        frame = frame.assign(whole=numbered(frame, [x for x in keys if x not in ("to", "state")]))
    frame = _side_by_side(frame.assign(value=in_plain_units(table, frame, names, reading)), keys)
    if "age" in keys:
        frame = with_open_classes(frame, keys, names[0])
    if schema.counts:
        totals = Totals(keys, names[0], table.source, reading)
        frame = totals.without_subgroups(frame) if names == ["population"] else frame
        for key in keys if not schema.all_values else ():
            totals.check(frame, key)
        totals.tell_of_unknown(frame, plain := is_plain(frame, keys, schema))
        frame = frame[plain]
    if names == ["share"]:
        over = frame[frame["share"] > 1.02]
        whole.refuse(over, "the share is over 1. Correct it, or state its unit")
    return frame


def _tidy(blocks: list[Numbers], source: Source, schema: Schema, reading: Reading) -> Tidy:
    tables = tuple(block.table for block in blocks)
    table, titled = tables[0], set.intersection(*(block.titled for block in blocks))
    frame = as_stated(stacked([block.frame for block in blocks]), titled, table, schema)
    frame, names = measures_read(frame, source, schema, reading)
    both, summed = for_both_sexes(frame, table, schema, reading), summed_over(frame, names, table)
    keys = [*summed, *_keys(frame, both, table, schema)]
    frame, keys = one_for_each_cell(frame, keys, source, schema, reading)
    scaled = source.unit or frame["per"].any() or frame["around"].any()
    frame = _checked_cells(Tidy(frame, tuple(keys), tables, reading), names, schema)
    if schema.values[0] == "q":
        if names[0] not in schema.values:
            frame, names = worked_out(frame, keys, names, reading), ["q" if "lx" in names else "mx"]
        elif not source.measure and rates_are_probabilities(frame, keys):
            reading.note("read its rates as probabilities of death, which its survivors show")
            frame, names = frame.rename(columns={"mx": "q"}), ["q"]
        if table.mortality_age != "reached" and len({*frame} & {"q", "mx", "lx", "ex"}) > 1:
            frame, grouped = checked(frame, keys, names[0], source, reading)
            tables = tuple(one.assuming(age_groups=True) if grouped else one for one in tables)
    for name in [name for name in names if schema.all_values and frame[name].isna().all()]:
        reading.note(f"left out {name}, which is empty")
        names.remove(name)
    beside = [name for name in _BESIDE if name in frame and name not in names]
    frame = frame[[*identity(keys), "file", "row", *names, *beside]]
    if summed:
        reading.note(f"added up over {listed(source.sum_over)}")
        ids = numbered(frame, identity(keys := [key for key in keys if key not in summed]))
        sums = {name: np.bincount(ids, frame[name]) for name in names}
        frame = frame.iloc[np.unique(ids, return_index=True)[1]].drop(columns=summed).assign(**sums)
    if names == ["population"] and not (scaled or reading.built_in or table.layout != PLAIN):
        doubt_size(frame, reading)
    frame = frame.astype({name: str for name in frame if frame[name].dtype == "category"})
    if both:
        frame, keys = pd.concat([frame.assign(sex=x) for x in SEXES]), _in_order([*keys, "sex"])
    elif schema.free_keys and "sex" in keys:
        frame["sex"] = frame["sex"].replace(TOTAL, ALL)
    free = {key: key[1:] + " " * (key[1:] in frame) for key in keys if key[0] == "~"}
    return Tidy(frame.rename(columns=free), tuple(free.get(x, x) for x in keys), tables, reading)


def read_tidy(sources: Sequence[Source], schema: Schema, reading: Reading) -> Tidy:
    """Read the sources, which may each hold a part, such as one sex, and put them together."""
    parts = [read_with_proposals(Sheets(source, schema, reading), _tidy) for source in sources]
    for part in parts:
        if differing := ({*part.frame} ^ {*parts[0].frame}) - {*_BESIDE}:
            lacking = listed(sorted(differing))
            raise part.error(
                f"differs from {parts[0].label} in {lacking}; give both the same columns"
            )
    frame = pd.concat([part.frame for part in parts], ignore_index=True)
    tables = tuple(table for part in parts for table in part.tables)
    tidy = Tidy(frame, parts[0].keys, tables, reading)
    if len(parts) > 1 and (again := frame.duplicated(tidy.identity)).any():
        ids = numbered(frame, tidy.identity)
        pair = frame[ids == ids[again.argmax()]]
        raise InputError(
            f"{given_twice(pair.iloc[0], pair.iloc[1], [*tidy.keys])}. Remove one of them"
        )
    reading.layout = listed(dict.fromkeys(table.layout for table in tables))
    reading.ranges = "; ".join(_range(frame, key) for key in tidy.keys if key != "component")
    values = [name for name in schema.values if name in frame]
    reading.first_rows = [
        f"{tidy.cell(row)}: " + ", ".join(f"{name} {row[name]:.10g}" for name in values)
        for row in frame[:3].to_dict("records")
    ]
    return tidy


def _range(frame: pd.DataFrame, key: str) -> str:
    if key not in SPANS:
        return f"{key} {listed(frame[key].unique(), 9)}"
    first, last = frame[key].min(), frame[f"{key}_end"].max()
    end = f"{frame[key].max()}+" if last == OPEN else last
    return f"{key} {first}" if first == last else f"{key} {first} to {end}"
