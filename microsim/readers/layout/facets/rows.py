"""What the labels of rows say beyond their column's key, and which rows the source asks for."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from microsim.errors import listed, suggest
from microsim.labels import OPEN, TOTAL, fold, span_text, words
from microsim.readers.layout.facets.columns import Columns, Facet, filled_down
from microsim.readers.layout.facets.measures import measure_in
from microsim.readers.layout.keys import SKIPPED
from microsim.readers.layout.plain_table import Table
from microsim.readers.notation.meanings import Meaning, meaning
from microsim.readers.reading import Reading, Refusal
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers


def spoken(label: str) -> set[str]:
    """The ways in which `where` may name a label: whole, by its code or name, or by its gist."""
    gist = meaning(label).rest if " " in label or "_" in label else ""
    parts = [*label.split(":", 1), label.lstrip("0") if label.isdigit() else label]
    return {fold(part) for part in (label, *parts, gist or label)}


def asked_for(
    facets: list[Facet], columns: Columns, table: Table, reading: Reading, met: set[Any]
) -> list[tuple[Facet, Any]]:
    """Each facet that the source chooses from, and which of its labels it keeps."""
    source, masks = table.source, []
    anywhere = {key: (value,) for key in ("country", "variant") if (value := getattr(source, key))}
    for name, values in (*source.where.items(), *anywhere.items()):
        asked = {fold(value): value for value in values}
        own = [facet for facet in facets if facet.answers_to(name)]
        own = own or [x for x in facets if x is columns.keys.get(name) or x.is_a(name)]
        own = own or [x for x in facets if name == "group" and x.is_a("place")]
        if not own and name not in anywhere:
            raise columns.lacks(name, table)
        for facet in [*own, *(x for x in facets if name in anywhere and len(x.cells) < 1000)]:
            if any(hits := [spoken(label) & {*asked} for label in facet.labels]):
                break
        else:
            hint = suggest(values[0], own[0].labels) if own else f"Remove {name}"
            problem = f"{table.sheet.label}: no row has {name} = {values[0]!r}"
            raise Refusal(problem, hint, elsewhere=True)
        met |= {(name, asked[hit]) for some in hits for hit in some}
        masks.append((facet, np.array([bool(hit) for hit in hits])))
        reading.note(f"kept the rows where {facet.names[0]} is {listed(values)}")
    return masks


def within_labels(columns: Columns, schema: Schema) -> None:
    """Find the ages and sexes that no column has to itself, in labels such as `Women, 60-64`."""
    parts: dict[str, Callable[[Meaning], Any]] = {
        "age": lambda said: said.age and span_text(*said.age),
        "sex": lambda said: said.sex,
    }
    worded = [x for x in columns.stubs if len(x.cells) < 2000 and isinstance(x.cells[0], str)]
    for key in [key for key in parts if key in schema.keys and key not in columns.keys]:
        for facet in worded:
            said = [meaning(label) for label in facet.labels if not label.isdigit()]
            found = [parts[key](one) for one in said]
            several = len({*found} - {None}) > (3 if key == "age" else 1)
            if several and len(said) == len(facet.cells) < 1.7 * sum(map(bool, found)):
                labels = [
                    label or (TOTAL if one.total or key == "sex" else whole)
                    for label, one, whole in zip(found, said, facet.labels, strict=True)
                ]
                columns.keys[key] = Facet([key], facet.codes, [*labels])
                break


def infants(facet: Facet) -> np.ndarray:
    """The rows that split the first year of life into weeks, before it is given whole."""
    split = np.array([bool(words("under_a_year").search(fold(x))) for x in facet.labels])
    bare = np.array([label.isdigit() and label != "0" for label in facet.labels])
    return np.asarray(split[filled_down(facet.codes, bare[facet.codes])])


def odd_ages(
    facet: Facet, ages: list[Any], runs: Integers, schema: Schema
) -> tuple[list[str | None], list[Facet]]:
    """Labels among the ages that are none. Each may be a measure, or the head of a section.

    Returns the measure of each label and the sections, and marks the rest in `ages` if it can.
    """
    odd = [
        at
        for at, (age, label) in enumerate(zip(ages, facet.labels, strict=True))
        if (age is None and label) or (age == TOTAL and meaning(label).sex in ("female", "male"))
    ]
    measures: list[str | None] = [None] * len(ages)
    if facet.across or not 0 < len(odd) < 1000:
        return measures, []
    codes, heads = facet.codes, []
    spans = np.array([age if isinstance(age, tuple) else (-9, -9) for age in ages])
    aged = spans[codes, 0] >= -1
    above, below = filled_down(codes, ~aged), filled_down(codes[::-1], ~aged[::-1])[::-1]
    opens, after = below == codes[aged.argmax()], spans[above, 1]
    # A row cannot be a missing age if those around it leave no room for one.
    spare = (after == OPEN) | (after + 1 == spans[below, 0]) | (opens & (after < 0))
    for at in odd:
        label, rows, said = facet.labels[at], codes == at, meaning(facet.labels[at])
        measure, worded = measure_in([label], schema)[0], not re.search(r"\d", label)
        if measure and (measure not in schema.values or said.age):
            measures[at], ages[at] = measure, said.age or SKIPPED
        elif opens[rows].all() and worded and (said.sex or (not aged[0] and len(odd) > 1)):
            ages[at] = TOTAL
            heads.append(label)
        elif said.total and worded:
            ages[at] = TOTAL
        elif spare[rows].all() or not np.isin(runs[rows], runs[aged]).any():
            ages[at] = SKIPPED
    facets = []
    for name in ("sex", "part"):
        own = [x in heads and bool(meaning(x).sex) == (name == "sex") for x in facet.labels]
        if any(own):
            cells = [
                (meaning(x).sex or x) if head else "Total"
                for x, head in zip(facet.labels, own, strict=True)
            ]
            facets.append(Facet([name], filled_down(codes, ~np.array(own)[codes]), [*cells]))
    return measures, facets
