"""What the header of a block says of each column of numbers, and which of them are to be read."""

import re
from dataclasses import dataclass, field

from microsim.keys.source import Source
from microsim.labels import TOTAL, WORD, fold, span_text, words
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.facets.columns import PARSED, Columns, Facet, spanned
from microsim.readers.layout.facets.measures import EVIDENCE, by_their_numbers, kept, measure_in
from microsim.readers.layout.plain_table import Table
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.reading import Reading
from microsim.readers.schemas import VALUE, Schema, is_called


@dataclass(eq=False)
class Head:
    """A column of numbers, with the labels over it from the lowest up, and what they say."""

    facet: Facet
    labels: list[str]
    measure: str | None
    #: How plainly the measure is named: 4 by a key of the source, and -1 where nothing names it.
    rank: int
    keys: dict[str, str] = field(default_factory=dict)


def _heads(columns: Columns, source: Source, schema: Schema) -> list[Head]:
    rows = spanned(columns.header, [facet.column for facet in columns.numeric])[::-1]
    # Some offices number their columns, under the ages.
    if len(rows) > 1 and len(rows[0]) > 3 and any(meaning(label).age for label in rows[1]):
        numbers = [str(at) for at in range(len(rows[0]) + 5)]
        if any(rows[0] == numbers[start : start + len(rows[0])] for start in range(6)):
            rows[0] = [""] * len(rows[0])
    # Actuaries write x for a man's age and y for a woman's.
    if rows and {"qx", "qy"} <= {*rows[0]}:
        sexes = {"x": "male", "y": "female"}
        rows[0] = [
            re.sub(r"^([qlem])([xy])$", lambda m: f"{m[1]}x {sexes[m[2]]}", x) for x in rows[0]
        ]
    # In a row of units, each stands for the columns after it too.
    if len(rows) > 1 and "%" in rows[0] and any(words("counted").match(fold(x)) for x in rows[0]):
        rows[0] = [next(filter(None, rows[0][at::-1]), "") for at in range(len(rows[0]))]
    heads = []
    # Beside an F, an M is men and not a death rate.
    letters = {"m"} if {"f", "w", "h"} & {fold(label) for row in rows for label in row} else {}
    for facet, *labels in zip(columns.numeric, *rows, strict=True):
        worded = [label for label in labels if fold(label) not in letters]
        named = (name for name, text in source.columns.items() if facet.answers_to(text))
        given = [name for name in named if name in (*kept(schema), *EVIDENCE, VALUE)]
        measure, rank = (given[0], 4) if given else measure_in(worded, schema)
        heads.append(Head(facet, labels, None if measure == VALUE else measure, rank))
    return heads


def _ages(labels: list[str], table: Table) -> dict[str, str]:
    """The age in each label of a row of the header, whether or not it says more."""
    distinct = [*dict.fromkeys(labels)]
    spans = {x: age for x in distinct if (age := meaning(x).age)}
    if len(distinct) > max(4, len(spans)):
        read = zip(distinct, read_ages(distinct, table, Reading("")), strict=True)
        learned = {label: age for label, age in read if isinstance(age, tuple)}
        spans |= learned if max(learned.values(), default=(0,))[0] >= 60 else {}
    return {label: label if age[0] < 0 else span_text(*age) for label, age in spans.items()}


def _find_keys(
    heads: list[Head], missing: list[str], captions: list[str], lowest: int, table: Table
) -> list[str]:
    """Give each column the keys that its labels hold, and return those that some column has."""
    most = 0
    for level in range(len(captions) - 1, lowest - 1, -1):
        labels = [head.labels[level] for head in heads]
        coded = is_called(captions[level], "sex") and {*labels} <= {*"01239", ""}
        ages = _ages(labels, table) if "age" in missing and not coded else {}
        # Of several rows of ages, the finest counts.
        ages, most = ages if len(ages) >= most else {}, max(most, len(ages))
        for head, label in zip(heads, labels, strict=True):
            sex = label if coded and len(label) == 1 else meaning(label).sex
            found = {"sex": sex, "age": ages.get(label), "year": meaning(label).year}
            head.keys |= {key: text for key in missing if (text := found[key])}
    # A lone H or M is more likely a state than a sex.
    sexes = "".join({head.keys.get("sex", "") for head in heads} - {TOTAL})
    keys = [key for key in missing if any(key in head.keys for head in heads)]
    return [key for key in keys if key != "sex" or len(sexes) > 1]


def _worth_reading(
    heads: list[Head], valued: list[Head], keys: list[str], schema: Schema
) -> list[Head]:
    """The columns that name a measure; or else a value; or else all that might be the table's."""
    measured = [head for head in heads if head.measure in kept(schema)]
    if len(measured) > 1 or {head.measure for head in measured} & {*schema.values, "lx"}:
        # Beside a column of totals that names the measure, those of its parts need not.
        alone = {key for key in keys if not any(key in head.keys for head in measured)}
        for head in heads:
            if not head.measure and alone & {*head.keys} and not meaning(head.labels[0]).rest:
                head.measure = measured[0].measure
        return [head for head in heads if head.measure in kept(schema)]
    if valued and (not keys or any(head.keys for head in valued)):
        return valued
    if schema.demographic or any("%" in head.labels for head in heads):
        heads = [head for head in heads if head.measure != OTHER]
    return [head for head in heads if head.measure and schema.demographic and not keys] or heads


