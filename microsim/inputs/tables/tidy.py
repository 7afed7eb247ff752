"""Labelled numbers as a tidy table: a row for each cell, with no totals and no cell twice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.inputs.tables.cells import given_twice, is_plain, one_for_each_cell, relabelled
from microsim.inputs.tables.keys import SPANS
from microsim.inputs.tables.labelling import Numbers
from microsim.inputs.tables.labels import OPEN, TOTAL, fold, is_total
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.life_tables import checked, worked_out
from microsim.inputs.tables.schemas import COUNTS, Schema
from microsim.inputs.tables.sheets import Sheets, read_with_proposals, stacked
from microsim.inputs.tables.source import Reading, Refusal, Source
from microsim.inputs.tables.totals import (
    Totals,
    cell_text,
    identity,
    marked,
    numbered,
    with_open_classes,
)
from microsim.inputs.tables.units import doubt_size, in_plain_units
from microsim.model.axes import ALL, SEXES

#: Keys are named in this order, after any others.
_ORDER = ("group", "year", "birth_year", "sex", "age", "from", "to", "state")
#: What a life table prints beside its mortality, and the death rate of its open group.
_BESIDE = ("ex", "open_rate")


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


def _as_stated(frame: pd.DataFrame, titled: set[str], table: Table, schema: Schema) -> pd.DataFrame:
    """The source's sex, year and group fill in what the table does not say, or else choose."""
    source = table.source
    for key in [key for key in ("year", "sex", "group") if key in schema.labels]:
        value, lone = getattr(source, key), key in titled and frame[key].nunique() == 1
        unsaid = (
            lone and key not in schema.keys and (key == "year" or marked(frame, key, TOTAL).all())
        )
        if unsaid or (lone and value):
            frame = frame.drop(columns=identity([key]))
        if not value or value == "both":
            continue
        if key not in frame:
            frame = frame.assign(**dict.fromkeys(identity([key]), value))
            continue
        labels = (frame[key] + frame["year_end"]) // 2 if key == "year" else frame[key]
        if not (chosen := labels == value).any():
            hint = suggest(value, sorted({*labels.unique()} - {TOTAL, -2}))
            raise table.error(f"has none of the {key} that was asked for. {hint}")
        frame = frame[chosen]
    if "year" in schema.keys and "year" not in frame:
        ask = "Give its year, as in"
        raise Refusal(
            f"{table.sheet.label}: has no year column", "Add one", [{"year": 2020}], ask=ask
        )
    return frame


def _for_both_sexes(frame: pd.DataFrame, table: Table, schema: Schema, reading: Reading) -> bool:
    """Whether a table that does not tell the sexes apart is to stand for each."""
    said = "sex" in frame
    if "sex" not in schema.labels or (
        said and not marked(frame, "sex", TOTAL)[frame["primary"]].all()
    ):
        return False
    stated = table.source.sex == "both"
    if "sex" not in schema.keys:
        return stated and not schema.counts
    if schema.name == "prevalence" and not stated:
        if said:
            reading.note("is for both sexes together, and is used for each")
        else:
            reading.warn('has no sex, and is used for both. If that is right, set sex = "both"')
    elif schema.counts or not stated:
        problem = f"{table.sheet.label}: " + (
            "is of both sexes together" if said or stated else "has no sex column"
        )
        cure = "Give counts for each sex" if schema.counts else "Give a table for each sex"
        sexes = ["both"] * (not schema.counts) + ["female"] * (not said and not stated)
        ask = (
            f'{cure}; or say whose it is, with sex = "female", "male"{", or" * (not schema.counts)}'
        )
        ask = (
            f"{cure}; or, to use it for each, set"
            if sexes[:1] == ["both"]
            else f"{cure}; or, if it is of one sex, say which, as in"
        )
        raise Refusal(problem, cure, [{"sex": sex} for sex in sexes], ask=ask)
    return True


def _side_by_side(frame: pd.DataFrame, keys: list[str], schema: Schema) -> pd.DataFrame:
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


def _measures(
    frame: pd.DataFrame, source: Source, schema: Schema, reading: Reading
) -> tuple[pd.DataFrame, list[str]]:
    """The measures that are read, where sheets or blocks differ in them, and whether q is a rate."""
    offered = {*frame["measure"][frame["primary"]].unique()}
    names = [name for name in (source.measure, *schema.values) if name in offered]
    names = list(dict.fromkeys(names))[: None if schema.all_values else 1] or sorted(offered)
    read = frame["primary"] & frame["measure"].isin(names)
    for key in {"year", "sex", "group"} & {*frame} if len(offered) > len(names) else ():
        if lost := {*frame[key][frame["primary"]]} - {*frame[key][read], TOTAL}:
            reading.warn(
                f"has no {names[0]} for the {key} {listed(sorted(lost))}, which is left out"
            )
    frame = frame.assign(primary=read)
    guessed = frame["primary"] & frame["unsaid"]
    if names == ["q"] and not source.measure and guessed.any():
        values, old = frame["value"][guessed], frame["age"][guessed] >= 95
        if 1 < values.max() <= 6 and values[~old].max() < 1:
            reading.note("read as death rates, as some are over 1")
            return frame.assign(measure=frame["measure"].mask(guessed, "mx")), ["mx"]
        (reading.note if reading.built_in else reading.warn)(
            'is read as probabilities of death. If it is, set measure = "q"; if it holds rates, "mx"'
        )
    return frame, names


