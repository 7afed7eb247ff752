"""The steps from one source's labelled numbers to its tidy table.

The frame starts with a row for each number, as `layout` gives it: `measure` says what the number
is, and `primary` whether that is a measure that was asked for. From `_side_by_side` on, it has a
row for each cell and a column for each measure.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import ALL, SEXES
from microsim.errors import listed
from microsim.keys.source import Source
from microsim.labels.text import TOTAL
from microsim.readers.layout.labelling import LabelledNumbers
from microsim.readers.layout.sheet_table import PLAIN, SheetTable
from microsim.readers.layout.sheets import stacked
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import COUNT, PREVALENCE, SHARE, Schema
from microsim.readers.tidy import life_tables, stated
from microsim.readers.tidy.adding import added_up
from microsim.readers.tidy.age_groups import with_open_classes, without_broad_groups
from microsim.readers.tidy.duplicates import one_for_each_cell
from microsim.readers.tidy.key_columns import (
    identity,
    is_facet,
    is_plain,
    marked,
    numbered,
    shown_name,
)
from microsim.readers.tidy.result import BESIDE_MORTALITY, Tidy
from microsim.readers.tidy.totals import TotalsCheck, check_total_of_states, refuse_a_spread
from microsim.readers.tidy.units import check_small_counts, in_plain_units, warn_if_in_thousands
from microsim.readers.tidy.unused import refuse_keys_without_effect, warn_of_unused_labels

#: Keys are named in this order, after any others.
_KEY_ORDER = ("group", "year", "birth_year", "sex", "age", "from", "to", "state")
#: Far over any count or sum of money, and far under where products of them would overflow.
_LARGEST_VALUE = 1e30
#: A share may be a little over 1 through rounding.
_LARGEST_SHARE = 1.02


def tidied(blocks: list[LabelledNumbers], source: Source, schema: Schema, reading: Reading) -> Tidy:
    """The tidy table of the blocks that were found in one source."""
    tables = tuple(block.table for block in blocks)
    table = tables[0]
    frame = stacked([block.frame for block in blocks])

    # Which numbers are wanted, and which keys tell them apart.
    frame, caption = stated.with_stated_keys(frame, blocks, source, schema, reading)
    frame, measures = stated.choose_measures(frame, source, schema, reading)
    if schema.counts_or_shares:
        # From here on, counts of the disabled are checked and added up like any others.
        schema = replace(schema, values=(measures[0],))
        frame = frame[frame["primary"]]
    for_each_sex = stated.stands_for_each_sex(frame, table, schema, reading)
    frame, summed = stated.facets_to_sum(frame, measures, table)
    keys = [*summed, *_keys_of(frame, for_each_sex, table, schema)]
    frame, keys = one_for_each_cell(frame, keys, source, schema, reading)
    warn_of_unused_labels(frame, keys, source, reading)
    states_a_unit = source.unit or frame["label_unit"].any() or frame["title_unit"].any()

    # Their values, checked against all that the file says of itself.
    tidy = Tidy(frame, tuple(keys), tables, reading, caption, bool(states_a_unit))
    if measures == [SHARE] and "age" in keys:
        refuse_a_spread(tidy)
    if schema.name == PREVALENCE.name and "state" in keys:
        check_total_of_states(tidy)
    tidy = _checked_numbers(tidy, measures, schema)
    tidy = _as_cells(tidy, measures)
    refuse_keys_without_effect(tidy, blocks, source, measures[0])
    if schema.counts:
        tidy = _checked_counts(tidy, measures, schema)
    if measures == ["share"]:
        too_high = tidy.frame[tidy.frame["share"] > _LARGEST_SHARE]
        tidy.refuse(too_high, "the share is over 1. Correct it, or state its unit")
    if schema.values[0] == "q":
        tidy, measures = _checked_mortality(tidy, measures, source, schema)

    # The table as it was asked for.
    if schema.all_values:
        measures = _filled_measures(tidy, measures)
    tidy = _only_columns_of(tidy, measures)
    if summed:
        reading.note(f"added up over {listed(source.sum_over)}")
        tidy = added_up(tidy, summed, measures)
    unit_is_known = states_a_unit or reading.built_in or table.layout != PLAIN
    if measures == ["population"] and not unit_is_known:
        warn_if_in_thousands(tidy.frame, reading)
    if measures == [COUNT] and not states_a_unit:
        check_small_counts(tidy.frame, source, reading)
    if measures == [COUNT]:
        # Each source of a series may have its own day.
        tidy = replace(tidy, frame=tidy.frame.assign(mid_year=tables[0].source.mid_year))
    return _with_final_labels(tidy, for_each_sex, schema)


def _in_order(keys: Sequence[str]) -> list[str]:
    others = [key for key in keys if key not in _KEY_ORDER]
    return others + [key for key in _KEY_ORDER if key in keys]


def _keys_of(
    frame: pd.DataFrame, for_each_sex: bool, table: SheetTable, schema: Schema
) -> list[str]:
    """The keys that the table is by. One that has nothing but totals is not among them."""
    keys = []
    for key in schema.labels:
        if key not in frame or (key == "sex" and for_each_sex):
            continue
        only_totals = marked(frame, key, TOTAL)[frame["primary"]].all()
        if only_totals and key in schema.keys:
            problem = f"{table.sheet.label}: has only totals over {key}"
            raise Refusal(problem, f"Give it by {key}", of_layout=True)
        if not only_totals or (key == "sex" and schema.free_keys):
            keys.append(key)
    return _in_order(keys)


def _checked_numbers(tidy: Tidy, measures: list[str], schema: Schema) -> Tidy:
    """Refuse impossible numbers, and leave out totals. Those of counts stay, to be checked."""
    frame = tidy.frame
    plain = is_plain(frame, tidy.keys, schema)
    negative = (frame["value"] < 0) & frame["primary"] & plain
    if negative.any() and measures != ["error"] and not schema.money:
        measure = frame["measure"][negative].iloc[0]
        tidy.refuse(frame[negative], f"the {measure} is negative; correct it")
    huge = (frame["value"].abs() > _LARGEST_VALUE) & frame["primary"]
    if huge.any():
        tidy.refuse(frame[huge], f"{frame['value'][huge].iloc[0]:g} is too large; correct it")
    if not plain.all():
        tidy.reading.note("left out totals")
    if not frame["primary"][plain].any():
        problem = f"{tidy.tables[0].sheet.label}: has only totals"
        raise Refusal(problem, "Give their parts", of_layout=True)
    return tidy if schema.counts else replace(tidy, frame=frame[plain])


def _as_cells(tidy: Tidy, measures: list[str]) -> Tidy:
    """A row for each cell, in plain units, where every age group has its first age."""
    values = in_plain_units(tidy.tables[0], tidy.frame, tidy.keys, measures, tidy.reading)
    frame = _side_by_side(tidy.frame.assign(value=values), tidy.keys)
    if "age" in tidy.keys:
        frame = with_open_classes(frame, tidy.keys, measures[0])
    return replace(tidy, frame=frame)


def _side_by_side(frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A row for each cell that has a primary number, and a column for each measure."""
    cell_of_row = numbered(frame, identity(keys))
    primary_rows = np.flatnonzero(frame["primary"])
    first_rows = primary_rows[~pd.Series(cell_of_row[primary_rows]).duplicated().to_numpy()]
    wide = frame[[*identity(keys), "file", "row"]].iloc[first_rows].reset_index(drop=True)
    for measure in frame["measure"].unique():
        rows = np.flatnonzero(frame["measure"] == measure)
        cells, values = cell_of_row[rows], frame["value"].to_numpy()[rows]
        by_cell = np.full(cell_of_row.max() + 1, np.nan)
        by_cell[cells] = values
        # A measure that only serves as a check may have two values for a cell. Neither is used.
        contradicted = cells[by_cell[cells] != values]
        by_cell[contradicted] = np.nan
        wide[measure] = by_cell[cell_of_row[first_rows]]
    return wide


