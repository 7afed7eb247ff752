"""The years that a population table gives, as persons by single age. What is not known is NaN."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from microsim.axes import Axes
from microsim.demography.ages import EVERY_AGE, by_age, require_age_from, require_age_up_to
from microsim.demography.graduation import spread_counts
from microsim.demography.series import StudySeries, locate_series
from microsim.labels.ages import OPEN, span_text
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats, Integers

#: An open age group is spread up to this age, or the study's last if that is higher.
_OLDEST = 110
#: A table without an open group must reach this age.
_OLD = 89
#: Tables often stop at this age, so series may differ over it, and a missing end matters little.
VERY_OLD = 100
#: From this age to `VERY_OLD`, a last age with more persons than the one before is an open group.
_YOUNGEST_OPEN = 85
#: From this age on, counts fall too steeply for a curve through age groups to follow them.
_STEEP = 90
#: An open group that starts before this age holds too many for its split to go without a warning.
_YOUNG_FOR_OPEN = 75


class Counts(NamedTuple):
    """Both arrays are `[..., age]`, from age 0."""

    persons: Floats
    #: Ages with the same number here are an open or very old age group. Its total is known, but
    #: its split is only a first guess, which an earlier count can improve on.
    loose_groups: Integers

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Counts":
        return cls(np.empty(shape), np.empty(shape, np.int64))

    def fill(self, place: Any, other: "Counts") -> None:
        self.persons[place] = other.persons
        self.loose_groups[place] = other.loose_groups


class _Batch(NamedTuple):
    """Series that have the same age groups, and so are graduated together."""

    #: `[age group]`: the first and the last age.
    first: Integers
    last: Integers
    #: `[series, age group]`.
    counts: Floats
    #: `[series, age]`, from age 0.
    q: Floats


def counts_by_single_age(tidy: Tidy, years: Sequence[int], q: Floats, axes: Axes) -> Counts:
    """`[group, year, sex, age]`, with `q` in that shape."""
    values = tidy.frame["population"].to_numpy()
    counts = Counts.empty(q.shape)
    for alike in _series_with_the_same_ages(tidy, years, axes):
        age_groups = _age_groups(tidy, alike[0], axes)
        # `[series, age group]`: the number of its row in the table.
        row_numbers = np.array([series.row_numbers for series in alike])[:, age_groups["offset"]]
        group, year, sex = np.array([series.position for series in alike]).T
        batch = _Batch(
            first=age_groups["age"].to_numpy(),
            last=age_groups["age_end"].to_numpy(),
            counts=values[row_numbers],
            q=q[group, year, sex],
        )
        counts.fill((group, year, sex), _single_ages(tidy, batch, axes))
    return counts


def _series_with_the_same_ages(
    tidy: Tidy, years: Sequence[int], axes: Axes
) -> list[list[StudySeries]]:
    """Lists of series with the same ages in the same order, and the same cells empty.

    A hundred regions have thousands of series, and checking each alone would take most of a run.
    """
    frame = tidy.frame
    layouts = np.column_stack([frame["age"], frame["age_end"], frame["population"].isna()])
    by_layout = defaultdict(list)
    for series in locate_series(tidy, axes, years):
        by_layout[layouts[series.row_numbers].tobytes()].append(series)
    return list(by_layout.values())


def _age_groups(tidy: Tidy, series: StudySeries, axes: Axes) -> pd.DataFrame:
    """The rows of a series that are used, by age, each with its `offset` among all its rows."""
    rows = tidy.frame.iloc[series.row_numbers].assign(offset=range(len(series.row_numbers)))
    is_empty = rows["population"].isna()
    is_needed = rows["age"].between(axes.ages[0], rows["age"][~is_empty].max())
    tidy.refuse(rows[is_empty & is_needed], "has no population. Fill it in")
    if is_empty.all():
        raise tidy.error(f"has no population for {series.name}. Fill it in")
    rows = by_age(tidy, series.name, rows[~is_empty], starts=True)
    require_age_from(tidy, series.name, rows, axes.ages[0])
    require_age_up_to(tidy, series.name, rows, min(_OLD, axes.ages[-1]))
    return rows


def _single_ages(tidy: Tidy, batch: _Batch, axes: Axes) -> Counts:
    """`[series, age]`. A series may end in an open group that is not labelled as one."""
    first, last, counts, q = batch
    if last[-1] == OPEN:
        return _graduated(tidy, batch, axes)
    # For each series, its oldest age group that has anyone, and the counts there and just before.
    top = len(first) - 1 - (counts[:, ::-1] > 0).argmax(axis=1)
    at_top = counts[np.arange(len(counts)), top]
    below_top = counts[np.arange(len(counts)), top - 1]
    outnumbers = (top > 0) & (at_top > below_top) & (below_top > 0)
    is_open = outnumbers & (first[top] >= _YOUNGEST_OPEN) & (first[top] <= VERY_OLD)

    singles = Counts.empty((len(counts), EVERY_AGE))
    for end in np.unique(top[is_open]):
        age = first[end]
        tidy.reading.note(f"read age {age} as {age}+, as it outnumbers the one before")
        chosen = is_open & (top == end)
        ends = np.append(last[:end], OPEN)
        opened = _Batch(first[: end + 1], ends, counts[chosen, : end + 1], q[chosen])
        singles.fill(chosen, _graduated(tidy, opened, axes))
    closed = ~is_open
    if closed.any():
        if last[-1] < min(VERY_OLD, axes.ages[-1]):
            # All those of some age and over cannot be far fewer than those a year younger.
            are_many = at_top[closed].sum() >= 0.9 * below_top[closed].sum()
            cure = "Add them"
            if first[-1] < last[-1] or are_many:
                cure += f", or if the last age stands for all above it, set open_age = {first[-1]}"
            tidy.reading.warn(f"has nobody over {last[-1]}. {cure}")
        singles.fill(closed, _graduated(tidy, _Batch(first, last, counts[closed], q[closed]), axes))
    return singles


def _graduated(tidy: Tidy, batch: _Batch, axes: Axes) -> Counts:
    """`[series, age]`: unknown under the first group, and nobody over a last one that is closed."""
    first, last, counts, q = batch
    ends_open = last[-1] == OPEN
    # The table may have ages over the limit, which are dropped at the end.
    oldest = first[-1] if ends_open else last[-1]
    singles = np.zeros((len(counts), max(EVERY_AGE, oldest + 1)))
    singles[:, : first[0]] = np.nan

    closed = len(first) - 1 if ends_open else len(first)
    if closed > 0:
        edges = np.append(first[:closed], last[closed - 1] + 1)
        singles[:, edges[0] : edges[-1]] = spread_counts(edges, counts[:, :closed].T).T
        if (np.diff(edges) > 1).any():
            tidy.reading.note("graduated age groups to single ages, keeping each group's total")
    if ends_open:
        alive = np.cumprod(1 - q[:, first[-1] : max(_OLDEST, axes.ages[-1])], axis=1)
        alive = np.insert(alive, 0, 1.0, axis=1)
        spread = counts[:, -1:] * alive / alive.sum(axis=1, keepdims=True)
        singles[:, first[-1] : first[-1] + alive.shape[1]] = spread
        _tell_of_open_group(tidy, first[-1], axes)
    return Counts(singles[:, :EVERY_AGE], _loose_groups(first, last, axes))


def _tell_of_open_group(tidy: Tidy, age: int, axes: Axes) -> None:
    span = span_text(age, OPEN)
    tidy.reading.note(f"spread the group {span} by its survival")
    if age < min(_YOUNG_FOR_OPEN, axes.ages[-1]):
        tidy.reading.warn(
            f"does not say how old those aged {span} are, so that is guessed from mortality. Give "
            "age groups up to 85+ or beyond"
        )


def _loose_groups(first: Integers, last: Integers, axes: Axes) -> Integers:
    """`[age]`: the first age of its group, if that is open or very old, or else the age itself."""
    groups = np.arange(EVERY_AGE)
    for start, end in zip(first, last, strict=True):
        if end == OPEN:
            groups[start : max(_OLDEST, axes.ages[-1]) + 1] = start
        elif start >= _STEEP:
            groups[start : end + 1] = start
    return groups
