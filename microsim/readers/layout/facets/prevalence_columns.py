"""Offices print counts of the disabled beside their shares. Only one of the two is read."""

from itertools import pairwise

import numpy as np

from microsim.keys.source import Source
from microsim.labels.text import fold, words
from microsim.readers.layout.facets.header import NumberColumn
from microsim.readers.layout.facets.measures import Plainness, first_numbers
from microsim.readers.layout.facets.where import spoken
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.notation.units import stated_measure
from microsim.readers.reading import Reading
from microsim.readers.schemas import COUNT, SHARE, is_called

#: Rounding moves the denominators of a count and its share by about this part.
_SAME_DENOMINATOR = 0.01


def measure_in_source(source: Source) -> str | None:
    """`SHARE` or `COUNT`, if the source's `measure`, `columns` or `unit` says which."""
    if isinstance(source.unit, str):
        by_unit = [stated_measure(source.unit, is_unit=True)]
    else:
        by_unit = list(source.unit or ())
    said = (source.measure, *source.columns, *by_unit)
    return next((measure for measure in said if measure in (SHARE, COUNT)), None)


def measure_in_header(column: NumberColumn) -> str | None:
    """The same, from the nearest label over a column that says which."""
    if column.plainness >= Plainness.OWN_NAME and column.measure:
        return column.measure
    return next(filter(None, map(stated_measure, column.labels)), None)


def of_one_measure(
    columns: list[NumberColumn], source: Source, reading: Reading
) -> list[NumberColumn]:
    """The columns of shares, or else of counts, with any that do not say which they are."""
    _label_pairs(columns, reading)
    wanted = {fold(label) for labels in source.where.values() for label in labels}
    asked_for = [
        column
        for column in columns
        if column.plainness == Plainness.STATED
        or any(spoken(label) & wanted for label in column.labels if label)
    ]
    if measure_in_source(source) != SHARE and not asked_for:
        columns = _without_share_of_one_sex(columns)
    has_population = any(map(_is_population, columns))
    columns = [
        column for column in columns if column in asked_for or not _is_beside_the_point(column)
    ] or columns
    measures = [measure_in_header(column) for column in columns]
    if not measure_in_source(source) and any(_is_a_spread(*pair) for pair in pairwise(columns)):
        reading.warn(
            "has shares that are its counts over one number, as if they showed how the disabled "
            'are spread over ages. If so, set measure = "count"; if not, "share"'
        )
    if has_population and set(measures) == {COUNT} and not source.measure:
        guess = "has a population of its own, but its counts are divided by the study's"
        reading.guessed(guess, 'measure = "count"')
    offered_to_source = {measure_in_header(column) for column in asked_for}
    for measure in (measure_in_source(source), SHARE, COUNT):
        is_ruled_out = measure not in offered_to_source and offered_to_source - {None}
        if measure and measure in measures and not is_ruled_out:
            kept = zip(columns, measures, strict=True)
            return [column for column, its in kept if its in (measure, None)]
    return columns


def says_only_its_measure(column: NumberColumn) -> bool:
    """Whether a column is called `Rate` or `%`, which is no name of a state."""
    label = column.labels[0]
    rest = words("share").sub("", words("counted").sub("", meaning(label).rest))
    return bool(stated_measure(label)) and (is_called(label, "rate") or not rest.strip())


def _is_beside_the_point(column: NumberColumn) -> bool:
    """Whether it holds a margin of error, say, or the persons whom a share is of."""
    text = fold(" ".join(column.labels))
    if column.measure == OTHER:
        return True
    if measure_in_header(column) == SHARE:
        return bool(words("of_total").search(text))
    return _is_population(column) or bool(words("sample").search(text))


def _without_share_of_one_sex(columns: list[NumberColumn]) -> list[NumberColumn]:
    """Beside counts of both sexes together, a share of women alone is their part of those."""
    sexes: dict[str | None, set[str | None]] = {SHARE: set(), COUNT: set(), None: set()}
    for column in columns:
        sex = meaning(" ".join(column.labels)).sex
        sexes.setdefault(measure_in_header(column), set()).add(sex)
    if sexes[COUNT] == {None} and sexes[SHARE] in ({"female"}, {"male"}):
        return [column for column in columns if measure_in_header(column) != SHARE]
    return columns


def _is_a_spread(first: NumberColumn, second: NumberColumn) -> bool:
    """Whether a column of counts has its shares beside it, and all rows have one denominator."""
    if (measure_in_header(first), measure_in_header(second)) != (COUNT, SHARE):
        return False
    counts, shares = first_numbers(first.facet), first_numbers(second.facet)
    is_usable = (counts > 0) & (shares > 0) & np.isfinite(counts) & np.isfinite(shares)
    steps = abs(np.diff(np.log(counts[is_usable]) - np.log(shares[is_usable])))
    return len(steps) > 2 and bool(np.median(steps) < _SAME_DENOMINATOR)


def _is_population(column: NumberColumn) -> bool:
    return measure_in_header(column) != SHARE and any(
        said.measure == "population" and not words("total").sub("", said.rest).strip()
        for said in map(meaning, column.labels)
    )


def _label_pairs(columns: list[NumberColumn], reading: Reading) -> None:
    """One label may stand over a count and its share, with nothing to say which is which."""
    labelled, bare = columns[::2], columns[1::2]
    if len(bare) < 2 or len(bare) != len(labelled) or any(any(x.labels) for x in bare):
        return
    are_whole = [
        all(label.isdigit() for column in half for label in column.facet.labels)
        for half in (labelled, bare)
    ]
    if are_whole[0] == are_whole[1]:
        return
    for first, second in zip(labelled, bare, strict=True):
        second.labels = list(first.labels)
        for column, is_whole in zip((first, second), are_whole, strict=True):
            column.measure, column.plainness = COUNT if is_whole else SHARE, Plainness.OWN_NAME
    reading.guessed(
        "has two columns under each label, and the one of whole numbers is taken for the count",
        "cells, or name the columns",
    )
