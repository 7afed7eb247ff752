"""Each number of a block with all its labels: from columns, header, sections, title and sheet."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed, suggest
from microsim.inputs.tables.blocks import EMPTY, FLAG, MARK, NIL, NUMBER, Block
from microsim.inputs.tables.columns import Columns, Facet, sort_columns
from microsim.inputs.tables.conventions import EUROSTAT, HMD, recognise, superseded
from microsim.inputs.tables.header import kept, measure_in, no_values, read_header
from microsim.inputs.tables.keys import (
    SKIPPED,
    UNKNOWN,
    not_understood,
    read_ages,
    read_sexes,
    read_years,
)
from microsim.inputs.tables.labels import TOTAL, fold, is_total, parse_date, words
from microsim.inputs.tables.layout import Table, stray_cells
from microsim.inputs.tables.meanings import OTHER, meaning
from microsim.inputs.tables.numbers import parse_numbers, stated_divisor, stated_multiplier
from microsim.inputs.tables.schemas import COUNTS, Schema
from microsim.inputs.tables.source import Reading, Refusal, Source
from microsim.inputs.tables.titles import from_titles, sections, titled_measure
from microsim.model.axes import Floats, Integers

SPANS = ("year", "age", "birth_year")
#: What stands for the first and last year of a span that is none.
SPANLESS = {TOTAL: -2, UNKNOWN: -3}
_NOUNS = {"mx": "death rates", "q": "probabilities of death", "ex": "life expectancies"}
_NOUNS |= {"lx": "survivors", OTHER: "something else"}


@dataclass
class Numbers:
    """A row for each number: its keys, other labels under `~name`, `measure`, `value`, and place."""

    frame: pd.DataFrame
    table: Table
    reading: Reading
    #: The keys that only a title gives, which the source's own outrank.
    titled: set[str]
    #: Whether anything says what the numbers are.
    named: bool


def spoken(label: str) -> set[str]:
    """The ways in which `where` may name a label."""
    said = meaning(label) if " " in label or "_" in label else None
    parts = [*label.split(":", 1), label.lstrip("0") if label.isdigit() else label]
    return {fold(part) for part in (label, *parts, said and said.rest or label)}


def _wanted(
    facets: list[Facet], columns: Columns, table: Table, reading: Reading, found: set[Any]
) -> list[tuple[Facet, Any]]:
    """Each facet that the source chooses from, and which of its labels it keeps."""
    source, masks = table.source, []
    named = {key: (value,) for key in ("country", "variant") if (value := getattr(source, key))}
    for name, values in (*source.where.items(), *named.items()):
        asked = {fold(value): value for value in values}
        own = [facet for facet in facets if facet.answers_to(name)]
        own = own or [x for x in facets if x is columns.keys.get(name) or x.is_a(name)]
        own = own or [x for x in facets if name == "group" and x.is_a("place")]
        if not own and name not in named:
            hint = suggest(name, [facet.names[0] for facet in columns.stubs])
            raise Refusal(f"{table.sheet.label}: has no column {name!r}", hint, elsewhere=True)
        for facet in [*own, *(x for x in facets if name in named and len(x.cells) < 1000)]:
            hits = [spoken(label) & {*asked} for label in facet.labels]
            if any(hits):
                break
        else:
            hint = suggest(values[0], own[0].labels) if own else f"Remove {name}"
            problem = f"{table.sheet.label}: no row has {name} = {values[0]!r}"
            raise Refusal(problem, hint, elsewhere=True)
        found |= {(name, asked[hit]) for some in hits for hit in some}
        masks.append((facet, np.array([bool(hit) for hit in hits])))
        reading.note(f"kept the rows where {facet.names[0]} is {listed(values)}")
    return masks


def _row_measures(stubs: list[Facet], schema: Schema, named: bool) -> list[tuple[Facet, list[Any]]]:
    """The columns of labels that say what each row's numbers are, and the measure of each label."""
    found = []
    for facet in (one for one in stubs if len(one.cells) < 100):
        said = [measure_in([label.split(":")[-1].strip()], schema)[0] for label in facet.labels]
        wanted, several = {*said} & {*schema.values}, len({*said} - {None}) > 1
        if (wanted and several) or (all(said) and not named and (wanted or OTHER not in said)):
            found.append((facet, [name or OTHER for name in said]))
    return sorted(found, key=lambda one: -len({*one[1]}))


