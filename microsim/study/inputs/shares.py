"""Tables whose rows sum to 1: prevalence, transitions and the shares of groups."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import DEAD, SEXES, Axes
from microsim.demography.graduation import spread_shares
from microsim.demography.series import (
    by_age,
    each_series,
    groups_of,
    require_ages,
    require_alike,
    with_names,
)
from microsim.labels import OPEN, fold
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Floats

#: How far from 1 a row may sum, as the rounded rows of a printed table do.
ROUNDING = 0.02
#: A table must reach this age for its last row to stand for the ages above.
_OLD = 80
#: Over this age, too few people are left for a missing row to matter much.
_VERY_OLD = 95
DEAD_NAMES = ("dead", "death", "died", "deceased", "deces", "decede", "mort", "muerto", "d")


def summing_to_one(tidy: Tidy, value: str, part: str) -> Tidy:
    """The table with `value` summing to exactly 1 over the labels of `part`."""
    frame = tidy.frame
    tidy.refuse(frame[frame[value].isna()], f"the {value} is empty. Fill it in, if need be with 0")
    cells = [key for key in (*tidy.keys, "age_end") if key != part and key in frame]
    sums = frame.groupby(cells or np.zeros(len(frame)))[value].transform("sum")
    gaps = (sums - 1).abs()
    whole, worst = replace(tidy, keys=tuple(key for key in tidy.keys if key != part)), gaps.idxmax()
    if gaps[worst] > ROUNDING + 1e-9:
        whole.refuse(
            frame.loc[[worst]],
            f"{value} sums to {sums[worst]:.4g} over {part!r}, not to 1. Correct it, or add "
            "the row that is missing",
        )
    if gaps[worst] > 1e-9:
        tidy.reading.note(
            f"scaled rows to sum to 1; the furthest was {sums[worst]:.9g}, "
            f"at {whole.cell(frame.loc[worst])}"
        )
    return replace(tidy, frame=frame.assign(**{value: frame[value] / sums}))


def dense(rows: pd.DataFrame, value: str, labels: Mapping[str, Sequence[object]]) -> Floats:
    """An array with an axis for each of `labels`, and 0 where there is no row."""
    array = np.zeros([len(names) for names in labels.values()])
    at = tuple(pd.Index(names).get_indexer(rows[key]) for key, names in labels.items())
    array[at] = rows[value]
    return array


def by_single_age(
    tidy: Tidy, value: str, parts: Mapping[str, Sequence[str]], axes: Axes, weights: Floats
) -> Floats:
    """`[group, sex, age, *parts]`, with `weights[group, sex, age]` from age 0 to graduate by.

    A table without groups has one.
    """
    when = f"year {tidy.frame['year'].iloc[0]}, " if "year" in tidy.keys else ""
    groups = len(groups_of(tidy, axes))
    weights = np.nan_to_num(
        weights if len(weights) == groups else weights.sum(axis=0, keepdims=True)
    )
    result = np.empty((groups, len(SEXES), len(axes.ages), *map(len, parts.values())))
    for position, series_name, series in each_series(tidy, axes):
        name = when + series_name
        rows = by_age(tidy, name, series)
        require_ages(tidy, name, rows, axes.ages[0], min(_OLD, axes.ages[-1]))
        rows = rows[(rows["age"] <= axes.ages[-1]) & (rows["age_end"] >= axes.ages[0])]
        starts, end = rows["age"].unique(), int(rows["age_end"].max())
        shares = dense(rows, value, {"age": starts, **parts})
        if not (sums := shares.sum(axis=-1)).all():
            at, origin = np.argwhere(sums == 0)[0]
            raise tidy.error(
                f"for {name}, age {starts[at]} has no row from {parts['from'][origin]!r}. Add it"
            )
        # An open group weighs as far as the study goes.
        edges = np.append(
            starts, (axes.ages[-1] if end == OPEN else min(end, weights.shape[-1] - 1)) + 1
        )
        if len(starts) > 1 and (np.diff(edges) > 1).any():
            tidy.reading.note("graduated age groups to single ages, keeping each group's mean")
        singles = spread_shares(edges, shares, weights[position][edges[0] : edges[-1]])
        if end < min(_VERY_OLD, axes.ages[-1]):
            tidy.reading.warn(
                f"ends at age {end}, which is used for all above it. Add the older ages or, if the "
                f"last row is theirs too, write it as {starts[-1]}+"
            )
        elif end < axes.ages[-1]:
            tidy.reading.note(f"used age {end} for the ages above it")
        result[position] = singles[np.minimum(np.array(axes.ages) - edges[0], len(singles) - 1)]
    require_alike(tidy, axes, None, value)
    return result


def each_year(tidy: Tidy, otherwise: int) -> dict[int, Tidy]:
    """The table's rows by year, in order. A period stands for its middle year."""
    frame = tidy.frame
    if "year" not in tidy.keys:
        return {otherwise: tidy}
    years = (frame["year"] + frame["year_end"]) // 2
    if (frame["year"] != frame["year_end"]).any():
        tidy.reading.note("took each period of several years to stand for its middle year")
    cells = [key for key in tidy.identity if key not in ("year", "year_end")]
    if years.nunique() > 1 and not frame.duplicated(cells).any():
        tidy.reading.warn(f"gives each cell in one year only, and is taken as all of {years.max()}")
        keys = tuple(key for key in tidy.keys if key != "year")
        return {int(years.max()): replace(tidy, keys=keys)}
    tidy.refuse(
        frame[frame.assign(year=years).duplicated([*cells, "year"])],
        "has the same middle year as another period. Keep one of them",
    )
    return {int(year): replace(tidy, frame=rows) for year, rows in frame.groupby(years)}


