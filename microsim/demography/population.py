"""Population tables as persons by single age on each 1 January. What is not known is NaN."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from microsim.axes import Axes
from microsim.demography.cohorts import back_to_january, years_between
from microsim.demography.counts import VERY_OLD, counts_by_single_age
from microsim.demography.hazards import Mortality
from microsim.demography.series import given_years, groups_of, require_same_last_age, years_around
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats

#: Two counts that differ by more than twice this yearly growth probably have different units.
_FASTEST_GROWTH = 1.08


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


def build_population(
    tidy: Tidy, years: Sequence[int], mortality: Mortality, axes: Axes
) -> dict[int, Floats]:
    """`[group, sex, age]` for each year from the first of the table's `years` to the last."""
    groups = len(groups_of(tidy, axes))
    q = mortality.q(range(years[0], years[-1] + 1))
    if len(q) not in (1, groups):
        # Mortality is by group, and the population is for all of them together.
        q = q.mean(axis=0, keepdims=True)
    q_in_years = q[:, np.subtract(years, years[0])]
    q_in_years = np.broadcast_to(q_in_years, (groups, *q_in_years.shape[1:]))

    counts = counts_by_single_age(tidy, years, q_in_years, axes)
    if any(table.source.mid_year for table in tidy.tables):
        tidy.reading.note("moved mid-year counts back to 1 January, along cohorts")
        counts = back_to_january(counts, q_in_years)
    require_same_last_age(tidy, axes, years, "population", up_to=VERY_OLD - 1)

    population = {year: counts[:, index] for index, year in enumerate(years)}
    for start, end in pairwise(years):
        _warn_of_jump(tidy, population, start, end, axes.ages)
        if end > start + 1:
            tidy.reading.note("interpolated along cohorts between the years given")
            q_between = q[:, start - years[0] : end - years[0]]
            between = years_between(population[start], population[end], q_between)
            population.update(zip(range(start + 1, end), between, strict=True))
    return population


def _warn_of_jump(
    tidy: Tidy, population: dict[int, Floats], start: int, end: int, ages: range
) -> None:
    before = population[start][..., ages].sum()
    after = population[end][..., ages].sum()
    if max(before, after) > 2 * _FASTEST_GROWTH ** (end - start) * min(before, after):
        tidy.reading.warn(
            f"goes from {before:,.0f} in {start} to {after:,.0f} in {end}. Check their units"
        )
