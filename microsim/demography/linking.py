"""A table's counts, linked by their cohorts: for the oldest ages, and for the years in between.

Persons are `[group, sex, age]`, by year in order.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from microsim.demography.cohorts import carried_forward, split_as_cohorts, years_between
from microsim.demography.counts import Counts
from microsim_kernels.arrays import Floats

if TYPE_CHECKING:
    from microsim.demography.net_migration import RateSmoother

#: The split of an open group and the migration into it depend on each other, and are found in turn.
#: Totals cannot tell the two apart in full, so many more rounds would only let them drift.
_ROUNDS = 4


def has_gaps(years: Sequence[int]) -> bool:
    return len(years) <= max(years) - min(years)


class LinkedCounts:
    """`q` gives `[group, year, sex, age]` for some years."""

    def __init__(self, counts: Mapping[int, Counts], q: Callable[[range], Floats]) -> None:
        self._counts = dict(sorted(counts.items()))
        #: From each count but the last to the next.
        self._survival = {start: 1 - q(range(start, end)) for start, end in pairwise(self._counts)}
        self._smoother: RateSmoother | None = None

    def split(self) -> dict[int, Floats]:
        """The counts. Only the first keeps its own guess at the oldest ages."""
        persons = self._split_under(self._survival)
        if has_gaps(list(persons)):
            for _ in range(_ROUNDS):
                persons = self._split_under(self._with_migration(persons))
        return persons

    def between(self, persons: dict[int, Floats], years: range) -> Iterator[tuple[int, Floats]]:
        """Those of some `years` that have no count. `persons` are those of every count."""
        factors = self._with_migration(persons)
        for start, end in pairwise(persons):
            if start in years and end in years:
                filled = years_between(persons[start], persons[end], factors[start])
                yield from zip(range(start + 1, end), filled, strict=True)

    def _split_under(self, factors: Mapping[int, Floats]) -> dict[int, Floats]:
        first = min(self._counts)
        persons = {first: self._counts[first].persons}
        for start, end in pairwise(self._counts):
            arriving = carried_forward(persons[start], factors[start])[-1]
            persons[end] = split_as_cohorts(self._counts[end], arriving)
        return persons

    def _with_migration(self, persons: dict[int, Floats]) -> dict[int, Floats]:
        """Survival times migration, from each count that has a gap before the next."""
        # SciPy is slow to import, and a table with every year does without it.
        from microsim.demography.net_migration import RateSmoother, yearly_factors

        years = list(persons)
        counted = np.stack([persons[year] for year in years[1:]], axis=1)
        survivors = [
            carried_forward(persons[year], self._survival[year])[-1] for year in years[:-1]
        ]
        survived = np.stack(survivors, axis=1)
        self._smoother = self._smoother or RateSmoother(years, counted, survived)
        rates = self._smoother.rates(counted, survived)
        factors = dict(self._survival)
        for position, (start, end) in enumerate(pairwise(years)):
            if end > start + 1:
                migration = yearly_factors(rates[:, position], rates[:, position + 1], end - start)
                factors[start] = factors[start] * migration
        return factors