def living_moves(tidy: Tidy, states: Sequence[str] | None = None) -> Tidy:
    """The table with death named `DEAD`, and without the rows in which the dead stay so."""
    frame = tidy.frame
    living = {fold(state) for state in states or ()}
    dead = {
        label: DEAD
        for label in frame["to"].unique()
        if fold(label) in DEAD_NAMES and fold(label) not in living
    }
    frame = frame.replace({"from": dead, "to": dead})
    if "probability" in frame:
        risen = frame[(frame["from"] == DEAD) & (frame["to"] != DEAD) & (frame["probability"] > 0)]
        tidy.refuse(risen, "is a move out of death. If that label is a living state, rename it")
    tidy = replace(tidy, frame=frame[frame["from"] != DEAD])
    known = states or list(tidy.frame["from"].unique())
    stated_in = "study.states" if states else "the states that moves start from"
    return with_names(with_names(tidy, "from", known, stated_in), "to", (*known, DEAD), stated_in)


def build_group_shares(tidy: Tidy, axes: Axes, births: Floats) -> Floats:
    """`[group, year, sex, age]` for the years of birth `births[year, age]`."""
    tidy = summing_to_one(with_names(tidy, "group", axes.groups, "study.groups"), "share", "group")
    frame = tidy.frame
    born = (frame["birth_year"] + frame["birth_year_end"]) / 2 if "birth_year" in frame else 0.0
    frame = frame.assign(born=born)
    shares = np.empty((len(axes.groups), len(births), len(SEXES), births.shape[1]))
    for at, sex in enumerate(SEXES):
        rows = frame[frame["sex"] == sex] if "sex" in frame else frame
        if lacking := [group for group in axes.groups if group not in {*rows["group"]}]:
            raise tidy.error(f"has no share of {lacking[0]!r} for sex {sex}. Add it")
        years = sorted(rows["born"].unique())
        for group, series in enumerate(dense(rows, "share", {"group": axes.groups, "born": years})):
            shares[group, :, at] = np.interp(births, years, series)
    return shares
