"""Which of a block's columns of numbers are to be read."""

import re
from typing import NamedTuple

from microsim.labels.dates import short_months
from microsim.labels.text import TOTAL, fold, is_total, words
from microsim.readers.layout.facets.columns import SELF_EVIDENT_KEYS, SortedColumns
from microsim.readers.layout.facets.facet import NO_COLUMN, Facet
from microsim.readers.layout.facets.header import (
    NumberColumn,
    captions_of,
    find_header_keys,
    header_facets,
    keys_among,
    number_columns,
)
from microsim.readers.layout.facets.measures import (
    Plainness,
    by_their_numbers,
    is_mortality,
    useful_measures,
)
from microsim.readers.layout.facets.prevalence_columns import of_one_measure, says_only_its_measure
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import VALUE, Schema, is_called

#: A table with this many columns of numbers is not searched for a life table by its numbers.
_TOO_WIDE = 60


class ValueColumns(NamedTuple):
    #: The columns to read.
    chosen: list[NumberColumn]
    #: The rows of the header over them, from the lowest.
    levels: list[Facet]


def choose_value_columns(
    columns: SortedColumns, table: SheetTable, schema: Schema, reading: Reading
) -> ValueColumns:
    """Choose the columns to read, and add the keys that their header gives to `columns.keys`."""
    candidates = number_columns(columns, table.source, schema)
    if schema.counts_or_shares:
        candidates = of_one_measure(candidates, table.source, reading)
    captions = captions_of(columns)
    missing = [key for key in schema.labels if key not in columns.keys]
    called_values = [column for column in candidates if _is_called_value(column)]
    if schema.counts_or_shares and len(candidates) == 1 and says_only_its_measure(candidates[0]):
        called_values = candidates
    is_named = bool(called_values) or any(column.measure in schema.values for column in candidates)
    # Columns that name no measure may each be a state, if no stub holds the states.
    state_key = None if is_named else next((x for x in ("to", "state") if x in missing), None)
    needs_states = state_key in schema.keys

    sought = [key for key in SELF_EVIDENT_KEYS if key in missing]
    # States that the schema needs take up the lowest level, even if they are called H or F.
    keys = find_header_keys(candidates, sought, captions, 1 if needs_states else 0, table)
    if not is_named and is_mortality(schema) and len(candidates) < _TOO_WIDE:
        _name_by_numbers(candidates)
    chosen = _worth_reading(candidates, called_values, keys, schema)
    keys = keys_among(chosen, keys)
    keyed = _with_every_key(chosen, keys, schema, reading)
    # One or two columns may be of codes.
    are_few = 2 * len(keyed) < len(chosen) - 2 and not any(column.measure for column in keyed)
    if schema.counts_or_shares and "year" in keys and are_few:
        # What looks like a year may be any number, as in a band of income.
        problem = f"{table.sheet.label}: few of its columns name their {' and '.join(keys)}"
        raise Refusal(problem, "Label each column in full", of_layout=True)
    chosen = _best_named(keyed, keys)
    if state_key and (states := _states(chosen, keys, needs_states)):
        chosen = [
            NumberColumn(
                column.facet,
                column.labels,
                None,
                Plainness.UNSOUGHT,
                column.keys | {state_key: state},
            )
            for column, state in states.items()
        ]
        keys.append(state_key)
    if not keys and not any(column.measure or column in called_values for column in chosen):
        chosen = _only_possible(chosen, columns)

    if chosen:
        ends = " to ".join(dict.fromkeys([chosen[0].facet.name, chosen[-1].facet.name]))
        for key in keys:
            columns.keys[key] = Facet.of(key, [column.keys[key] for column in chosen], across=True)
            reading.note(f"read {key} from the column headers {ends}")
    return ValueColumns(chosen, header_facets(chosen, captions))


def _is_called_value(column: NumberColumn) -> bool:
    """Whether the source names a column, or it has a name such as `value` or `OBS_VALUE`."""
    # A name over several columns, such as those of states, is written over only one of them.
    is_spanned = any(is_called(label, VALUE) for label in column.labels[1:])
    is_spanned &= bool(meaning(column.labels[0]).rest)
    is_value = column.plainness == Plainness.STATED or column.facet.is_a(VALUE)
    return (is_value or is_spanned) and column.measure != OTHER


def _name_by_numbers(candidates: list[NumberColumn]) -> None:
    """Find the survivors and q among the columns of each sex and year."""
    life_tables: dict[tuple[tuple[str, str], ...], list[NumberColumn]] = {}
    for column in candidates:
        if column.measure in (None, "lx"):
            life_tables.setdefault(tuple(column.keys.items()), []).append(column)
    for life_table in life_tables.values():
        if len(life_table) > 1:
            measures = by_their_numbers([column.facet for column in life_table])
            for column in life_table:
                column.measure = measures.get(column.facet, column.measure)


