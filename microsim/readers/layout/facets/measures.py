"""A number's measure: persons, a probability of death, a life expectancy, or something else."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels.text import fold, words
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.notation.units import stated_measure
from microsim.readers.schemas import COUNT, SHARE, Schema, is_called
from microsim_kernels.arrays import Floats

#: What is kept of a life table, to check its mortality by or to work it out from.
EVIDENCE = ("q", "mx", "lx", "Lx", "ex", "deaths", "population")
#: What messages call the measures.
NOUNS = {
    "mx": "death rates",
    "q": "probabilities of death",
    "ex": "life expectancies",
    "lx": "survivors",
    OTHER: "something else",
}
#: The numbers of births that life tables start from.
_RADIXES = (1e4, 1e5, 1e6)
#: A column is q if its log10 is this near (about 1%) to that of the q which the survivors give.
_Q_TOLERANCE = 0.005


class Plainness(IntEnum):
    """How plainly a measure is named, from the least."""

    #: Nothing names it, and its column is the only one that could be read.
    GUESSED = 0
    #: Its labels were not searched for phrases, which only demographic tables are.
    UNSOUGHT = 1
    #: By a phrase within its labels, if at all.
    PHRASE = 2
    #: By its symbol, or by one of its names in some language.
    KNOWN_NAME = 3
    #: By the name that the schema has for it.
    OWN_NAME = 4
    #: By the source's `columns`.
    STATED = 5


class NamedMeasure(NamedTuple):
    measure: str | None
    plainness: Plainness


def is_mortality(schema: Schema) -> bool:
    return schema.values[0] == "q"


def useful_measures(schema: Schema) -> tuple[str, ...]:
    """The measures that are worth reading: the schema's own, and those that check them."""
    if is_mortality(schema):
        return tuple(dict.fromkeys((*schema.values, *EVIDENCE)))
    if "lx" in schema.values and "ex" not in schema.values:
        return (*schema.values, "ex")
    return schema.values


def primary_measures(present: set[str], source: Source, schema: Schema) -> list[str]:
    """The measures that a table is read for. Mortality may follow from others that it has."""
    names = [name for name in schema.values if name in present]
    if not names and is_mortality(schema):
        if {"deaths", "population"} <= present:
            return ["deaths", "population"]
        return ["lx"] if "lx" in present else []
    stated = [name for name in names if name in source.columns or name == source.measure]
    names = stated + [name for name in names if name not in stated]
    # Between counts and shares, the choice is made once all blocks have been seen.
    return names if schema.all_values or schema.counts_or_shares else names[:1]


def measure_in(labels: list[str], schema: Schema) -> NamedMeasure:
    """What some labels, the nearest first, say that a number is."""
    labels = [label for label in labels if label]
    nearest = labels[:1]
    # The labels as they are read from the top, with words that were hyphenated put together.
    joined = re.sub(r"(?<=[a-z])- (?=[a-z])", "", " ".join(reversed(labels)))
    if words("statistic").search(fold(joined)) and not is_called(joined, schema.values[0]):
        # A margin of error or the like, though it may name the measure that it is of.
        return NamedMeasure(OTHER, Plainness.PHRASE)
    if named := _by_name_or_symbol(labels, schema):
        return named
    if schema.counts and ("%" in joined or words("share").search(fold(joined))):
        return NamedMeasure(OTHER, Plainness.PHRASE)
    if schema.demographic:
        for text in (*nearest, joined, *labels[1:]):
            if meaning(text).measure not in (None, "mortality"):
                return NamedMeasure(meaning(text).measure, Plainness.PHRASE)
        return NamedMeasure(None, Plainness.PHRASE)
    if schema.values == (SHARE,) and stated_measure(joined) == COUNT:
        return NamedMeasure(OTHER, Plainness.UNSOUGHT)
    # YR is Eurostat's unit for a life expectancy.
    return NamedMeasure("ex" if joined == "YR" else None, Plainness.UNSOUGHT)


