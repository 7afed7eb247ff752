"""What the header of a block says of each column of numbers, and which of them are to be read."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.inputs.tables.blocks import Block
from microsim.inputs.tables.columns import PARSED, Columns, Facet, spanned
from microsim.inputs.tables.labels import TOTAL, WORD, fold, parse_sex, span_text, words
from microsim.inputs.tables.layout import Table, check_names
from microsim.inputs.tables.meanings import OTHER, meaning
from microsim.inputs.tables.schemas import VALUE, Schema, is_called
from microsim.inputs.tables.source import Reading, Refusal

#: What else is kept of a life table, to check it by or to work mortality out from.
EVIDENCE = ("q", "mx", "lx", "Lx", "ex", "deaths", "population")


@dataclass(eq=False)
class Head:
    """A column of numbers, with the labels over it from the lowest up, and what they say."""

    facet: Facet
    labels: list[str]
    keys: dict[str, str] = field(default_factory=dict)
    measure: str | None = None
    #: How well the measure is named: by a key, exactly, by a name or symbol, or in a phrase.
    rank: int = 0


def kept(schema: Schema) -> tuple[str, ...]:
    """The measures that are worth reading."""
    return (*schema.values, *(EVIDENCE if schema.values[0] == "q" else ("ex",) * schema.all_values))


def measure_in(labels: list[str], schema: Schema) -> tuple[str | None, int]:
    """What some labels say that a number is, and how plainly."""
    labels = [label for label in labels if label]
    joined = re.sub(r"(?<=[a-z])- (?=[a-z])", "", " ".join(labels[::-1]))
    if words("statistic").search(fold(joined)) and not is_called(joined, schema.values[0]):
        return OTHER, 1
    life_table = schema.demographic or "lx" in schema.values
    symbol = next((said.measure for said in map(meaning, labels) if said.symbol), None)
    for label in labels:
        bare = re.sub(r"\b([fmh]|\d{4})\b", " ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", label))
        bare = words("female").sub(" ", words("male").sub(" ", fold(bare)))
        names = (*kept(schema), *(("q", "ex", "deaths") if schema.counts else ()))
        for name in (symbol,) if life_table and symbol else names:
            if name and (is_called(label, name) or is_called(bare, name)):
                return name, 3 if fold(label) == fold(name) else 2
    if life_table and symbol:
        return symbol, 2
    if schema.values[0] in ("population", "entrants") and re.search(
        r"%|percent|\bshare", joined.lower()
    ):
        return OTHER, 1
    if not schema.demographic:
        counted = schema.values[0] == "share" and re.match(r"(number|persons)\b", fold(joined))
        return OTHER if counted else "ex" if joined == "YR" else None, 0
    phrases = (meaning(text).measure for text in (*labels[:1], joined, *labels[1:]))
    return next((name for name in phrases if name not in (None, "mortality")), None), 1


def _by_their_numbers(heads: list[Head]) -> None:
    """Tell a life table's columns in any language: survivors fall from a round number, and give q."""
    values = {
        head: pd.to_numeric(
            pd.Series(head.facet.labels).str.replace(r"\s", "", regex=True).str.replace(",", "."),
            errors="coerce",
        ).to_numpy(float, na_value=np.nan)[head.facet.codes[:130]]
        for head in heads
    }
    for survivors, alive in values.items():
        falls = np.diff(alive) < 0
        if not (alive[0] in (1e4, 1e5, 1e6) and len(falls) > 9 and falls.mean() > 0.8):
            continue
        survivors.measure, errors = "lx", {}
        old = np.flatnonzero(falls & (alive[:-1] > alive[0] / 20) & (alive[:-1] < alive[0] * 0.8))
        for head in (one for one in heads if one.keys == survivors.keys and not one.measure):
            ratios = values[head][old] / (1 - alive[old + 1] / alive[old])
            if len(old) > 2 and (ratios > 0).all():
                errors[head] = np.abs(np.log10(ratios) - np.round(np.log10(ratios[0]))).max()
        if errors and min(errors.values()) < 0.005:
            min(errors, key=errors.__getitem__).measure = "q"


