"""Population tables as persons by single age on each 1 January. What is not known is NaN."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from microsim.axes import SEXES, Axes
from microsim.demography.graduation import spread_counts
from microsim.demography.mortality import EVERY_AGE, Mortality
from microsim.demography.series import (
    by_age,
    each_series,
    given_years,
    groups_of,
    require_ages,
    require_alike,
    row_numbers,
    years_around,
)
from microsim.labels import OPEN, span_text
from microsim.readers.tidy.table import Tidy
from microsim_kernels.arrays import Floats, Integers

#: An open age group is spread up to this age, or the study's last if that is higher.
_OLDEST = 110
#: A table without an open group must reach this age.
_OLD = 89


def population_years(tidy: Tidy, axes: Axes) -> list[int]:
    """The table's years that bear on the study."""
    frame = tidy.frame
    tidy.refuse(frame[frame["year"] != frame["year_end"]], "a population has one date; give a year")
    years = years_around(given_years(tidy, "population"), axes.years[0], axes.years[-1])
    if years[0] > axes.years[0]:
        raise tidy.error(
            f"starts in {years[0]}, after the study's first year, {axes.years[0]}. "
            f"Set study.first_year = {years[0]}"
        )
    return years


def _age_groups(tidy: Tidy, name: str, rows: pd.DataFrame, axes: Axes) -> pd.DataFrame:
    """A series' rows that are read, by age, each with its place `at` among those given."""
    rows = rows.assign(at=range(len(rows)))
    empty = rows["population"].isna()
    oldest = rows["age"][~empty].max()
    tidy.refuse(
        rows[empty & rows["age"].between(axes.ages[0], oldest)], "has no population. Fill it in"
    )
    if empty.all():
        raise tidy.error(f"has no population for {name}. Fill it in")
    rows = by_age(tidy, name, rows[~empty], starts=True)
    require_ages(tidy, name, rows, axes.ages[0], min(_OLD, axes.ages[-1]))
    return rows


def _single_ages(
    tidy: Tidy, first: Integers, last: Integers, counts: Floats, q: Floats, axes: Axes
) -> Floats:
    """`[series, age]` from the `counts[series, age group]` of series that have the same groups."""
    top = len(first) - 1 - (counts[:, ::-1] > 0).argmax(axis=1)
    at_top, below = (counts[np.arange(len(counts)), at] for at in (top, top - 1))
    heaped = (first[top] >= 85) & (first[top] <= 100) & (top > 0) & (at_top > below) & (below > 0)
    singles = np.zeros((len(counts), max(EVERY_AGE, *first + 1, *last[last != OPEN] + 1)))
    if last[-1] != OPEN and heaped.any():
        for end in np.unique(top[heaped]):
            tidy.reading.note(
                f"read age {first[end]} as {first[end]}+, as it outnumbers the one before"
            )
            some, ends = heaped & (top == end), np.append(last[:end], OPEN)
            singles[some, :EVERY_AGE] = _single_ages(
                tidy, first[: end + 1], ends, counts[some, : end + 1], q[some], axes
            )
        if not heaped.all():
            rest = _single_ages(tidy, first, last, counts[~heaped], q[~heaped], axes)
            singles[~heaped, :EVERY_AGE] = rest
        return singles[:, :EVERY_AGE]
    if last[-1] < min(100, axes.ages[-1]):
        # All those of some age and over cannot be far fewer than those a year younger.
        could_be_open = first[-1] < last[-1] or at_top.sum() >= 0.9 * below.sum()
        hint = f", or if the last age stands for all above it, set open_age = {first[-1]}"
        tidy.reading.warn(f"has nobody over {last[-1]}. Add them{hint * bool(could_be_open)}")

    singles[:, : first[0]] = np.nan
    closed = len(first) - (last[-1] == OPEN)
    if closed:
        edges = np.append(first[:closed], last[closed - 1] + 1)
        singles[:, edges[0] : edges[-1]] = spread_counts(edges, counts[:, :closed].T).T
        if (np.diff(edges) > 1).any():
            tidy.reading.note("graduated age groups to single ages, keeping each group's total")
    if last[-1] == OPEN:
        alive = np.cumprod(1 - q[:, first[-1] : max(_OLDEST, axes.ages[-1])], axis=1)
        alive = np.insert(alive, 0, 1.0, axis=1)
        spread = counts[:, -1:] * alive / alive.sum(axis=1, keepdims=True)
        singles[:, first[-1] : first[-1] + alive.shape[1]] = spread
        tidy.reading.note(f"spread the group {span_text(first[-1], OPEN)} by its survival")
    return singles[:, :EVERY_AGE]


def _counts(tidy: Tidy, years: Sequence[int], q: Floats, axes: Axes) -> Floats:
    """`[group, year, sex, age]`, with `q` in that shape. Series with the same ages go together."""
    values = tidy.frame["population"].to_numpy()
    shapes = np.column_stack([tidy.frame["age"], tidy.frame["age_end"], np.isnan(values)])
    alike = defaultdict(list)
    for series in row_numbers(tidy, axes, years):
        alike[shapes[series[2]].tobytes()].append(series)
    counts = np.empty(q.shape)
    for members in alike.values():
        positions, names, rows = zip(*members, strict=True)
        groups, at = (
            _age_groups(tidy, names[0], tidy.frame.iloc[rows[0]], axes),
            np.array(positions),
        )
        first, last, read = (groups[name].to_numpy() for name in ("age", "age_end", "at"))
        given = values[np.array(rows)[:, read]]
        counts[*at.T] = _single_ages(tidy, first, last, given, q[*at.T], axes)
    if any(table.source.mid_year for table in tidy.tables):
        tidy.reading.note("moved mid-year counts back to 1 January, along cohorts")
        counts = (counts + _older(counts, -1, 0.0)) / 2 / np.sqrt(np.maximum(1 - q, 0.1))
    return counts