def _odd_ages(
    facet: Facet, ages: list[Any], block_runs: Integers, schema: Schema
) -> tuple[list[Any], list[Facet]]:
    """Rows among the ages that are something else: another measure, or the head of a section."""
    odd = np.array([age is None and bool(x) for age, x in zip(ages, facet.labels, strict=True)])
    measures: list[Any] = [None] * len(ages)
    if facet.across or not odd.any():
        return measures, []
    codes, heads = facet.codes, []
    spans = np.array([isinstance(age, tuple) for age in ages])[codes]
    following = np.minimum.accumulate(np.where(spans, np.arange(len(codes)), len(codes))[::-1])[
        ::-1
    ]
    opens = np.append(codes, -1)[following] == codes[spans.argmax()]
    for at in np.flatnonzero(odd):
        label, rows = facet.labels[at], codes == at
        measure = measure_in([label], schema)[0]
        if measure and (measure not in schema.values or meaning(label).age):
            measures[at], ages[at] = measure, meaning(label).age or SKIPPED
        elif (
            opens[rows].all() and not re.search(r"\d", label) and odd[codes[: spans.argmax()]].any()
        ):
            ages[at] = TOTAL
            heads.append(label)
        elif not np.isin(block_runs[rows], block_runs[spans]).any():
            ages[at] = SKIPPED
    facets = []
    for sexed in (True, False):
        marks = np.array([x in heads and bool(meaning(x).sex) == sexed for x in facet.labels])[
            codes
        ]
        if marks.any():
            last = np.maximum.accumulate(np.where(marks, np.arange(len(codes)), -1))
            cells = [*facet.labels, "Total"]
            facets.append(
                Facet(
                    ["sex" if sexed else "section"],
                    np.where(last < 0, len(ages), codes[last]),
                    [*cells],
                )
            )
    return measures, facets


def _values(
    block: Block, cells: Integers, name: str, where: Any, table: Table, reading: Reading
) -> tuple[Floats, Any]:
    """Some cells of the grid as numbers, and which of them have a per cent sign of their own."""
    codes, distinct = pd.factorize(cells)
    raw, counts = pd.Series(block.grid.cells[distinct], dtype=object), name in COUNTS
    kinds = block.grid.cell_kinds[distinct]
    signed = np.zeros(len(raw), bool)
    if (written := np.array([isinstance(cell, str) for cell in raw], bool)).any():
        texts = raw[written].astype("string[pyarrow]").str.strip()
        nil, signed[written] = texts.isin(NIL) & counts, texts.str.contains("%", regex=False)
        if nil.any():
            reading.note("read a dash as nobody")
        texts = texts.mask(kinds[written] == NUMBER, texts.str.replace(f"{FLAG}$", "", regex=True))
        blank = (kinds[written] == MARK) | texts.isin(["x", "X", "F", "None", "none"])
        raw[written] = texts.mask(blank, "").mask(nil, "0").to_numpy(object)
    numbers = parse_numbers(
        raw,
        lambda at: where(int(np.argmax(codes == at))),
        reading.note,
        decimal=table.source.decimal,
        counts=counts,
        separator=table.sheet.separator,
    )
    return numbers[codes], signed[codes]


def _primary(present: set[Any], source: Source, schema: Schema) -> list[str]:
    """The measures that the table is read for. Mortality may follow from others."""
    names = [name for name in schema.values if name in present]
    names.sort(key=lambda name: name not in source.columns and name != source.measure)
    if not names and schema.values[0] == "q":
        return next(
            ([*form] for form in (("deaths", "population"), ("lx",)) if {*form} <= present), []
        )
    return names if schema.all_values else names[:1]


