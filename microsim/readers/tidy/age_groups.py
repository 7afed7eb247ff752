"""Age groups that depend on the others of their series: open classes, and sums of finer groups.

The first age of a total, of unknown ages and of an open class that does not say where it starts is
negative.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from microsim.labels.ages import OPEN, REMAINDER
from microsim.readers.tidy.key_columns import numbered, series_along
from microsim.readers.tidy.totals import TotalsCheck
from microsim_kernels.arrays import Integers


def with_open_classes(frame: pd.DataFrame, keys: Sequence[str], measure: str) -> pd.DataFrame:
    """Start each open class after the last age that has a number, and leave out the ages above."""
    unknown_start, _ = REMAINDER
    is_open_class = frame["age"] == unknown_start
    if not is_open_class.any():
        return frame
    series = series_along(frame, keys, "age")
    has_number = frame[measure].notna()
    next_age = (frame["age_end"] + 1).where(has_number & (frame["age_end"] != OPEN), 0)
    start = next_age.groupby(series).transform("max")
    frame = frame.assign(age=frame["age"].mask(is_open_class, start))

    series_has_open_class = (is_open_class & has_number).groupby(series).transform("any")
    within_open_class = is_open_class | (series_has_open_class & (frame["age"] >= start))
    return frame[has_number | ~within_open_class]


def without_broad_groups(frame: pd.DataFrame, check: TotalsCheck) -> pd.DataFrame:
    """Leave out the age groups that others in their series make up, after checking their sums."""
    group_of_row = numbered(frame, ["age", "age_end"])
    _, first_rows = np.unique(group_of_row, return_index=True)
    first, last = frame["age"].to_numpy()[first_rows], frame["age_end"].to_numpy()[first_rows]
    # `contains[outer, inner]`, for each two of the table's distinct age groups.
    contains = (first[:, None] <= first) & (last <= last[:, None]) & (first >= 0)
    np.fill_diagonal(contains, False)
    if not contains.any():
        return frame

    series = series_along(frame, check.keys, "age")
    counts = frame[check.measure].to_numpy()
    has_number = ~np.isnan(counts)
    widths = last - first + 1
    left_out = np.zeros(len(frame), bool)

    def sum_in_series(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """`[series]`: the sum of `values[row]` over the `chosen` rows."""
        return np.bincount(series[chosen], values[chosen], minlength=series.max() + 1)

    # The narrowest go first, so that none is left to be counted twice in a broader one.
    broad_groups = np.flatnonzero(contains.any(axis=1))
    for group in sorted(broad_groups, key=lambda group: widths[group]):
        is_part = contains[group][group_of_row] & has_number & ~left_out
        years_in_parts = sum_in_series(widths[group_of_row], is_part)
        rows = np.flatnonzero(group_of_row == group)
        rows = rows[years_in_parts[series[rows]] == widths[group]]
        sums = sum_in_series(counts, is_part)[series[rows]]
        terms = sum_in_series(np.ones(len(frame)), is_part)[series[rows]]
        check.compare(frame.iloc[rows], sums, terms, "ages")
        left_out[rows] = True

    # Where a series has the finest groups from first to last, any others cut across them, as 18-64
    # does across groups of five years.
    if finest := _finest_groups(first, last):
        is_finest = np.isin(group_of_row, finest)
        finest_in_series = sum_in_series(np.ones(len(frame)), is_finest & has_number & ~left_out)
        has_them_all = finest_in_series[series] == len(finest)
        left_out |= has_them_all & ~is_finest & (first[group_of_row] >= 0)
    if left_out.any():
        check.reading.note("left out age groups that add up others")
    return frame[~left_out]


def _finest_groups(first: Integers, last: Integers) -> list[int]:
    """The most groups that follow each other from the lowest age to an open group, by position.

    `first[group]` and `last[group]` are their ages. The list is empty if no groups do.
    """
    lowest_age = int(first[first >= 0].min())
    # For each age, the longest chain of groups that ends just under it.
    chain_up_to: dict[int, list[int]] = {lowest_age: []}
    for group in np.lexsort((last, first)):
        if first[group] not in chain_up_to:
            continue
        chain = [*chain_up_to[first[group]], group]
        next_age = last[group] + 1
        if len(chain) > len(chain_up_to.get(next_age, [])):
            chain_up_to[next_age] = chain
    return chain_up_to.get(OPEN + 1, [])