def _checked_counts(tidy: Tidy, measures: list[str], schema: Schema) -> Tidy:
    """Hold totals against their parts, and then leave them out."""
    frame = tidy.frame
    check = TotalsCheck(tidy.keys, measures[0], tidy.tables[0].source, tidy.reading)
    if measures[0] in ("population", COUNT):
        frame = without_broad_groups(frame, check)
    if not schema.all_values:
        for key in tidy.keys:
            check.totals_over(frame, key)
    if measures == [COUNT] and "sex" in tidy.keys and not schema.in_parts:
        frame = check.with_the_other_sex(frame)
    plain = is_plain(frame, tidy.keys, schema)
    check.tell_of_unknown(frame, plain)
    return replace(tidy, frame=frame[plain])


def _checked_mortality(
    tidy: Tidy, measures: list[str], source: Source, schema: Schema
) -> tuple[Tidy, list[str]]:
    """The table with `q` or `mx`, held against the rest of its life table; and which it has."""
    frame, keys, tables, reading = tidy.frame, tidy.keys, tidy.tables, tidy.reading
    if measures[0] not in schema.values:
        if "lx" in measures:
            reading.note("took probabilities of death from the survivors")
            frame = frame.assign(q=life_tables.q_from_survivors(frame, keys))
            tidy.refuse(frame[frame["q"] < 0], "is read as survivors, but they rise with age")
            measures = ["q"]
        else:
            reading.note("took death rates as deaths over population")
            exposed = frame["population"].where(frame["population"] > 0)
            frame = frame.assign(mx=frame["deaths"] / exposed)
            measures = ["mx"]
    elif not source.measure and life_tables.rates_are_probabilities(frame, keys):
        reading.note("read its rates as probabilities of death, which its survivors show")
        frame = frame.rename(columns={"mx": "q"})
        measures = ["q"]

    life_table_columns = [name for name in ("q", "mx", "lx", "ex") if name in frame]
    if len(life_table_columns) > 1 and tables[0].mortality_age != "reached":
        frame, is_abridged = life_tables.checked(frame, keys, measures[0], source, reading)
        if is_abridged:
            tables = tuple(table.assuming(age_groups=True) for table in tables)
    return replace(tidy, frame=frame, tables=tables), measures