def label_numbers(
    block: Block, panel: range, source: Source, schema: Schema, found: set[Any]
) -> Numbers:
    """The numbers of some columns of a block. The labels that `where` has met go to `found`."""
    grid, reading = block.grid, Reading(schema.name)
    filled = (grid.kinds[block.rows, panel.start : panel.stop] != EMPTY).any(axis=1)
    rows = block.rows[filled]
    runs = np.repeat(np.arange(len(block.runs)), [len(run) for run in block.runs])[filled]
    table = Table(grid.sheet, " ".join(block.lines[0][::-1]), pd.DataFrame(), source)
    if not len(rows):
        raise Refusal(f"{grid.sheet.label}: has a header and no rows", elsewhere=True)
    head = grid.sheet.head() if grid.sheet.separator else []
    width = max(map(len, head[max(block.under - 3, 0) : block.under + 1]), default=panel.stop)
    if (stray := (grid.kinds[rows, width:] != EMPTY).any(axis=1)).any() and block.under < len(head):
        raise stray_cells(grid.sheet, rows[stray.argmax()] + 1)
    columns = sort_columns(block, rows, panel, table, schema)
    captions = " ".join(
        text for cells in block.header[:-1] for text in dict.fromkeys(cells.values())
    )
    table = recognise(replace(table, title=f"{table.title} {captions[:300]}"), columns, reading)
    heads, above = read_header(block, columns, table, schema, reading)
    lines = [[*columns.corner, *some] for some in block.lines]
    read = {head.facet for head in heads}
    others = [facet for facet in columns.stubs if facet not in columns.keys.values()]
    spare = [facet for facet in columns.numeric if facet not in read]
    # A column of numbers that is not read may be one of codes, if they repeat.
    others += [facet for facet in spare if 2 * len(facet.cells) <= max(len(rows), 4)]
    keys, parsed = columns.keys, {}
    by_row = _row_measures(others, schema, any(head.rank > 1 for head in heads))
    if not heads:
        raise no_values([], columns, table, schema)
    if "age" in keys:
        parsed["age"] = read_ages(keys["age"].labels, table, reading, schema.fractional_ages)
        measures, more = _odd_ages(keys["age"], parsed["age"], runs, schema)
        by_row = [(keys["age"], measures), *by_row] if any(measures) else by_row
        keys |= {
            "sex": x for x in more if x.names == ["sex"] and "sex" in {*schema.labels} - {*keys}
        }
        others += more
    facets = [
        *others,
        *above,
        *sections(block.lines, runs),
        Facet(["sheet"], runs * 0, [grid.sheet.name]),
    ]
    masks = _wanted([*keys.values(), *facets], columns, table, reading, found)
    for key, name in source.columns.items():
        named = [x for x in (*facets, *keys.values(), *read) if x.answers_to(name)]
        if not named:
            hint = suggest(name, [facet.names[0] for facet in (*columns.stubs, *columns.numeric)])
            raise Refusal(f"{table.sheet.label}: has no column {name!r}", hint, elsewhere=True)
        if key in schema.labels:
            keys.setdefault(key, named[0])
    for key in [key for key, facet in keys.items() if any(map(facet.answers_to, source.sum_over))]:
        facets.insert(0, keys.pop(key))
    titled = from_titles(lines, runs, table, schema, keys, reading)
    _refuse_cohorts(table, columns, lines, schema)

    kept_rows, kept_heads = np.ones(len(rows), bool), np.ones(len(heads), bool)
    masks += [(keys["year"], ~np.array(superseded(table, keys["year"])))] if "year" in keys else []
    for facet, mask in masks:
        (kept_heads if facet.across else kept_rows)[~mask[facet.codes]] = False
    if (size := int(kept_rows.sum()) * int(kept_heads.sum())) > limits.TABLE_NUMBERS:
        raise table.error(
            f"has {size:,} numbers, and the limit is {limits.TABLE_NUMBERS:,}. Choose rows with "
            "where or country, or keep only those that the study needs"
        )
    down, along = (
        at.ravel()
        for at in np.meshgrid(np.flatnonzero(kept_rows), np.flatnonzero(kept_heads), indexing="ij")
    )

    def spread(facet: Facet) -> Integers:
        return facet.codes[along if facet.across else down]

    # A row's measure outranks its column's, and that its section's or its title's.
    names = list(
        dict.fromkeys(
            [None, OTHER, *kept(schema), *_NOUNS, "deaths", "population", "mortality", "Lx"]
        )
    )
    said = [titled_measure(some, table, schema) for some in lines]
    measure = np.zeros(len(down), np.int8)
    own = Facet([], np.arange(len(heads)), [], across=True), [head.measure for head in heads]
    for facet, some in (*by_row, own, (Facet([], runs, []), said)):
        new = np.array([names.index(name) for name in some], np.int8)[spread(facet)]
        vetoes = (new == 1) & (facet in others)
        measure = np.where((measure == 0) | vetoes, new, measure)
    unsaid = np.isin(measure, [0, names.index("mortality")] if "q" in schema.values else [0])
    default = source.measure or ("mx" if table.layout in (HMD, EUROSTAT) else schema.values[0])
    default = default if default in schema.values else schema.values[0]
    measure[unsaid] = names.index(default)
    present = {names[at] for at in pd.unique(measure)}
    if source.measure in schema.values and source.measure not in present:
        # The key outranks a name, unless the file has both measures.
        measure[np.isin(measure, [names.index("q"), names.index("mx")])] = names.index(
            source.measure
        )
        present = {names[at] for at in pd.unique(measure)}
    if not (primary := _primary(present, source, schema)):
        holds = (
            listed(_NOUNS.get(name or "", name) for name in sorted(present, key=str))
            or "no rows that were asked for"
        )
        cure = f"Give a table of {schema.name}, or name it as such in its header"
        raise Refusal(
            f"{table.sheet.label}: holds {holds}, not {schema.name}", cure, elsewhere=True
        )
    if heads[0].rank < 0 and unsaid.any():
        if not schema.counts:
            raise no_values(heads, columns, table, schema)
        column = heads[0].facet.names[0]
        reading.warn(
            f'is read from the column {column!r}. If that is right, set columns = {{ {default} = "{column}" }}'
        )
    for key in (key for key in schema.keys if key not in keys and key not in ("sex", "year")):
        raise _no_key(key, columns, table, schema)

    labels = {
        key: _parsed(key, facet, parsed, table, schema, reading, key in titled)
        for key, facet in keys.items()
    }
    table = table.assuming(mid_year=True) if parsed.get("mid_year") else table
    needed = np.isin(measure, [names.index(name) for name in primary])
    keep = np.isin(measure, [names.index(name) for name in kept(schema)])
    totalled = np.zeros(len(rows), bool)
    odd = np.zeros(len(rows), bool)
    for facet in (one for one in columns.stubs if len(one.cells) < 5000):
        totalled |= np.array([is_total(x) or fold(x).endswith(" total") for x in facet.labels])[
            facet.codes
        ]
        blank = np.array([not label for label in facet.labels])[facet.codes]
        odd |= blank if blank.mean() < 0.3 else False
    data: dict[str, Any] = {}
    for key, facet in keys.items():
        some, codes = [*labels[key], TOTAL], spread(facet)
        unread = np.array([not label for label in some])[codes]
        # A total leaves its other labels empty, and so may a subtotal its code.
        empty = np.array([not x or fold(x).endswith(" total") for x in facet.labels])[codes]
        total = unread & empty & (totalled | (odd & (key == "group") & schema.counts))[down]
        if (wrong := unread & ~total & needed).any():
            at = int(wrong.argmax())
            row = block.under if facet.across else rows[down[at]]
            raise not_understood(
                f"{table.sheet.label}, row {row + 1}", key, facet.labels[codes[at]]
            )
        codes = np.where(total, len(some) - 1, codes)
        skipped = np.array([label == SKIPPED for label in some])[codes]
        if key == "age" and (skipped & needed).any():
            left = (facet.labels[at] for at in pd.unique(codes[skipped & needed]))
            (reading.warn if schema.counts else reading.note)(
                f"has rows that name no age, and are left out: {listed(left, 4)}"
            )
        keep &= (total | ~unread) & ~skipped
        if key in SPANS:
            spans = np.array(
                [x if isinstance(x, tuple) else (SPANLESS.get(x, -2),) * 2 for x in some]
            )
            data[key], data[f"{key}_end"] = spans[codes].T
        else:
            data[key] = _categories([label or "" for label in some], codes)
    for facet in facets:
        if facet not in keys.values() and len(facet.cells) < max(len(rows), 5000):
            data.setdefault(f"~{facet.names[0]}", _categories(facet.labels, spread(facet)))
    at_columns = np.array([head.facet.column for head in heads])[along]
    value, per = np.full(len(down), np.nan), np.zeros(len(down))
    for name in sorted(present & {*kept(schema)}):
        some = np.flatnonzero(keep & (measure == names.index(name)))

        def where(at: int, some: Integers = some) -> str:
            return f"{table.sheet.label}, row {rows[down[some[at]]] + 1}, {heads[along[some[at]]].facet.names[0]}"

        try:
            cells = grid.codes[rows[down[some]], at_columns[some]]
            value[some], signed = _values(
                block, cells, name, where, table, reading if name in primary else Reading("")
            )
        except InputError:
            if name in primary:
                raise
            continue
        stated = stated_multiplier if name in COUNTS else stated_divisor
        units = [Facet.of("", [" ".join(head.labels) for head in heads], across=True)]
        units += [x for x in others if x.is_a("unit") or any(x is one for one, _ in by_row)]
        for facet in units:
            factors = np.array([stated(label) or 0 for label in facet.labels])
            per[some] = np.maximum(per[some], (factors * (factors != 1))[spread(facet)[some]])
        per[some[signed]] = -1
    stated = stated_multiplier if primary[0] in COUNTS else stated_divisor
    around = np.array([stated(" ".join([*some, block.footer])) or 0 for some in lines])
    data |= {
        "measure": pd.Categorical.from_codes(measure - 1, names[1:]),
        "primary": needed,
        "unsaid": unsaid & (table.layout not in (HMD, EUROSTAT)),
        "value": value,
        "per": per,
        "around": around[runs[down]],
        "odd": odd[down],
        "row": rows[down] + 1,
        "file": _categories([table.sheet.label], down * 0),
    }
    frame = pd.DataFrame(data, copy=False)
    if not (keep & needed).any():
        raise Refusal(
            f"{table.sheet.label}: has no rows of {schema.name}",
            "Check the keys that choose rows",
            elsewhere=True,
        )
    used = [*keys.values(), *(facet for facet, _ in (*by_row, *masks))]
    if unused := [
        x.names[0] for x in (*columns.stubs, *spare) if x not in used and not is_total(x.names[0])
    ]:
        reading.note(f"did not use the columns {listed(unused)}")
    ends = (_address(rows[down[needed][at]], at_columns[needed][at]) for at in (0, -1))
    reading.places.append(
        f"{table.sheet.label}: numbers from {' to '.join(ends)}, under row {block.under + 1}"
    )
    first = {x.names[0]: [x.cells[x.codes[down[0]]]] for x in columns.stubs}
    table = replace(table, frame=pd.DataFrame(first, dtype=object))
    return Numbers(
        frame if keep.all() else frame[keep], table, reading, titled, not unsaid[needed].all()
    )


