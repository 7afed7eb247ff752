"""What the labels of rows say beyond their column's key, and which rows the source asks for."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from microsim.errors import listed, suggest
from microsim.inputs.tables.columns import Columns, Facet, filled_down
from microsim.inputs.tables.keys import SKIPPED
from microsim.inputs.tables.labels import TOTAL, fold, span_text, words
from microsim.inputs.tables.layout import Table
from microsim.inputs.tables.meanings import Meaning, meaning
from microsim.inputs.tables.measures import measure_in
from microsim.inputs.tables.schemas import Schema
from microsim.inputs.tables.source import Reading, Refusal
from microsim.model.axes import Integers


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
    odd = np.array([age is None and bool(x) for age, x in zip(ages, facet.labels, strict=True)])
    measures: list[str | None] = [None] * len(ages)
    if facet.across or not 0 < odd.sum() < 1000:
        return measures, []
    codes, heads = facet.codes, []
    spans = np.array([isinstance(age, tuple) for age in ages])[codes]
    # Whether the next age under each row is the first one.
    opens = filled_down(codes[::-1], ~spans[::-1])[::-1] == codes[spans.argmax()]
    for at in np.flatnonzero(odd):
        label, rows = facet.labels[at], codes == at
        measure, sexed = measure_in([label], schema)[0], meaning(label).sex
        if measure and (measure not in schema.values or meaning(label).age):
            measures[at], ages[at] = measure, meaning(label).age or SKIPPED
        elif opens[rows].all() and not re.search(r"\d", label) and (sexed or not spans[0]):
            ages[at] = TOTAL
            heads.append(label)
        elif not np.isin(runs[rows], runs[spans]).any():
            ages[at] = SKIPPED
    facets = []
    for name in ("sex", "part"):
        own = [x in heads and bool(meaning(x).sex) == (name == "sex") for x in facet.labels]
        if any(own):
            cells = [x if head else "Total" for x, head in zip(facet.labels, own, strict=True)]
            facets.append(Facet([name], filled_down(codes, ~np.array(own)[codes]), [*cells]))
    return measures, facets