def _filled_measures(tidy: Tidy, measures: list[str]) -> list[str]:
    filled = []
    for measure in measures:
        if tidy.frame[measure].isna().all():
            tidy.reading.note(f"left out {measure}, which is empty")
        else:
            filled.append(measure)
    return filled


def _only_columns_of(tidy: Tidy, measures: list[str]) -> Tidy:
    beside = [name for name in BESIDE_MORTALITY if name in tidy.frame and name not in measures]
    return replace(tidy, frame=tidy.frame[[*tidy.identity, "file", "row", *measures, *beside]])


def _with_final_labels(tidy: Tidy, for_each_sex: bool, schema: Schema) -> Tidy:
    """Labels as plain text, the sexes as results name them, and facets under their own names."""
    frame, keys = tidy.frame, list(tidy.keys)
    coded = [name for name, dtype in frame.dtypes.items() if dtype == "category"]
    frame = frame.assign(**{name: frame[name].astype(str) for name in coded})
    if for_each_sex:
        # Shares hold for each sex, but counts of the disabled are of the two together.
        sexes = [ALL] if COUNT in frame else SEXES
        frame = pd.concat([frame.assign(sex=sex) for sex in sexes])
        keys = _in_order([*keys, "sex"])
    elif schema.free_keys and "sex" in keys:
        frame["sex"] = frame["sex"].replace(TOTAL, ALL)
    names = {}
    for facet in filter(is_facet, keys):
        name = shown_name(facet)
        # A space keeps a facet that is called "row", say, apart from the column of that name.
        names[facet] = f"{name} " if name in frame else name
    renamed_keys = tuple(names.get(key, key) for key in keys)
    return replace(tidy, frame=frame.rename(columns=names), keys=renamed_keys)