def _by_name_or_symbol(labels: list[str], schema: Schema) -> NamedMeasure | None:
    """A symbol such as `q(x)` outranks any name beside it."""
    symbol = None
    if schema.demographic or "lx" in schema.values:
        symbol = next((said.measure for said in map(meaning, labels) if said.symbol), None)
    if symbol:
        candidates = [symbol]
    else:
        candidates = list(useful_measures(schema))
        if schema.counts:
            # These are known too, so that they are not taken for the counts.
            candidates += ["q", "ex", "deaths"]
    for label in labels:
        bare = _without_sex_and_year(label)
        for name in candidates:
            if is_called(label, name) or is_called(bare, name):
                is_own = fold(label) == fold(name)
                return NamedMeasure(name, Plainness.OWN_NAME if is_own else Plainness.KNOWN_NAME)
    return NamedMeasure(symbol, Plainness.KNOWN_NAME) if symbol else None


def _without_sex_and_year(label: str) -> str:
    """What is left of a label such as `PopFemale` or `pop_f_2020`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", label)
    bare = re.sub(r"\b([fmh]|\d{4})\b", " ", fold(spaced))
    return words("female").sub(" ", words("male").sub(" ", bare))


def row_measures(
    stubs: list[Facet], schema: Schema, named_in_header: bool
) -> dict[Facet, list[str | None]]:
    """The stubs that say what each row's numbers are, each with the measure of its labels.

    Those that name a measure of the schema come first, and then those that name the most.
    """
    values = set(schema.values)
    by_stub: dict[Facet, list[str | None]] = {}
    for stub in stubs:
        if len(stub.cells) >= 100:
            continue
        names = [label.split(":")[-1].strip() for label in stub.labels]
        measures = [measure_in([name], schema).measure for name in names]
        if schema.counts_or_shares:
            measures = [
                measure or stated_measure(name)
                for measure, name in zip(measures, names, strict=True)
            ]
        is_wanted = not values.isdisjoint(measures)
        tells_apart = len(set(measures) - {None}) > 1
        # One label among others may name a rate, but any might speak of a population.
        if is_mortality(schema) and len(measures) > 1 and min(map(len, stub.labels)) > 2:
            tells_apart = True
        speaks_alone = all(measures) and not named_in_header
        if (is_wanted and tells_apart) or (speaks_alone and (is_wanted or OTHER not in measures)):
            by_stub[stub] = [measure or OTHER for measure in measures]
    order = sorted(
        by_stub, key=lambda stub: (values.isdisjoint(by_stub[stub]), -len(set(by_stub[stub])))
    )
    return {stub: by_stub[stub] for stub in order}


def by_their_numbers(columns: list[Facet]) -> dict[Facet, str]:
    """A life table's columns, in any language: survivors fall from a round number, and give q."""
    values = {facet: first_numbers(facet) for facet in columns}
    for survivors, alive in values.items():
        falls = alive[1:] < alive[:-1]
        if alive[0] in _RADIXES and len(falls) >= 10 and falls.mean() >= 0.8:
            deaths = _column_of_q(alive, values)
            return {survivors: "lx", deaths: "q"} if deaths else {survivors: "lx"}
    return {}


def _column_of_q(alive: Floats, values: dict[Facet, Floats]) -> Facet | None:
    """The column that best matches the fall of the survivors [age], in any power of ten."""
    # Where from 5% to 80% are alive, the survivors' rounding hardly changes q.
    before = alive[:-1]
    ages = np.flatnonzero(
        (alive[1:] < before) & (before > alive[0] / 20) & (before < alive[0] * 0.8)
    )
    if len(ages) <= 2:
        return None
    q = 1 - alive[ages + 1] / alive[ages]
    errors = {}
    for facet, numbers in values.items():
        ratios = numbers[ages] / q
        if (ratios > 0).all():
            errors[facet] = abs(np.log10(ratios) - np.log10(ratios[0]).round()).max()
    fits = [facet for facet, error in errors.items() if error < _Q_TOLERANCE]
    return min(fits, key=lambda facet: errors[facet], default=None)


def first_numbers(facet: Facet) -> Floats:
    """A rough reading of as many rows as a life table has, with NaN for what is not a number."""
    # Spaces and commas between thousands go, and any other comma is a decimal mark.
    between_thousands = r"\s|,(?=\d{3}\b)(?<!\b0,)"
    texts = pd.Series(facet.labels, dtype=str).str.replace(between_thousands, "", regex=True)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    return np.asarray(numbers.to_numpy(float, na_value=np.nan)[facet.codes[:130]])