def _find_keys(heads: list[Head], missing: list[str], captions: list[str]) -> list[str]:
    """Give each column the keys that its labels hold, and return those that some column has."""
    for head in heads:
        for label, caption in zip(head.labels[::-1], captions[::-1], strict=True):
            said = meaning(label)
            coded = (
                label if label.isdigit() and len(label) == 1 and is_called(caption, "sex") else None
            )
            age = said.age and (label if said.age[0] < 0 else span_text(*said.age))
            found = {"sex": coded or said.sex, "age": not coded and age, "year": said.year}
            head.keys |= {key: text for key in missing if (text := found[key])}
    # A lone H or M is more likely a state than a sex.
    sexes = "".join({head.keys.get("sex", "") for head in heads} - {TOTAL})
    keys = [key for key in missing if any(key in head.keys for head in heads)]
    return [key for key in keys if key != "sex" or len(sexes) > 1]


def _unlabelled(head: Head, key: str, table: Table, schema: Schema, reading: Reading) -> str | None:
    """The label of a column that lacks a key that its neighbours have, or None to leave it out."""
    said, lowest = [meaning(label) for label in head.labels], head.facet.names[0]
    if key == "age" and words("unknown").fullmatch(fold(lowest)):
        return lowest
    if key != "year" and (
        any(one.total for one in said) or (head.measure and not any(one.rest for one in said))
    ):
        return TOTAL
    if key == "age" and re.search(r"\d", lowest) and not said[0].year:
        return lowest
    if key == "age" and schema.counts:
        reading.warn(f"has a column {lowest!r} that is left out, as it names no age")
    return None


def read_header(
    block: Block, columns: Columns, table: Table, schema: Schema, reading: Reading
) -> tuple[list[Head], list[Facet]]:
    """The columns to read, and the rows of the header as facets. Its keys go to `columns.keys`."""
    source, numeric = table.source, columns.numeric
    rows = spanned(block.header, [facet.column for facet in numeric])[::-1] if numeric else []
    stubs = [facet.column for facet in columns.stubs]
    captions = [
        next((cells[at] for at in stubs[::-1] if at in cells), "") for cells in block.header[::-1]
    ]
    if len(rows) > 1 and len(rows[0]) > 3 and any(meaning(label).age for label in rows[1]):
        numbered = [str(at) for at in range(len(rows[0]) + 5)]
        if any(rows[0] == numbered[start : start + len(rows[0])] for start in range(6)):
            rows[0] = [""] * len(numeric)
    heads = [Head(facet, [row[at] for row in rows]) for at, facet in enumerate(numeric)]
    if len(block.header) == 1:
        names = [block.header[0].get(at, "") for at in (*stubs, *(x.column for x in numeric))]
        names = [name for name in names if any(is_called(name, key) for key in schema.labels)]
        check_names(names[: len({*stubs})], f"{table.sheet.label}, row {block.under + 1}")
    for head in heads:
        given = [name for name, text in source.columns.items() if head.facet.answers_to(text)]
        head.measure, head.rank = (given[0], 4) if given else measure_in(head.labels, schema)
        if head.measure == VALUE:
            head.measure = None
    missing = [key for key in schema.labels if key not in columns.keys]
    states = next((key for key in ("to", "state") if key in missing), None)
    valued = [head for head in heads if head.rank == 4 or head.facet.is_a(VALUE)]
    named = [head for head in heads if head.measure in schema.values]
    over_states = states in schema.keys and not named and not valued
    for head in heads if over_states else ():
        head.labels = ["", *head.labels[1:]]
    keys = _find_keys(heads, [key for key in PARSED if key in missing], captions[: len(rows)])
    if schema.values[0] == "q" and not named and not valued and len(heads) > 1:
        _by_their_numbers([head for head in heads if head.measure in (None, "lx")][:40])
    measured = [head for head in heads if head.measure in kept(schema)]
    if {head.measure for head in measured} & {*schema.values, "lx"} or len(measured) > 1:
        # Beside a column of totals that names the measure, those of the parts need not.
        alone = [key for key in keys if not any(key in head.keys for head in measured)]
        parts = [
            x
            for x in heads
            if not x.measure and {*alone} & {*x.keys} and not meaning(x.labels[0]).rest
        ]
        for head in parts:
            head.measure = measured[0].measure
        chosen = [head for head in heads if head in measured or head in parts]
    else:
        chosen = [head for head in valued if head.measure != OTHER or head.rank == 4]
        if not chosen or (keys and not any(head.keys for head in chosen)):
            chosen = [head for head in heads if head.measure != OTHER or not schema.demographic]
            chosen = (
                [head for head in chosen if head.rank == 4 or head.measure == measured[0].measure]
                if measured and not keys
                else chosen
            )
    keys = [key for key in keys if any(key in head.keys for head in chosen)]
    if "sex" in missing and "sex" not in keys and len(chosen) == 1:
        keys += ["sex"] * (
            parse_sex(chosen[0].labels[0]) == TOTAL
            and "sex" in schema.keys
            and chosen[0].measure is None
        )
    first = min((head.facet.column for head in chosen if head.keys), default=0)
    for head, key in ((head, key) for head in chosen for key in keys if key not in head.keys):
        quiet = Reading("") if head.facet.column < first else reading
        head.keys[key] = _unlabelled(head, key, table, schema, quiet) or ""
    chosen = [head for head in chosen if all(head.keys[key] for key in keys)]
    # Of two columns for the same thing, the one that is better named is read.
    best: dict[object, int] = {}
    alike = {x: (x.measure, *(x.keys[key] for key in keys), *x.labels[1:]) for x in chosen}
    for head in chosen:
        best[alike[head]] = max(head.rank, best.get(alike[head], 0))
    chosen = [head for head in chosen if head.rank == best[alike[head]] or not head.measure]

    if states and not named and not valued:
        level = next((at for at, row in enumerate(rows) if _names_states(row, keys)), None)
        if over_states or level is not None:
            chosen = [x for x in chosen if rows[level or 0][heads.index(x)]]
            labels = [rows[level or 0][heads.index(head)] for head in chosen]
            for head, label in zip(chosen, labels, strict=True):
                plain = over_states or not _holds(label, keys)
                head.keys[states], head.measure = label if plain else meaning(label).rest, None
            keys.append(states)
    if not keys and not any(head.measure or head in valued for head in chosen):
        chosen = _unnamed(chosen, columns, table, schema)
    for key in keys if chosen else ():
        labels = [head.keys[key] for head in chosen]
        columns.keys[key] = Facet.of(key, labels, across=True)
        ends = listed(dict.fromkeys(head.facet.names[0] for head in (chosen[0], chosen[-1])))
        reading.note(f"read {key} from the column headers {ends.replace(', ', ' to ')}")
    facets = []
    for level, (row, caption) in enumerate(zip(rows, captions, strict=False)):
        labels = [row[heads.index(head)] for head in chosen]
        facets.append(Facet.of(f"header {level + 1}" if level else "header", labels, across=True))
        if level and re.search(WORD, caption):
            facets[-1].names.insert(0, caption)
    return chosen, facets


