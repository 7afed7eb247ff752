"""Population tables as persons by single age on each 1 January. What is not known is NaN.

A year's population must not depend on where a study ends. So the counts around the study's years
are used too, as far as they can be read.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.demography.cohorts import (
    back_to_january,
    carried_forward,
    roughly_between,
)
from microsim.demography.counts import VERY_OLD, Counts, counts_by_single_age
from microsim.demography.hazards import Mortality
from microsim.demography.linking import LinkedCounts, has_gaps
from microsim.demography.series import (
    given_years,
    groups_of,
    quietly_in,
    require_same_last_age,
    series_name,
    years_around,
)
from microsim.errors import InputError
from microsim.readers.tidy.result import Tidy
from microsim_kernels.arrays import Floats

#: With this many counts before a study's own, all who are in an open group were seen to reach it.
_EARLIER_COUNTS = 30
#: Two counts that differ by more than twice this yearly growth probably have different units.
_FASTEST_GROWTH = 1.08
#: Migration does not multiply a cohort by more or less than this from one count to the next, unless
#: it is small or very old.
_MOST_GAINED, _LEAST_KEPT = 5.0, 0.13
_FEWEST_CHECKED, _OLDEST_CHECKED = 200, 89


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


def surrounding_years(tidy: Tidy, years: Sequence[int]) -> tuple[list[int], list[int]]:
    """The table's years before and after `years` that help with them, each from the nearest."""
    given = given_years(tidy, "population")
    earlier = [year for year in reversed(given) if year < years[0]][:_EARLIER_COUNTS]
    # Later counts bear only on migration, which is needed only across a gap.
    later = [year for year in given if year > years[-1]] if has_gaps([*earlier, *years]) else []
    return earlier, later


def build_population(
    tidy: Tidy, years: Sequence[int], mortality: Mortality, axes: Axes
) -> dict[int, Floats]:
    """`[group, sex, age]` for each year from the first of the table's `years` to the last."""
    table = _Table(tidy, mortality, axes)
    counts = table.checked_counts(years)
    earlier, later = surrounding_years(tidy, years)
    counts |= table.readable(earlier, years[0], counts[years[0]])
    counts |= table.readable(later, years[-1], counts[years[-1]])

    linked = LinkedCounts(counts, table.q)
    counted = table.on_1_january(linked.split())
    population = {year: counted[year] for year in years}
    if not tidy.reading.built_in:
        for start, end in pairwise(years):
            table.warn_of_a_slip(counted[start], counted[end], start, end)
    if has_gaps(years):
        tidy.reading.note("filled in the years between those given, with smooth migration by age")
        population |= linked.between(counted, range(years[0], years[-1] + 1))
    return population


def rough_population(
    tidy: Tidy, years: Sequence[int], mortality: Mortality, axes: Axes
) -> dict[int, Floats]:
    """For a study of one year, from the one or two counts around it and no others.

    The method of dependants takes only the mix of the sexes from it, for which this is enough.
    """
    table = _Table(tidy, mortality, axes)
    counts = table.checked_counts(years)
    counted = table.on_1_january({year: counts[year].persons for year in years})
    if len(years) == 2:
        start, end = years
        tidy.reading.note("interpolated along cohorts between the years given")
        survival = 1 - table.q(range(start, end))
        elapsed = axes.years[0] - start
        counted[axes.years[0]] = roughly_between(counted[start], counted[end], survival, elapsed)
    return counted


def _jump(first: Counts, second: Counts, span: int, axes: Axes) -> tuple[float, float] | None:
    """The totals of two counts, if they are too far apart to be in the same unit."""
    totals = first.persons[..., axes.ages].sum(), second.persons[..., axes.ages].sum()
    return totals if max(totals) > 2 * _FASTEST_GROWTH**span * min(totals) else None


@dataclass(frozen=True, eq=False)
class _Table:
    """A population table with its mortality. Persons are `[group, sex, age]`, by year."""

    tidy: Tidy
    mortality: Mortality
    axes: Axes

    def q(self, years: Sequence[int]) -> Floats:
        """`[group, year, sex, age]`."""
        groups = len(groups_of(self.tidy, self.axes))
        q = self.mortality.q(years)
        return np.broadcast_to(q, (groups, *q.shape[1:]))

    def counts(self, years: Sequence[int]) -> dict[int, Counts]:
        persons, loose_groups = counts_by_single_age(self.tidy, years, self.q(years), self.axes)
        return {
            year: Counts(persons[:, position], loose_groups[:, position])
            for position, year in enumerate(years)
        }

    def checked_counts(self, years: Sequence[int]) -> dict[int, Counts]:
        """Those that the study needs, held against each other."""
        counts = self.counts(years)
        require_same_last_age(self.tidy, self.axes, years, "population", up_to=VERY_OLD - 1)
        for start, end in pairwise(years):
            if jump := _jump(counts[start], counts[end], end - start, self.axes):
                self.tidy.reading.warn(
                    f"goes from {jump[0]:,.0f} in {start} to {jump[1]:,.0f} in {end}. Check their "
                    "units"
                )
        return counts

    def readable(
        self, years: Iterable[int], beside: int, its_counts: Counts
    ) -> Iterator[tuple[int, Counts]]:
        """The counts of the `years` that lead away from one, up to the first that has a fault.

        The study does not need them, so a fault in one does not stop it.
        """
        for year in years:
            tidy = quietly_in(self.tidy, [beside, year])
            try:
                counts = _Table(tidy, self.mortality, self.axes).counts([year])[year]
                require_same_last_age(tidy, self.axes, [beside, year], "population", VERY_OLD - 1)
            except InputError:
                counts = None
            if counts is None or _jump(its_counts, counts, abs(year - beside), self.axes):
                side = "earlier" if year < beside else "later"
                self.tidy.reading.note(f"left out {year}, which has a fault, and any {side} year")
                return
            yield year, counts
            beside, its_counts = year, counts

    def on_1_january(self, counted: dict[int, Floats]) -> dict[int, Floats]:
        if not any(table.source.mid_year for table in self.tidy.tables):
            return counted
        self.tidy.reading.note("moved mid-year counts back to 1 January, along cohorts")
        return {
            year: back_to_january(persons, self.q([year])[:, 0])
            for year, persons in counted.items()
        }

    def warn_of_a_slip(self, before: Floats, after: Floats, start: int, end: int) -> None:
        """A digit too many or too few in one count would otherwise pass for migration."""
        ages = self.axes.ages[: self.axes.ages_in(0, _OLDEST_CHECKED).stop]
        survivors = carried_forward(before, 1 - self.q(range(start, end)))[-1][..., ages]
        after = after[..., ages]
        is_large = np.fmax(survivors, after) > _FEWEST_CHECKED
        is_odd = (after > _MOST_GAINED * survivors) | (after < _LEAST_KEPT * survivors)
        if not (is_large & is_odd).any():
            return
        cell = group, sex, age = tuple(np.argwhere(is_large & is_odd)[0])
        labels = {"group": groups_of(self.tidy, self.axes)[group], "year": end, "sex": SEXES[sex]}
        self.tidy.reading.warn(
            f"has {after[cell]:,.0f} aged {ages[age]} for {series_name(self.tidy, labels)}, where "
            f"{survivors[cell]:,.0f} would be left of those counted in {start}. The gap is taken "
            "for migration. Check both counts"
        )