def _unlabelled(head: Head, key: str, schema: Schema, reading: Reading) -> str:
    """The label of a column that lacks a key which its neighbours have; none leaves it out."""
    said, name = [meaning(label) for label in head.labels], head.facet.names[0]
    if key == "age" and words("unknown").fullmatch(fold(name)):
        return name
    bare = head.measure and not any(one.rest for one in said)
    if key != "year" and (bare or any(one.total for one in said)):
        return TOTAL
    if key == "age" and re.search(r"\d", name) and not said[0].year:
        return name
    if (key == "age" and schema.counts) or head.measure in schema.values:
        reading.warn(f"has a column {name!r} that is left out, as it names no {key}")
    return ""


def _states(heads: list[Head], keys: list[str], needed: bool) -> dict[Head, str]:
    """A state may have any name: the lowest labels that say more than the keys are the states."""
    levels = range(len(heads[0].labels) if heads else 0)
    # A row of units says the same of every state.
    for level in [at for at in levels if len({head.labels[at] for head in heads}) > 1] or levels:
        labels = {head: head.labels[level] for head in heads if head.labels[level]}
        keyed = [x for x in labels.values() if any(getattr(meaning(x), key) for key in keys)]
        if needed or (not keyed and len({*labels.values()}) > bool(keys)):
            return labels
        if len({meaning(label).rest for label in keyed} - {""}) > 1:
            return {head: meaning(label).rest for head, label in labels.items()}
    return {}


def _unnamed(heads: list[Head], columns: Columns) -> list[Head]:
    """Of columns whose names say nothing, the one after the keys, if there is just one."""
    heads = [head for head in heads if not head.facet.names[0].startswith("column ")] or heads
    last = max((facet.column for facet in columns.keys.values()), default=-1)
    heads = [head for head in heads if head.facet.column > last] or heads
    if len(heads) > 1 or any(meaning(facet.names[0]).measure for facet in columns.numeric):
        return []
    return [Head(head.facet, head.labels, None, -1) for head in heads]


def read_header(
    columns: Columns, table: Table, schema: Schema, reading: Reading
) -> tuple[list[Head], list[Facet]]:
    """The columns to read, and the rows of the header as facets. Its keys go to `columns.keys`."""
    heads, stubs = _heads(columns, table.source, schema), [x.column for x in columns.stubs][::-1]
    captions = [next((row[at] for at in stubs if at in row), "") for row in columns.header[::-1]]
    missing = [key for key in schema.labels if key not in columns.keys]
    valued = [head for head in heads if head.rank == 4 or head.facet.is_a(VALUE)]
    valued = [head for head in valued if head.measure != OTHER]
    unnamed = not valued and not any(head.measure in schema.values for head in heads)
    part = next((key for key in ("to", "state") if key in missing and unnamed), None)
    keys = _find_keys(
        heads, [x for x in PARSED if x in missing], captions, part in schema.keys, table
    )
    if unnamed and schema.values[0] == "q" and len(heads) < 60:
        for alike in {tuple(head.keys.items()) for head in heads}:
            some = [x for x in heads if (*x.keys.items(),) == alike and x.measure in (None, "lx")]
            found = by_their_numbers([head.facet for head in some]) if len(some) > 1 else {}
            for head in some:
                head.measure = found.get(head.facet, head.measure)
    heads = _worth_reading(heads, valued, keys, schema)
    keys = [key for key in keys if any(key in head.keys for head in heads)]
    first = min((head.facet.column for head in heads if head.keys), default=0)
    for head, key in [(head, key) for head in heads for key in keys if key not in head.keys]:
        told = reading if head.facet.column > first else Reading("")
        head.keys[key] = _unlabelled(head, key, schema, told)
    heads = [head for head in heads if all(head.keys[key] for key in keys)]
    # Of two columns for the same thing, the one that is better named is read.
    things = {x: (x.measure, *(x.keys[key] for key in keys), *x.labels[1:]) for x in heads}
    best = {things[head]: head.rank for head in sorted(heads, key=lambda head: head.rank)}
    heads = [head for head in heads if head.rank == best[things[head]] or not head.measure]
    if part and (states := _states(heads, keys, part in schema.keys)):
        heads = [Head(x.facet, x.labels, None, 0, x.keys | {part: y}) for x, y in states.items()]
        keys.append(part)
    if not keys and not any(head.measure or head in valued for head in heads):
        heads = _unnamed(heads, columns)
    for key in keys if heads else ():
        columns.keys[key] = Facet.of(key, [head.keys[key] for head in heads], across=True)
        ends = dict.fromkeys(head.facet.names[0] for head in (heads[0], heads[-1]))
        reading.note(f"read {key} from the column headers {' to '.join(ends)}")
    facets = []
    for level, caption in enumerate(captions):
        labels = [head.labels[level] for head in heads]
        facets.append(Facet.of(f"header {level + 1}" if level else "header", labels, across=True))
        facets[-1].names[:0] = [caption] if level and re.search(WORD, caption) else []
    return heads, facets
