"""What the numbers are: persons, probabilities of death, a life expectancy, or something else."""

import re

import numpy as np
import pandas as pd

from microsim.keys.source import Source
from microsim.labels import fold, words
from microsim.readers.layout.facets.columns import Facet
from microsim.readers.notation.meanings import OTHER, meaning
from microsim.readers.schemas import Schema, is_called
from microsim_kernels.arrays import Floats

#: What is kept of a life table, to check its mortality by or to work it out from.
EVIDENCE = ("q", "mx", "lx", "Lx", "ex", "deaths", "population")
NOUNS = {"mx": "death rates", "q": "probabilities of death", "ex": "life expectancies"}
NOUNS |= {"lx": "survivors", OTHER: "something else"}


def kept(schema: Schema) -> tuple[str, ...]:
    """The measures that are worth reading."""
    beside = EVIDENCE if schema.values[0] == "q" else ("ex",) * ("lx" in schema.values)
    return tuple(dict.fromkeys((*schema.values, *beside)))


def primary(present: set[str], source: Source, schema: Schema) -> list[str]:
    """The measures that a table is read for. Mortality may follow from others."""
    names = [name for name in schema.values if name in present]
    names.sort(key=lambda name: name not in source.columns and name != source.measure)
    if not names and schema.values[0] == "q":
        return next((x for x in (["deaths", "population"], ["lx"]) if {*x} <= present), [])
    return names if schema.all_values else names[:1]


def measure_in(labels: list[str], schema: Schema) -> tuple[str | None, int]:
    """What labels, the nearest first, say that a number is; and from 1 to 3, how plainly."""
    labels = [label for label in labels if label]
    joined = re.sub(r"(?<=[a-z])- (?=[a-z])", "", " ".join(labels[::-1]))
    if words("statistic").search(fold(joined)) and not is_called(joined, schema.values[0]):
        return OTHER, 1
    symbols = (said.measure for said in map(meaning, labels) if said.symbol)
    symbol = next(symbols, None) if schema.demographic or "lx" in schema.values else None
    names = [symbol] if symbol else [*kept(schema), *("q", "ex", "deaths") * schema.counts]
    for label in labels:
        bare = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", label)
        bare = re.sub(r"\b([fmh]|\d{4})\b", " ", fold(bare))
        bare = words("female").sub(" ", words("male").sub(" ", bare))
        if name := next((x for x in names if is_called(label, x) or is_called(bare, x)), None):
            return name, 3 if fold(label) == fold(name) else 2
    if symbol:
        return symbol, 2
    if schema.counts and ("%" in joined or words("share").search(fold(joined))):
        return OTHER, 1
    if not schema.demographic:
        counted = schema.values[0] == "share" and any(
            words("counted").match(fold(text)) for text in (joined, *labels[:1])
        )
        return OTHER if counted else "ex" if joined == "YR" else None, 0
    phrases = (meaning(text).measure for text in (*labels[:1], joined, *labels[1:]))
    return next((name for name in phrases if name not in (None, "mortality")), None), 1


def row_measures(stubs: list[Facet], schema: Schema, named: bool) -> dict[Facet, list[str | None]]:
    """The columns of labels that say what each row's numbers are, and the measure of each label."""
    found: dict[Facet, list[str | None]] = {}
    for facet in (one for one in stubs if len(one.cells) < 100):
        said = [measure_in([label.split(":")[-1].strip()], schema)[0] for label in facet.labels]
        wanted, several = {*said} & {*schema.values}, len({*said} - {None}) > 1
        # One label among others may name a rate, but any might speak of a population.
        several |= schema.values[0] == "q" and len(said) > 1 and len(min(facet.labels, key=len)) > 2
        if (wanted and several) or (all(said) and not named and (wanted or OTHER not in said)):
            found[facet] = [name or OTHER for name in said]
    order = sorted(found, key=lambda x: (not {*found[x]} & {*schema.values}, -len({*found[x]})))
    return {facet: found[facet] for facet in order}


def _first_numbers(facet: Facet) -> Floats:
    texts = pd.Series(facet.labels, dtype=str).str.replace(
        r"\s|,(?=\d{3}\b)(?<!\b0,)", "", regex=True
    )
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    return np.asarray(numbers.to_numpy(float, na_value=np.nan)[facet.codes[:130]])


def by_their_numbers(columns: list[Facet]) -> dict[Facet, str]:
    """A life table's columns, in any language: survivors fall from a round number, and give q."""
    values = {facet: _first_numbers(facet) for facet in columns}
    for survivors, alive in values.items():
        falls = np.diff(alive) < 0
        if alive[0] not in (1e4, 1e5, 1e6) or len(falls) < 10 or falls.mean() < 0.8:
            continue
        old = np.flatnonzero(falls & (alive[:-1] > alive[0] / 20) & (alive[:-1] < alive[0] * 0.8))
        errors = {}
        for facet in columns:
            ratios = values[facet][old] / (1 - alive[old + 1] / alive[old])
            if len(old) > 2 and (ratios > 0).all():
                errors[facet] = abs(np.log10(ratios) - np.log10(ratios[0]).round()).max()
        fits = [facet for facet in sorted(errors, key=errors.__getitem__) if errors[facet] < 0.005]
        return {survivors: "lx"} | dict.fromkeys(fits[:1], "q")
    return {}