def _older(persons: Floats, years: int, fill: float = np.nan) -> Floats:
    """The same cohorts by their age some years later (or, for a negative number, earlier)."""
    moved = np.full_like(persons, fill)
    kept = max(EVERY_AGE - abs(years), 0)
    if years >= 0:
        moved[..., EVERY_AGE - kept :] = persons[..., :kept]
    else:
        moved[..., :kept] = persons[..., EVERY_AGE - kept :]
    return moved


def _between(start: Floats, end: Floats, q: Floats) -> list[Floats]:
    """The years between two counts, along cohorts, `q[pool, year, sex, age]` being those crossed.

    Each cohort is survived from the first count, and its gap to the second (migration, mostly)
    builds up evenly. Those too young for the first count are taken back from the second.
    """
    span = q.shape[1]
    forward, backward = [start], [end]
    for step in range(span):
        forward.append(_older(forward[-1] * (1 - q[:, step]), 1))
        backward.insert(0, _older(backward[0], -1) / np.maximum(1 - q[:, span - 1 - step], 1e-3))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = end / forward[-1]
    # Counts of centenarians come from open groups, and say little about their cohorts.
    ratio[..., 100:] = ratio[..., 99:100]
    ratio = np.where(np.isfinite(ratio), ratio, 1.0)
    years = []
    for step in range(1, span):
        gap = _older(ratio, step - span, 1.0)
        gap[..., 100 - span + step :] = ratio[..., -1:]
        persons = forward[step] * (1 + (gap - 1) * step / span)
        years.append(np.where(np.isnan(persons), backward[step], persons))
    return years


def build_population(
    tidy: Tidy, years: Sequence[int], mortality: Mortality, axes: Axes
) -> dict[int, Floats]:
    """`[group, sex, age]` for each year from the first of the table's `years` to the last."""
    groups = len(groups_of(tidy, axes))
    q = mortality.q(range(years[0], years[-1] + 1))
    q = q if len(q) in (1, groups) else q.mean(axis=0, keepdims=True)
    risks = q[:, np.subtract(years, years[0])]
    counts = _counts(tidy, years, np.broadcast_to(risks, (groups, *risks.shape[1:])), axes)
    require_alike(tidy, axes, years, "population", 99)
    population = {year: counts[:, at] for at, year in enumerate(years)}
    for start, end in pairwise(years):
        before, after = (population[year][..., axes.ages].sum() for year in (start, end))
        if max(before, after) > 2 * 1.08 ** (end - start) * min(before, after):
            tidy.reading.warn(
                f"goes from {before:,.0f} in {start} to {after:,.0f} in {end}. Check their units"
            )
        if end > start + 1:
            tidy.reading.note("interpolated along cohorts between the years given")
            crossed = q[:, start - years[0] : end - years[0]]
            population |= enumerate(
                _between(population[start], population[end], crossed), start + 1
            )
    return population


def survive(persons: Floats, q: Floats, youngest: int) -> Floats:
    """A year later, without migration. Those too young for the mortality table become unknown."""
    return _older(np.where(np.arange(EVERY_AGE) >= youngest, persons * (1 - q), np.nan), 1)


def entry_age(tidy: Tidy, axes: Axes) -> int:
    """The age at which a table counts its entrants: its own, or the study's first."""
    if "age" not in tidy.keys:
        return axes.ages[0]
    frame, age = tidy.frame, int(tidy.frame["age"].min())
    wrong = frame[(frame["age_end"] != age) | (age > axes.ages[0])]
    tidy.refuse(wrong, f"entrants must all be of one age, study.first_age ({axes.ages[0]}) or less")
    if age < axes.ages[0]:
        tidy.reading.note(f"survived from age {age} to {axes.ages[0]}, without migration")
    return age


def build_entrants(tidy: Tidy, years: range, axes: Axes) -> Floats:
    """`[group, year, sex]`. Sums over several years are graduated, and lone years interpolated."""
    tidy.refuse(tidy.frame[tidy.frame["entrants"].isna()], "has no entrants. Fill it in")
    entrants = np.empty((len(groups_of(tidy, axes)), len(years), len(SEXES)))
    every = {*tidy.frame["year"]}
    for (group, sex), name, series in each_series(tidy, axes):
        rows = series.sort_values("year")
        first, last = rows["year"].to_numpy(), rows["year_end"].to_numpy()
        counts = rows["entrants"].to_numpy()
        lacking = every - {*first} or {
            year for year in (years[0], years[-1]) if not first[0] <= year <= last[-1]
        }
        if lacking:
            raise tidy.error(
                f"for {name}, the year {min(lacking)} is missing. Add it"
                + ("" if every - {*first} else ", or change the study's years")
            )
        if (first != last).any():
            tidy.refuse(
                rows[1:][first[1:] != last[:-1] + 1], "must start as the period before ends"
            )
            tidy.reading.note("graduated periods to single years, keeping each period's total")
            counts = spread_counts(np.append(first, last[-1] + 1), counts)
            first = np.arange(first[0], last[-1] + 1)
        elif (np.diff(first) > 1).any():
            tidy.reading.note("interpolated linearly between the years given")
        entrants[group, :, sex] = np.interp(years, first, counts)
    return entrants