def _categories(labels: list[str], codes: Integers) -> pd.Categorical:
    merged, distinct = pd.factorize(np.array(labels, object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(distinct, object), validate=False)


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(65 + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _parsed(
    key: str,
    facet: Facet,
    parsed: dict[str, Any],
    table: Table,
    schema: Schema,
    reading: Reading,
    titled: bool,
) -> list[Any]:
    if key == "sex":
        return read_sexes(facet.labels, table, reading)
    if key == "age":
        return parsed.get("age") or read_ages(facet.labels, table, reading)
    if key not in SPANS:
        return [
            TOTAL if fold(label) in (TOTAL, "all", "ensemble") else label for label in facet.labels
        ]
    counted = schema.values[0] == "population"
    years, parsed["mid_year"] = read_years(facet.labels, reading, counted)
    title = fold(table.title)
    ends = re.search(r"\b31(st)? (de )?(d[ei][cz]|12\b)|december 31", title) or words(
        "end_year"
    ).search(title)
    dated = "mid_year" in table.source.model_fields_set or re.search(r"\bjan", title)
    if counted and ends and not dated and not any(map(parse_date, facet.labels)):
        reading.note(
            "added 1 to its years, as its title says 31 December; mid_year = false keeps them"
        )
        return [(x[0] + 1, x[1] + 1) if isinstance(x, tuple) else x for x in years]
    return years


def _refuse_cohorts(table: Table, columns: Columns, lines: list[list[str]], schema: Schema) -> None:
    """A cohort's life table mixes the mortality of a century of calendar years."""
    if schema.values[0] != "q":
        return
    texts = [fold(text) for text in (*lines[0], table.sheet.name, PurePath(table.sheet.file).stem)]
    said = next((text for text in texts if words("cohort").search(text)), None)
    born = any(facet.is_a("birth_year") for facet in columns.stubs)
    dated = "year" in columns.keys and columns.keys["year"].column >= 0
    if (born and not dated) or (said and not born and not words("period").search(said)):
        problem = f"{table.sheet.label}: is a cohort table: its years are years of birth"
        raise Refusal(
            problem,
            "Give the period table, by calendar year, which its maker also prints",
            elsewhere=True,
        )


def _no_key(key: str, columns: Columns, table: Table, schema: Schema) -> Refusal:
    if not columns.keys:
        return no_values([], columns, table, schema)
    names = [facet.names[0] for facet in (*columns.stubs, *columns.numeric)]
    free = [
        x.names[0] for x in (*columns.stubs, *columns.numeric[:3]) if x not in columns.keys.values()
    ]
    problem = f"{table.sheet.label}: has no {key} column among {listed(names)}"
    options = [{"columns": {key: name}} for name in free]
    return Refusal(problem, "Add one", options, ask="Say which it is, as in", elsewhere=True)