def _worth_reading(
    candidates: list[NumberColumn],
    called_values: list[NumberColumn],
    keys: list[str],
    schema: Schema,
) -> list[NumberColumn]:
    """The columns that name a measure; or else a value; or else all that might be the table's."""
    useful = useful_measures(schema)
    measured = [column for column in candidates if column.measure in useful]
    if len(measured) > 1 or (measured and measured[0].measure in (*schema.values, "lx")):
        # Beside a column of totals that names the measure, those of its parts need not.
        keys_of_parts = set(keys) - set(keys_among(measured, keys))
        for column in candidates:
            is_part = not keys_of_parts.isdisjoint(column.keys)
            if is_part and not column.measure and not meaning(column.labels[0]).rest:
                column.measure = measured[0].measure
        return [column for column in candidates if column.measure in useful]
    if called_values and (not keys or any(column.keys for column in called_values)):
        return called_values
    if schema.demographic or any("%" in column.labels for column in candidates):
        candidates = [column for column in candidates if column.measure != OTHER]
    if schema.demographic and not keys:
        return [column for column in candidates if column.measure] or candidates
    return candidates


def _with_every_key(
    chosen: list[NumberColumn], keys: list[str], schema: Schema, reading: Reading
) -> list[NumberColumn]:
    """The columns that have a label for each of the header's keys, or can be given one."""
    first_keyed = min((column.facet.column for column in chosen if column.keys), default=0)
    for column in chosen:
        for key in keys:
            if key in column.keys:
                continue
            if label := _implied_label(column, key):
                column.keys[key] = label
                continue
            # Columns before the first that has a key are likely to be codes, and are not missed.
            is_missed = (key == "age" and schema.counts) or column.measure in schema.values
            if is_missed and column.facet.column > first_keyed:
                name = column.facet.name
                reading.warn(f"has a column {name!r} that is left out, as it names no {key}")
    return [column for column in chosen if all(key in column.keys for key in keys)]


def _implied_label(column: NumberColumn, key: str) -> str | None:
    """The label of a column that lacks a key which its neighbours have."""
    if key == "year":
        return None
    name = column.facet.name
    if key == "age" and words("unknown").fullmatch(fold(name)):
        return name
    meanings = [meaning(label) for label in column.labels]
    says_only_measure = column.measure and not any(said.rest for said in meanings)
    if says_only_measure or any(said.total for said in meanings):
        return TOTAL
    if key == "age" and re.search(r"\d", name) and not meanings[0].year:
        # It may be an age that is miswritten, which must be refused and not dropped.
        return name
    return None


def _best_named(chosen: list[NumberColumn], keys: list[str]) -> list[NumberColumn]:
    """Of two columns for the same thing, the one that is more plainly named is read."""

    def subject(column: NumberColumn) -> tuple[str | None, ...]:
        return (column.measure, *(column.keys[key] for key in keys), *column.labels[1:])

    plainest: dict[tuple[str | None, ...], Plainness] = {}
    for column in chosen:
        rival = plainest.get(subject(column), column.plainness)
        plainest[subject(column)] = max(rival, column.plainness)
    return [
        column
        for column in chosen
        if not column.measure or column.plainness == plainest[subject(column)]
    ]


def _states(chosen: list[NumberColumn], keys: list[str], needed: bool) -> dict[NumberColumn, str]:
    """A state may have any name: the lowest labels that say more than the keys are the states."""
    if not chosen:
        return {}
    levels = range(len(chosen[0].labels))
    # A row of units says the same of every state.
    varying = [level for level in levels if len({column.labels[level] for column in chosen}) > 1]
    fewest_states = 2 if keys else 1
    for level in varying or levels:
        labels = {column: column.labels[level] for column in chosen if column.labels[level]}
        if not needed and any(words("assumption").search(fold(x)) for x in labels.values()):
            return {}
        if short_months(labels.values()):
            continue
        meanings = [meaning(label) for label in labels.values()]
        with_keys = [said for said in meanings if any(getattr(said, key) for key in keys)]
        if needed:
            return labels
        if not with_keys and len(set(labels.values())) >= fewest_states:
            # The total of the states may have its label in a higher row.
            totals = [x for x in chosen if x not in labels and any(map(is_total, x.labels))]
            return dict.fromkeys(totals, TOTAL) | labels
        # A label may hold both, as `Women, severe` does.
        if len({said.rest for said in with_keys} - {""}) > 1:
            return {column: meaning(label).rest for column, label in labels.items()}
    return {}


def _only_possible(chosen: list[NumberColumn], columns: SortedColumns) -> list[NumberColumn]:
    """Of columns whose names say nothing, the one after the keys, if there is just one."""
    chosen = [column for column in chosen if not column.facet.is_unnamed] or chosen
    last_key = max((facet.column for facet in columns.keys.values()), default=NO_COLUMN)
    chosen = [column for column in chosen if column.facet.column > last_key] or chosen
    if len(chosen) != 1 or any(meaning(facet.name).measure for facet in columns.numeric):
        return []
    return [NumberColumn(chosen[0].facet, chosen[0].labels, None, Plainness.GUESSED)]