def _holds(label: str, keys: list[str]) -> bool:
    return any(getattr(meaning(label), key) for key in keys)


def _names_states(row: list[str], keys: list[str]) -> bool:
    if not any(_holds(label, keys) for label in row):
        return not keys or len({*row} - {""}) > 1
    return len({meaning(label).rest for label in row if _holds(label, keys)} - {""}) > 1


def _unnamed(heads: list[Head], columns: Columns, table: Table, schema: Schema) -> list[Head]:
    """Of columns whose names say nothing, the only one that is not a code, if there is just one."""
    heads = [head for head in heads if not head.facet.names[0].startswith("column ")] or heads
    last = max((facet.column for facet in columns.keys.values()), default=-1)
    after = [head for head in heads if head.facet.column > last] or heads
    if len(after) == 1 and not any(meaning(x.names[0]).measure for x in columns.numeric):
        after[0].rank = -1
        return after
    raise no_values(heads, columns, table, schema)


def no_values(heads: list[Head], columns: Columns, table: Table, schema: Schema) -> Refusal:
    names = [
        facet.names[0] for facet in sorted(columns.stubs + columns.numeric, key=lambda x: x.column)
    ]
    problem = f"has no column of {' or '.join(schema.values)} among {listed(dict.fromkeys(names))}"
    if not columns.keys:
        wanted = listed((*schema.keys, schema.values[0]))
        problem = f"no row names the columns {wanted}; its header is {listed(names)[:200]!r}"
    options = [{"columns": {schema.values[0]: head.facet.names[0]}} for head in heads]
    cure = f"Name that column {schema.values[0]}"
    ask = "Say which it is, as in"
    return Refusal(f"{table.sheet.label}: {problem}", cure, options, ask=ask, elsewhere=True)