def _tidy(blocks: list[Numbers], source: Source, schema: Schema, reading: Reading) -> Tidy:
    tables = [block.table for block in blocks]
    titled = set.intersection(*(block.titled for block in blocks))
    frame = _as_stated(stacked([block.frame for block in blocks]), titled, tables[0], schema)
    frame, names = _measures(frame, source, schema, reading)
    both = _for_both_sexes(frame, tables[0], schema, reading)
    keys = [key for key in schema.labels if key in frame and not (both and key == "sex")]
    for key in [key for key in keys if marked(frame, key, TOTAL)[frame["primary"]].all()]:
        if key in schema.keys:
            raise Refusal(
                f"{tables[0].sheet.label}: has only totals over {key}", f"Give it by {key}"
            )
        if not schema.free_keys or key != "sex":
            keys.remove(key)
    keys.sort(key=lambda key: _ORDER.index(key) if key in _ORDER else -1)
    facets = {fold(name): name for name in frame if name.startswith("~")}
    for name in source.sum_over:
        if fold(name) not in facets:
            raise tables[0].error(
                f"has no column {name!r}. {suggest(name, [x[1:] for x in facets.values()])}"
            )
        if not {*names} <= COUNTS:
            raise tables[0].error(
                "only counts can be added up; choose rows with where, not sum_over"
            )
        labels = frame[facets[fold(name)]]
        frame[labels.name] = relabelled(labels, {x: TOTAL for x in labels.unique() if is_total(x)})
    summed = [facets[fold(name)] for name in source.sum_over]
    frame, keys = one_for_each_cell(frame, [*summed, *keys], source, schema, reading)

    plain = is_plain(frame, keys, schema)
    negative = frame[(frame["value"] < 0) & frame["primary"] & plain & (names != ["error"])]
    if len(negative):
        tidy = Tidy(frame, tuple(keys), tuple(tables), reading)
        tidy.refuse(negative, f"the {negative['measure'].iloc[0]} is negative; correct it")
    frame = frame if schema.counts else frame[plain]
    if {"to", "state"} & {*keys}:
        frame = frame.assign(whole=numbered(frame, [x for x in keys if x not in ("to", "state")]))
    frame = frame.assign(value=in_plain_units(tables[0], frame, names, reading))
    scaled = source.unit or frame["per"].any() or frame["around"].any()
    frame = _side_by_side(frame, keys, schema)
    if "age" in keys:
        frame = with_open_classes(frame, keys, names[0])
    if schema.counts:
        totals = Totals(keys, names[0], source, reading)
        frame = totals.without_subgroups(frame) if names == ["population"] else frame
        for key in keys if not schema.all_values else ():
            totals.check(frame, key)
        plain = is_plain(frame, keys, schema)
        totals.tell_of_unknown(frame, plain)
        frame = frame[plain]
    if not plain.all():
        reading.note("left out totals")
    if frame.empty:
        raise Refusal(f"{tables[0].sheet.label}: has only totals", "Give their parts")
    if names == ["share"]:
        whole = Tidy(frame, tuple(keys), tuple(tables), reading)
        whole.refuse(
            frame[frame["share"] > 1.02], "the share is over 1. Correct it, or state its unit"
        )
    if schema.values[0] == "q":
        if names[0] not in schema.values:
            frame, names = worked_out(frame, keys, names, reading), ["q" if "lx" in names else "mx"]
        if tables[0].mortality_age != "reached" and len({*frame} & {"q", "mx", "lx", "ex"}) > 1:
            frame, grouped = checked(frame, keys, names[0], source, reading)
            tables = [table.assuming(age_groups=True) for table in tables] if grouped else tables
    for name in [name for name in names if schema.all_values and frame[name].isna().all()]:
        reading.note(f"left out {name}, which is empty")
        names.remove(name)
    beside = [name for name in _BESIDE if name in frame and name not in names]
    frame = frame[[*identity(keys), "file", "row", *names, *beside]]
    if summed:
        reading.note(f"added up over {listed(source.sum_over)}")
        keys = (
            keys[len(summed) :]
            if keys[: len(summed)] == summed
            else [x for x in keys if x not in summed]
        )
        ids = numbered(frame, identity(keys))
        sums = {name: np.bincount(ids, frame[name]) for name in names}
        frame = frame.iloc[np.unique(ids, return_index=True)[1]].drop(columns=summed).assign(**sums)
    if names == ["population"] and not (
        scaled or reading.built_in or tables[0].layout != "plain table"
    ):
        doubt_size(frame, reading)
    frame = frame.astype({name: str for name in frame if frame[name].dtype == "category"})
    if both:
        frame = pd.concat([frame.assign(sex=sex) for sex in SEXES])
        keys = sorted([*keys, "sex"], key=lambda key: _ORDER.index(key) if key in _ORDER else -1)
    elif schema.free_keys and "sex" in keys:
        frame["sex"] = frame["sex"].replace(TOTAL, ALL)
    free = {
        key: key[1:] if key[1:] not in frame else f"{key[1:]} " for key in keys if key[0] == "~"
    }
    return Tidy(
        frame.rename(columns=free),
        tuple(free.get(key, key) for key in keys),
        tuple(tables),
        reading,
    )


def read_tidy(sources: Sequence[Source], schema: Schema, reading: Reading) -> Tidy:
    """Read the sources, which may each hold a part, such as one sex, and put them together."""
    parts = [read_with_proposals(Sheets(source, schema, reading), _tidy) for source in sources]
    for part in parts:
        if differing := ({*part.frame} ^ {*parts[0].frame}) - {*_BESIDE}:
            raise part.error(
                f"differs from {parts[0].label} in {listed(sorted(differing))}; give both the same columns"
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
