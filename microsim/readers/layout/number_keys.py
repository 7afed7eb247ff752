"""The keys of each number of a block: its sex, its ages, its years and so on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.errors import listed
from microsim.labels.text import TOTAL, ends_in_total, fold, words
from microsim.readers.layout.age_labels import read_ages
from microsim.readers.layout.facets.facet import Facet, Positions, categorical
from microsim.readers.layout.facets.facets import Facets
from microsim.readers.layout.keys import (
    SKIPPED,
    SPANLESS,
    SPANS,
    are_dates,
    not_understood,
    read_sexes,
    read_years,
)
from microsim_kernels.arrays import Integers


class NumberKeys(NamedTuple):
    #: A column [number] for each key, and another, `<key>_end`, for those that are spans.
    columns: dict[str, Any]
    #: [number], whether it has all its keys and is not to be skipped.
    is_complete: np.ndarray


def keys_of_numbers(
    facets: Facets, positions: Positions, is_primary: np.ndarray, lacks_label: np.ndarray
) -> NumberKeys:
    """Read the labels of every key. A primary number whose label is not understood is refused.

    `is_primary` is [number] and `lacks_label` is [row]. If the dates are of mid-year,
    `facets.table` is made to say so.
    """
    columns: dict[str, Any] = {}
    is_complete = np.ones(len(positions), bool)
    for key, facet in facets.keys.items():
        # The last label is for totals that have none of their own.
        labels = [*_read_labels(key, facet, facets), TOTAL]
        is_understood = np.array([bool(label) for label in labels])
        codes = positions.codes(facet)
        is_unread = ~is_understood[codes]
        if is_unread.any():
            is_total = _unlabelled_totals(key, facet, facets, positions, lacks_label)
            _refuse_first(is_unread & ~is_total & is_primary, key, facets, positions)
            codes = np.where(is_unread & is_total, len(labels) - 1, codes)

        is_skipped = np.array([label == SKIPPED for label in labels])[codes]
        if key == "age" and (is_skipped & is_primary).any():
            skipped = [facet.labels[code] for code in pd.unique(codes[is_skipped & is_primary])]
            facets.reading.warn(
                f"has rows that name no age, and are left out: {listed(skipped, 4)}"
            )
        is_complete &= is_understood[codes] & ~is_skipped
        if key in SPANS:
            columns[key], columns[f"{key}_end"] = _spans(labels)[codes].T
        else:
            columns[key] = categorical([label or "" for label in labels], codes)
    return NumberKeys(columns, is_complete)


def _read_labels(key: str, facet: Facet, facets: Facets) -> list[Any]:
    """What each label of a key means; None or empty for one that is not understood."""
    if key == "sex":
        return _sexes(facet, facets)
    if key == "age":
        return facets.ages or read_ages(facet.labels, facets.table, facets.reading)
    if key in SPANS:
        return _years(facet, facets)
    names = {fold(name) for name in (*facets.schema.groups, *facets.schema.states)}
    return [
        TOTAL if words("total").fullmatch(fold(label)) and fold(label) not in names else label
        for label in facet.labels
    ]


def _sexes(facet: Facet, facets: Facets) -> list[Any]:
    sexes = read_sexes(facet.labels, facets.table, facets.reading)
    # A third label that is as common as women's and men's is that of both, in any language.
    has_third = len(sexes) == 3 and set(sexes) == {"female", "male", None} and all(facet.labels)
    if has_third and facet.is_even:
        return [sex or TOTAL for sex in sexes]
    return sexes


def _years(facet: Facet, facets: Facets) -> list[Any]:
    # Which day is read must not depend on labels that the source has left out.
    labels = list(facet.labels)
    for choice in facets.choices:
        if choice.facet.across == facet.across:
            kept = set(facet.codes[choice.is_kept[choice.facet.codes]].tolist())
            labels = [label if code in kept else "" for code, label in enumerate(labels)]
    is_settled = "mid_year" in facets.table.source.model_fields_set
    years, mid_year = read_years(labels, facets.reading, facets.schema, facet.across, is_settled)
    if facet is not facets.keys.get("year"):
        return years
    if mid_year:
        facets.table = facets.table.assuming(mid_year=True)
    # Labels that are dates have been moved to their year already.
    if facets.table.source.end_of_year and not are_dates(facet.labels):
        facets.reading.note("added 1 to its years, as it is of 31 December")
        return [(span[0] + 1, span[1] + 1) if isinstance(span, tuple) else span for span in years]
    return years


def _unlabelled_totals(
    key: str, facet: Facet, facets: Facets, positions: Positions, lacks_label: np.ndarray
) -> np.ndarray:
    """[number], whether it is a total over a key, though its label for that key does not say so."""
    # A total leaves its other labels empty, and a subtotal may lack a code.
    says_total = np.zeros(len(facets.rows), bool)
    for stub in facets.columns.stubs:
        says_total |= np.array([ends_in_total(label) for label in stub.labels])[stub.codes]
    may_be_total = says_total.copy()
    if facets.schema.counts:
        # An empty label that every series has is that of its total, which is then checked.
        if key in ("sex", "age") and 2 < len(facet.cells) < len(facet.codes) and facet.is_even:
            may_be_total[:] = True
        elif key == "group":
            may_be_total |= lacks_label
    is_empty = np.array([not label or ends_in_total(label) for label in facet.labels])
    is_total = is_empty[positions.codes(facet)] & may_be_total[positions.down]
    # A grand total at the foot may have anything in its other cells.
    is_grand_total = says_total[positions.down] & (positions.down == len(facets.rows) - 1)
    return np.asarray(is_total | is_grand_total)


def _refuse_first(is_wrong: np.ndarray, key: str, facets: Facets, positions: Positions) -> None:
    if not is_wrong.any():
        return
    number = is_wrong.argmax()
    facet = facets.keys[key]
    row = facets.row_of(facet) if facet.across else facets.rows[positions.down[number]]
    label = facet.labels[positions.codes(facet)[number]]
    raise not_understood(f"{facets.table.sheet.label}, row {row + 1}", key, label)


def _spans(labels: list[Any]) -> Integers:
    """[label, 2], the first and last year of each. What is not a span has a code for both."""
    spans = []
    for label in labels:
        if isinstance(label, tuple):
            spans.append(label)
        else:
            code = SPANLESS.get(label, SPANLESS[TOTAL])
            spans.append((code, code))
    return np.array(spans)
