"""`sum_over`: the sums over some facets, in which nobody may be lost or counted twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.labels.text import fold, words
from microsim.readers.reading import disagree
from microsim.readers.tidy.key_columns import cell_text, identity, numbered, shown_name
from microsim.readers.tidy.result import Tidy
from microsim.readers.tidy.subtotals import sum_of_the_rest
from microsim_kernels.arrays import Integers

#: Offices leave out the rows of nobody. A part is missed only if it would have had this share of
#: its cell and this many persons, and is of this age or more.
_MISSED_SHARE, _MISSED_PERSONS, _MISSED_FROM_AGE = 0.02, 50, 60
#: In a population, a smaller loss than this gets only a warning.
_LARGE_LOSS = 0.25


def added_up(tidy: Tidy, summed: list[str], measures: list[str]) -> Tidy:
    """Each sum keeps the file and the row of its first term."""
    keys = tuple(key for key in tidy.keys if key not in summed)
    cells = numbered(tidy.frame, identity(keys))
    _, first_rows = np.unique(cells, return_index=True)
    sums = {measure: np.bincount(cells, tidy.frame[measure]) for measure in measures}
    frame = tidy.frame.iloc[first_rows].drop(columns=summed).assign(**sums)
    whole = replace(tidy, frame=frame, keys=keys)
    _check_for_overlaps(tidy, summed, measures[0])
    _check_for_gaps(tidy, summed, measures[0], cells, whole)
    return whole


def _object(tidy: Tidy, problem: str, cure: str, *, only_warn: bool) -> None:
    if only_warn:
        tidy.reading.warn(f"{problem}. {cure}")
    else:
        disagree(tidy.tables[0].source, tidy.reading, tidy.label, problem, cure)


def _check_for_overlaps(tidy: Tidy, summed: list[str], measure: str) -> None:
    frame = tidy.frame.assign(value=tidy.frame[measure])
    for facet in summed:
        labels = frame[facet].unique()
        others = [key for key in tidy.keys if key != facet]
        twice = [label for label in labels if words("part_of").match(fold(label))]
        if len(twice) == len(labels):
            twice = []
        if twice := twice or sum_of_the_rest(frame, facet, others, fewest_cells=2):
            problem = f"adds {twice[0]!r} to labels of {shown_name(facet)} that overlap it"
            cure = "Choose those to add with where"
            _object(tidy, problem, cure, only_warn=measure == "population")


def _check_for_gaps(
    tidy: Tidy, summed: list[str], measure: str, cells: Integers, whole: Tidy
) -> None:
    """`cells[row]` is the row of `whole` that each row of `tidy` went into."""
    parts = numbered(tidy.frame, summed)
    values = tidy.frame[measure].fillna(0).to_numpy()
    if len(values) == len(whole.frame) * (parts.max() + 1) or not values.any():
        return
    weights = np.bincount(parts, values)
    present = np.bincount(cells, weights[parts]) / weights.sum()
    sums = np.bincount(cells, values)
    is_missed = 1 - present > _MISSED_SHARE
    if measure != "share":
        is_missed &= sums * (1 - present) > _MISSED_PERSONS * present
    if "age" in whole.keys:
        is_missed &= whole.frame["age_end"].to_numpy() >= _MISSED_FROM_AGE
    if not is_missed.any():
        return
    cell = int(np.where(is_missed, present, 1).argmin())
    absent = pd.Series(weights).drop(parts[cells == cell]).idxmax()
    part = cell_text(tidy.frame.iloc[int(np.argmax(parts == absent))], summed)
    problem = f"has no row of {part} to add for {whole.cell(whole.frame.iloc[cell])}"
    cure = "Give every part the same ages and years, if need be with 0"
    is_small = measure == "population" and 1 - present[cell] < _LARGE_LOSS
    _object(tidy, problem, cure, only_warn=is_small)
