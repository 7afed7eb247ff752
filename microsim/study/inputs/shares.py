"""Tables whose rows sum to 1, as prevalence and transitions do, made into arrays by single age."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.demography.ages import by_age, require_age_from, require_age_up_to
from microsim.demography.graduation import spread_shares
from microsim.demography.series import each_series, groups_of, require_same_last_age
from microsim.labels.ages import OPEN
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats

#: How far from 1 a row may sum, as the rounded rows of a printed table do.
ROUNDING = 0.02
#: A difference this small comes from the arithmetic, and not from the table.
NEGLIGIBLE = 1e-9
#: A table must reach this age for its last row to stand for the ages above.
_OLD = 80
#: Over this age, too few people are left for a missing row to matter much.
_VERY_OLD = 95
#: Over more ages than this, health differs too much for one figure to stand for them all.
_MANY_AGES = 15


def summing_to_one(tidy: Tidy, value: str, part: str) -> Tidy:
    """The table with the column `value` summing to exactly 1 over the labels of the key `part`."""
    frame = tidy.frame
    tidy.refuse(frame[frame[value].isna()], f"the {value} is empty. Fill it in, if need be with 0")
    cell_keys = [key for key in (*tidy.keys, "age_end") if key != part and key in frame]
    if cell_keys:
        sums = frame.groupby(cell_keys)[value].transform("sum")
    else:
        all_in_one_cell = np.zeros(len(frame))
        sums = frame.groupby(all_in_one_cell)[value].transform("sum")
    gaps = (sums - 1).abs()
    worst = gaps.idxmax()
    # Messages name the cell that is added up, and not one of its parts.
    by_cell = replace(tidy, keys=tuple(key for key in tidy.keys if key != part))
    if gaps[worst] > ROUNDING + NEGLIGIBLE:
        by_cell.refuse(
            frame.loc[[worst]],
            f"{value} sums to {sums[worst]:.4g} over {part!r}, not to 1. Correct it, or add "
            "the row that is missing",
        )
    if gaps[worst] > NEGLIGIBLE:
        tidy.reading.note(
            f"scaled rows to sum to 1; the furthest was {sums[worst]:.9g}, "
            f"at {by_cell.cell(frame.loc[worst])}"
        )
    return replace(tidy, frame=frame.assign(**{value: frame[value] / sums}))


def dense(rows: pd.DataFrame, value: str, labels: Mapping[str, Sequence[object]]) -> Floats:
    """The column `value` as an array with an axis for each of `labels`, and 0 where no row is."""
    array = np.zeros([len(names) for names in labels.values()])
    positions = tuple(pd.Index(names).get_indexer(rows[key]) for key, names in labels.items())
    array[positions] = rows[value]
    return array


def linear_in_age(
    rows: pd.DataFrame, value: str, destinations: Sequence[object], ages: range
) -> Floats:
    """`[age, to]`: linear between the ages that the rows have, and level outside them."""
    known = sorted(rows["age"].unique())
    given = dense(rows, value, {"to": destinations, "age": known})
    return np.column_stack([np.interp(ages, known, by_known_age) for by_known_age in given])


def by_single_age(
    tidy: Tidy, value: str, parts: Mapping[str, Sequence[str]], axes: Axes, weights: Floats
) -> Floats:
    """One year's table as `[group, sex, age, *parts]`. A table without groups has one.

    An age group's shares are kept as the mean of its ages, weighted by `weights[group, sex, age]`,
    which start at age 0.
    """
    groups = len(groups_of(tidy, axes))
    if len(weights) != groups:
        weights = weights.sum(axis=0, keepdims=True)
    weights = np.nan_to_num(weights)
    shares = np.empty((groups, len(SEXES), len(axes.ages), *map(len, parts.values())))
    for position, name, rows in each_series(tidy, axes):
        if "year" in tidy.keys:
            name = f"year {tidy.frame['year'].iloc[0]}, {name}"
        rows = _rows_of_studied_ages(tidy, name, rows, axes)
        grouped = _by_age_group(tidy, name, rows, value, parts)
        shares[position] = _graduated(tidy, rows, grouped, weights[position], axes)
    require_same_last_age(tidy, axes, None, value)
    return shares


def _rows_of_studied_ages(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    rows = by_age(tidy, name, rows)
    require_age_from(tidy, name, rows, axes.ages[0])
    require_age_up_to(tidy, name, rows, min(_OLD, axes.ages[-1]))
    return rows[(rows["age"] <= axes.ages[-1]) & (rows["age_end"] >= axes.ages[0])]


def _by_age_group(
    tidy: Tidy, name: str, rows: pd.DataFrame, value: str, parts: Mapping[str, Sequence[str]]
) -> Floats:
    """`[age group, *parts]`."""
    starts = rows["age"].unique()
    shares = dense(rows, value, {"age": starts, **parts})
    # Every age has rows that sum to 1, so only transitions can have a whole origin missing.
    is_missing = shares.sum(axis=-1) == 0
    if is_missing.any():
        age, origin = np.argwhere(is_missing)[0]
        raise tidy.error(
            f"for {name}, age {starts[age]} has no row from {parts['from'][origin]!r}. Add it"
        )
    return shares


def _graduated(
    tidy: Tidy, rows: pd.DataFrame, grouped: Floats, weights: Floats, axes: Axes
) -> Floats:
    """`[age, *parts]` over the study's ages. The table's last age stands for any above it."""
    starts = rows["age"].unique()
    end = int(rows["age_end"].max())
    # An open group weighs as far as the study goes, and a closed one as far as the weights do.
    last_weighed = axes.ages[-1] if end == OPEN else min(end, len(weights) - 1)
    edges = np.append(starts, last_weighed + 1)
    if len(starts) > 1 and (np.diff(edges) > 1).any():
        tidy.reading.note("graduated age groups to single ages, keeping each group's mean")
    if len(starts) == 1 and "age" in tidy.keys and len(axes.ages) > _MANY_AGES:
        tidy.reading.warn(
            "has one age group, so the oldest get the same figures as the youngest and ageing "
            "changes nothing, which can halve a projection. Give at least two age groups, such as "
            f"{axes.ages[0]}-{axes.ages[0] + _MANY_AGES - 1} and {axes.ages[0] + _MANY_AGES}+, and "
            "five-year ones if you have them"
        )
    singles = spread_shares(edges, grouped, weights[edges[0] : edges[-1]])
    if end < min(_VERY_OLD, axes.ages[-1]):
        tidy.reading.warn(
            f"ends at age {end}, which is used for all above it. Add the older ages or, if the "
            f"last row is theirs too, write it as {starts[-1]}+"
        )
    elif end < axes.ages[-1]:
        tidy.reading.note(f"used age {end} for the ages above it")
    studied: Floats = singles[np.minimum(axes.ages, last_weighed) - edges[0]]
    return studied
