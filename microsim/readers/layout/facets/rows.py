"""What the labels of rows say beyond their column's key: a sex, a measure, or a new section."""

import re
from typing import Any, NamedTuple

import numpy as np

from microsim.labels.ages import OPEN, span_text
from microsim.labels.text import TOTAL, fold, words
from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import Facet, filled_down
from microsim.readers.layout.facets.measures import measure_in
from microsim.readers.layout.keys import SKIPPED
from microsim.readers.notation.meanings import meaning, sexes_among
from microsim.readers.schemas import Schema
from microsim_kernels.arrays import Integers

#: How many different ages or sexes a stub's labels must hold to give that key.
_FEWEST = {"age": 4, "sex": 2}


def find_keys_within_labels(columns: SortedColumns, schema: Schema) -> None:
    """Find the ages and sexes that no column has to itself, in labels such as `Women, 60-64`."""
    worded = [
        stub for stub in columns.stubs if len(stub.cells) < 2000 and isinstance(stub.cells[0], str)
    ]
    for key in ("age", "sex"):
        if key not in schema.keys or key in columns.keys:
            continue
        for stub in worded:
            if facet := _key_within(key, stub):
                columns.keys[key] = facet
                break


def _key_within(key: str, stub: Facet) -> Facet | None:
    """The age or the sex in each of a stub's labels, if some 60% of them hold one."""
    if any(label.isdigit() for label in stub.labels):
        return None
    meanings = [meaning(label) for label in stub.labels]
    if key == "sex":
        parts = list(map(sexes_among(stub.labels).get, stub.labels))
    else:
        parts = [span_text(*said.age) if said.age else None for said in meanings]
    held = [part for part in parts if part]
    if len(set(held)) < _FEWEST[key] or len(parts) >= 1.7 * len(held):
        return None
    cells: list[object] = []
    for part, said, label in zip(parts, meanings, stub.labels, strict=True):
        # A label without a sex is of both. One without an age stays, to be judged among the ages.
        cells.append(part or (TOTAL if key == "sex" or said.total else label))
    return Facet([key], stub.codes, cells)


def infant_rows(ages: Facet) -> np.ndarray:
    """[row], whether it splits the first year of life into weeks, before that is given whole."""
    is_part_of_year = np.array([bool(words("under_a_year").search(fold(x))) for x in ages.labels])
    # In `0 weeks, 1, 2, 3`, a bare number has the unit of the last label that had one.
    is_bare = np.array([label.isdigit() and label != "0" for label in ages.labels])
    return np.asarray(is_part_of_year[filled_down(ages.codes, is_bare[ages.codes])])


class SettledAges(NamedTuple):
    #: [label], as from `read_ages`, with `SKIPPED` for the rows that are to be left out.
    ages: list[Any]
    #: [label], the measure that it names, if any.
    measures: list[str | None]
    #: Facets, named `sex` or `part`, of the sections that some labels open.
    sections: list[Facet]


def settle_other_labels(
    facet: Facet, ages: list[Any], runs: Integers, schema: Schema
) -> SettledAges:
    """Settle the labels among the ages that are none: measures, heads of sections, totals, asides.

    `runs` is [row]. A label that might be a miswritten age stays None, so that it is refused.
    """
    ages = list(ages)
    measures: list[str | None] = [None] * len(ages)
    others = [
        code
        for code, (age, label) in enumerate(zip(ages, facet.labels, strict=True))
        if (age is None and label) or (age == TOTAL and meaning(label).sex in ("female", "male"))
    ]
    if facet.across or not 0 < len(others) < 1000:
        return SettledAges(ages, measures, [])

    has_age, precedes_first_age, is_between_ages = _surroundings(facet.codes, ages)
    starts_with_sections = not has_age[0] and len(others) > 1
    section_heads = []
    for code in others:
        label = facet.labels[code]
        rows = facet.codes == code
        said = meaning(label)
        measure = measure_in([label], schema).measure
        is_words = not re.search(r"\d", label)
        if measure and (measure not in schema.values or said.age):
            measures[code] = measure
            ages[code] = said.age or SKIPPED
        elif is_words and precedes_first_age[rows].all() and (said.sex or starts_with_sections):
            ages[code] = TOTAL
            section_heads.append(label)
        elif is_words and said.total:
            ages[code] = TOTAL
        elif is_between_ages[rows].all() or not np.isin(runs[rows], runs[has_age]).any():
            ages[code] = SKIPPED

    sexes = sexes_among(section_heads)
    parts = {label: label for label in section_heads if label not in sexes}
    sections = [
        _section_facet(name, heads, facet)
        for name, heads in (("sex", sexes), ("part", parts))
        if heads
    ]
    return SettledAges(ages, measures, sections)


class _Surroundings(NamedTuple):
    """Three masks, each [row]."""

    has_age: np.ndarray
    #: Whether the next age below is the table's first, so that the ages start again there.
    precedes_first_age: np.ndarray
    #: Whether the ages around it leave no room for another, so that it cannot be a missing age.
    is_between_ages: np.ndarray


def _surroundings(codes: Integers, ages: list[Any]) -> _Surroundings:
    spans = [age if isinstance(age, tuple) else (np.nan, np.nan) for age in ages]
    first_ages, last_ages = np.array(spans, float).T
    has_age = ~np.isnan(first_ages[codes])
    code_above = filled_down(codes, ~has_age)
    code_below = filled_down(codes[::-1], ~has_age[::-1])[::-1]
    precedes_first_age = code_below == codes[has_age.argmax()]
    age_above = last_ages[code_above]
    is_between_ages = (
        (age_above == OPEN)
        | (age_above + 1 == first_ages[code_below])
        | (np.isnan(age_above) & precedes_first_age)
    )
    return _Surroundings(has_age, precedes_first_age, is_between_ages)


def _section_facet(name: str, heads: dict[str, str], ages: Facet) -> Facet:
    """For each row, the last of some `heads` above it. Rows before the first are of the total."""
    is_head = np.array([label in heads for label in ages.labels])
    cells: list[object] = [heads.get(label, "Total") for label in ages.labels]
    return Facet([name], filled_down(ages.codes, ~is_head[ages.codes]), cells)
