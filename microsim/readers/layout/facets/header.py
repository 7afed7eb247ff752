"""What the header of a block says of each column of numbers: its measure, sex, age and year."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from microsim.keys.source import Source
from microsim.labels.ages import REMAINDER, span_text
from microsim.labels.dates import short_months
from microsim.labels.text import TOTAL, WORD, fold
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.data_rows import RowText
from microsim.readers.layout.facets.columns import SortedColumns
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.layout.facets.key_columns import SEX_DIGITS, say_sex
from microsim.readers.layout.facets.measures import (
    EVIDENCE,
    Plainness,
    measure_in,
    useful_measures,
)
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.notation.meanings import meaning, sexes_among
from microsim.readers.notation.units import stated_measure
from microsim.readers.reading import Reading
from microsim.readers.schemas import COUNT, VALUE, Schema, is_called

#: Fewer numbers than this, from 1 on, are grades of disability or the like, and not ages.
_MOST_GRADES = 13


@dataclass(eq=False)
class NumberColumn:
    """A column of numbers, with the labels over it and what they say."""

    facet: Facet
    #: One for each level of the header. Level 0 is its lowest row.
    labels: list[str]
    measure: str | None
    plainness: Plainness
    #: Its label for each key that the header gives.
    keys: dict[str, str] = field(default_factory=dict)


def number_columns(columns: SortedColumns, source: Source, schema: Schema) -> list[NumberColumn]:
    """Each column of numbers with its labels and its measure, but no keys yet."""
    levels = spanned(columns.header, [facet.column for facet in columns.numeric])[::-1]
    levels[0] = _lowest_labels(levels)
    # Beside an F, a W or an H, an M is a sex and not a death rate.
    m_is_a_sex = any(fold(label) in ("f", "w", "h") for level in levels for label in level)
    measures = (*useful_measures(schema), *EVIDENCE, VALUE)
    stated = {name: header for name, header in source.columns.items() if name in measures}
    described = []
    for facet, *labels in zip(columns.numeric, *levels, strict=True):
        name = next((name for name, header in stated.items() if facet.answers_to(header)), None)
        measure: str | None
        if name:
            measure = None if name == VALUE else name
            plainness = Plainness.STATED
        else:
            telling = [label for label in labels if not (m_is_a_sex and fold(label) == "m")]
            measure, plainness = measure_in(telling, schema)
        described.append(NumberColumn(facet, labels, measure, plainness))
    return described


def spanned(header: list[RowText], columns: list[int]) -> list[list[str]]:
    """For each row of a header, the label over each column, though it be written over one only."""
    rows = [[cells.get(column, "") for column in columns] for cells in header]
    sets = _column_sets(rows)
    span_starts: set[int] = set()
    for level, row in enumerate(rows[:-1]):
        labels_by_set = [set(row[start:end]) - {""} for start, end in sets]
        if len(sets) > 1 and all(len(labels) <= 1 for labels in labels_by_set):
            # Each set has one label, which may be centred over it.
            for (start, end), labels in zip(sets, labels_by_set, strict=True):
                if labels:
                    row[start:end] = [labels.pop()] * (end - start)
        for position in range(1, len(row)):
            if row[position] or not any(lower[position] for lower in rows[level + 1 :]):
                continue
            # A span ends where one above it does, unless its label is the only one in its row.
            if position not in span_starts or len(set(row) - {""}) == 1:
                row[position] = row[position - 1]
        for position in range(1, len(row)):
            if row[position] and row[position] != row[position - 1]:
                span_starts.add(position)
    return rows


def _column_sets(rows: list[list[str]]) -> list[tuple[int, int]]:
    """The start and end of each set of columns, after which the lowest labels start again."""
    lowest = [
        next((label for label in reversed(labels) if label), "")
        for labels in zip(*rows, strict=True)
    ]
    starts = [position for position, label in enumerate(lowest) if label == lowest[0]]
    return list(pairwise([*starts, len(lowest)]))


def _lowest_labels(levels: list[list[str]]) -> list[str]:
    """The header's lowest row, without some offices' habits."""
    labels = levels[0]
    has_upper_rows = len(levels) > 1
    # Some offices number their columns, under the ages.
    if has_upper_rows and _are_column_numbers(labels) and any(meaning(x).age for x in levels[1]):
        return [""] * len(labels)
    # Actuaries write x for a man's age and y for a woman's.
    if "qx" in labels and "qy" in labels:
        labels = [re.sub(r"^([qlem])x$", r"\1x male", label) for label in labels]
        labels = [re.sub(r"^([qlem])y$", r"\1x female", label) for label in labels]
    # In a row of units, each stands for the columns after it too.
    if has_upper_rows and "%" in labels and any(stated_measure(x, True) == COUNT for x in labels):
        labels = list(labels)
        for position in range(1, len(labels)):
            labels[position] = labels[position] or labels[position - 1]
    return labels


def _are_column_numbers(labels: list[str]) -> bool:
    """Whether labels count up, from a start that allows for as many as five stubs."""
    return len(labels) > 3 and any(
        labels == [str(start + step) for step in range(len(labels))] for start in range(6)
    )


def captions_of(columns: SortedColumns) -> list[str]:
    """For each level of the header, its last text over the stubs, such as `Sex` or `Year`."""
    stubs = [stub.column for stub in reversed(columns.stubs)]
    return [
        next((row[column] for column in stubs if column in row), "")
        for row in reversed(columns.header)
    ]


def find_header_keys(
    described: list[NumberColumn],
    sought: list[str],
    captions: list[str],
    lowest_level: int,
    table: SheetTable,
) -> list[str]:
    """Give each column the keys that its labels hold, and return those that some column has.

    Levels under `lowest_level` are left alone. Of the others, the lower outranks the higher.
    """
    most_ages = 0
    for level in reversed(range(lowest_level, len(captions))):
        labels = [column.labels[level] for column in described]
        has_sex_codes = is_called(captions[level], "sex") and set(labels) - {""} <= SEX_DIGITS
        ages = _ages_by_label(labels, table) if "age" in sought and not has_sex_codes else {}
        # Of several rows of ages, the finest counts.
        if len(ages) < most_ages:
            ages = {}
        most_ages = max(most_ages, len(ages))
        sex_of = sexes_among(labels)
        year_of = short_months(labels)
        for column, label in zip(described, labels, strict=True):
            said = {
                "sex": label if has_sex_codes else sex_of.get(label),
                "age": ages.get(label),
                "year": year_of.get(label) or meaning(label).year,
            }
            column.keys |= {key: text for key in sought if (text := said[key])}
    keys = keys_among(described, sought)
    sexes = {column.keys["sex"] for column in described if "sex" in column.keys}
    if "sex" in keys and not say_sex(list(sexes - {TOTAL})):
        keys.remove("sex")
    return keys


def keys_among(described: list[NumberColumn], keys: list[str]) -> list[str]:
    """Those of some keys that at least one column has."""
    return [key for key in keys if any(key in column.keys for column in described)]


def _ages_by_label(labels: list[str], table: SheetTable) -> dict[str, str]:
    """The age in each label of a row of the header, whether or not it says more."""
    distinct = list(dict.fromkeys(labels))
    grades = [label for label in distinct if label.isdecimal()]
    if len(grades) < _MOST_GRADES and grades[:2] == ["1", "2"]:
        return {}
    spans = {label: age for label in distinct if (age := meaning(label).age)}
    if len(distinct) > max(4, len(spans)):
        # Labels that say nothing alone may be ages when read together, if they reach old age.
        ages = zip(distinct, read_ages(distinct, table, Reading("")), strict=True)
        together = {label: age for label, age in ages if isinstance(age, tuple)}
        if any(first >= 60 for first, _ in together.values()):
            spans |= together
    return {label: label if age == REMAINDER else span_text(*age) for label, age in spans.items()}


def header_facets(described: list[NumberColumn], captions: list[str]) -> list[Facet]:
    """Each level of the header as a facet, from which the source's `where` may choose."""
    facets = []
    for level, caption in enumerate(captions):
        labels = [column.labels[level] for column in described]
        facet = Facet.of(f"header {level + 1}" if level > 0 else "header", labels, across=True)
        # The lowest caption is the name of a stub, and not of its row.
        if level > 0 and re.search(WORD, caption):
            facet = replace(facet, names=[caption, *facet.names])
        facets.append(facet)
    return facets
