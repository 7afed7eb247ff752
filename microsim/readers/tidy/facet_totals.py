"""Which label of a facet stands for all its others, so that it alone can be read."""

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.labels.text import ends_in_total, fold, words
from microsim.readers.layout.facets.where import spoken
from microsim.readers.notation.meanings import meaning
from microsim.readers.reading import Reading
from microsim.readers.schemas import COUNT, SHARE, Schema, is_called
from microsim.readers.tidy.key_columns import identity, numbered, shown_name
from microsim.readers.tidy.subtotals import subtotals, sum_of_the_rest
from microsim.readers.tidy.units import SUM_TOLERANCE

SHEET = "~sheet"
#: A facet with this many labels is a list of places, and its labels are not searched for sexes.
_MANY_LABELS = 100


def bare(facet: str, label: str) -> str:
    """A label of a header, a section or a sheet, without the sex, year or age that it gives."""
    if not facet.startswith(("~header", "~section", SHEET)):
        return label
    said = meaning(label)
    gives_a_key = said.sex or said.year or said.age
    return said.rest if gives_a_key and said.rest else label


def is_plain_total(facet: str, label: str) -> bool:
    """Whether a label is a total's and names nothing else, unlike "Total joint replacement"."""
    if not ends_in_total(bare(facet, label)):
        return False
    name = fold(shown_name(facet))
    # What a total is of may be said again, as in "All regions" under "Region".
    rest = words("total").sub(" ", meaning(label.split(":")[-1]).rest).split()
    return all(word[:4] in name or len(word) < 3 or word == "tot" for word in rest)


def splits_the_whole(rows: pd.DataFrame, facet: str, keys: list[str]) -> bool:
    """Whether each cell has every label of a facet, and their shares add up to 1 or to 100."""
    labels = [x for x in rows[facet].unique() if x and not is_plain_total(facet, x)]
    parts = rows[rows[facet].isin(labels)]
    by_cell = parts["value"].groupby(numbered(parts, identity(keys))).agg(["sum", "size"])
    if len(labels) < 2 or len(by_cell) < 2 or (by_cell["size"] != len(labels)).any():
        return False
    return any((abs(by_cell["sum"] / whole - 1) < SUM_TOLERANCE).all() for whole in (1, 100))


def labels_of_the_total(
    rows: pd.DataFrame, facet: str, keys: list[str], schema: Schema, reading: Reading
) -> list[str]:
    """The labels of a facet that stand for all the others, or the usual variant of a projection.

    One total may have several labels, such as `Total men` and `Total women`.
    """
    labels = list(rows[facet].unique())
    if is_called(shown_name(facet), "variant"):
        for label in labels:
            if any(words("baseline").fullmatch(text) for text in spoken(label)):
                return [label]
        return []

    worded = [label for label in labels if ends_in_total(bare(facet, label))]
    totals = [label for label in worded if is_plain_total(facet, label)] or worded
    if schema.counts and not totals:
        if "0" in labels and "0" in subtotals(rows, facet, keys):
            totals = ["0"]
        elif sexes := _sexes_beside_their_parts(labels):
            return sexes
        elif not is_called(shown_name(facet), "country"):
            totals = sum_of_the_rest(rows, facet, keys)
    if len({bare(facet, label) for label in totals}) != 1:
        return []

    is_total = rows[facet].isin(totals)
    total, others = rows["value"][is_total], rows["value"][~is_total]
    is_sum = abs(total.sum() - others.sum()) <= SUM_TOLERANCE * total.sum()
    if schema.values == (SHARE,) and total.round(2).isin([1, 100]).all():
        # A total that is always 100% is one over states, and is no prevalence.
        return []
    if schema.values == (COUNT,):
        # A total that takes in those who are not disabled is a population.
        has_the_healthy = any(words("negation").search(fold(label)) for label in labels)
        if has_the_healthy or (total.sum() > others.sum() and not is_sum):
            return []
    if totals[0] in worded and not is_plain_total(facet, totals[0]) and not is_sum:
        if schema.name == "prevalence" and not _could_be_of_all(rows, facet, totals):
            return []
        guess = f"is read for {listed(totals)} alone, as the total of its {shown_name(facet)}"
        reading.guessed(guess, f'where = {{ "{shown_name(facet)}" = "{totals[0]}" }}')
    return totals


def _could_be_of_all(rows: pd.DataFrame, facet: str, totals: list[str]) -> bool:
    """Whether a label such as "All causes" is no smaller than the least of two or more others."""
    means = rows["value"].groupby(rows[facet], observed=True).mean()
    others = means.drop(totals)
    says_all = not fold(totals[0]).startswith("total")
    return bool(says_all and len(others) > 1 and np.all(means[totals] >= others.min()))


def _sexes_beside_their_parts(labels: list[str]) -> list[str]:
    """The labels that are only a sex, if others say more: beside `Urban men`, `Men` are all."""
    if len(labels) >= _MANY_LABELS or not any(meaning(label).rest for label in labels):
        return []
    return [label for label in labels if meaning(label).sex and not meaning(label).rest]
