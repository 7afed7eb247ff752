"""The simulated persons of each cohort, and the probabilities that they meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from microsim import limits
from microsim.errors import InputError
from microsim.model.migration import survival_since_entry
from microsim.model.model import Model
from microsim.model.projection import Projection
from microsim_kernels.arrays import Floats, Integers, Words
from microsim_kernels.moves import Pattern
from microsim_kernels.persons.cohorts import aligned
from microsim_kernels.persons.thresholds import Layout, Pieces, fill_tables


class Cohort(NamedTuple):
    """A group, a sex and a year of birth, known by the positions of the cell where it enters."""

    group: int
    year: int
    sex: int
    age: int


@dataclass(frozen=True, eq=False)
class Sample:
    """`persons` in the first year, entrants at the same rate, and at least one in every cohort."""

    model: Model
    persons: int | Literal["all"]

    @cached_property
    def sizes(self) -> dict[Cohort, int]:
        entering = self.model.entering
        rate = 1.0 if self.persons == "all" else self.persons / entering[:, 0].sum()
        if max(entering[:, 0].sum(), entering.max()) * rate > limits.PERSONS + 1:
            raise InputError(
                f"over {limits.PERSONS:,} persons would be simulated; give fewer persons"
            )
        return {
            cohort: max(round(entering[cohort] * rate), 1)
            for cohort in self.cohorts(slice(0, len(entering)))
        }

    @cached_property
    def layout(self) -> Layout:
        pattern = self.model.transitions.pattern
        return Layout.of(pattern, np.array(self.model.axes.is_disabled)[pattern.states])

    def cohorts(self, groups: slice) -> Iterator[Cohort]:
        _, years, sexes, ages = self.model.axes.shape
        for group, year, sex in product(
            range(groups.start, groups.stop), range(years), range(sexes)
        ):
            for age in range(1 if year else ages):
                yield Cohort(group, year, sex, age)

    def birth_year(self, cohort: Cohort) -> int:
        return self.model.axes.years[cohort.year] - self.model.axes.ages[cohort.age] - 1

    def identity(self, cohort: Cohort) -> int:
        """The cohort's part of the generator's counter, which no other cohort affects."""
        return cohort.group << 16 | self.birth_year(cohort) << 1 | cohort.sex

    def steps(self, cohort: Cohort) -> int:
        """The cells that it goes through within the study's years."""
        _, years, _, ages = self.model.axes.shape
        return min(years - cohort.year, ages - cohort.age)

    @cached_property
    def _numbers(self) -> Floats:
        """`[group, year, sex, age]`: the persons that each cell's cohort entered with."""
        numbers = np.zeros(self.model.axes.shape)
        numbers[tuple(np.array(list(self.sizes)).T)] = list(self.sizes.values())
        return _along_cohorts(numbers)

    @cached_property
    def weights(self) -> Floats:
        """`[group, year, sex, age]`: the real persons that a simulated one stands for, at entry."""
        return _along_cohorts(self.model.entering.copy()) / self._numbers

    def weights_in(self, part: Projection) -> Floats:
        """The weights in a projection's groups, which migration changes from year to year."""
        if not self.model.aligns_population:
            return self.weights[part.groups]
        survivors = self._numbers[part.groups] * survival_since_entry(part.mortality)
        return np.divide(part.sizes, survivors, out=np.zeros_like(survivors), where=survivors > 0)


def _along_cohorts(values: Floats) -> Floats:
    """Fill each cell with the value where its cohort entered."""
    for year in range(1, values.shape[1]):
        values[:, year, :, 1:] = values[:, year - 1, :, :-1]
    return values


def pieces(size: int, most: int) -> Iterator[tuple[int, int]]:
    """The first person and the number of persons of each piece of a cohort."""
    return ((first, min(most, size - first)) for first in range(0, size, most))


@lru_cache(maxsize=4096)
def life_cells(cohort: Cohort, years: int, ages: int) -> tuple[Integers, int, Integers]:
    """The year, sex and age of each 1 January of a life. The last of `years` holds after it."""
    steps = np.arange(ages - cohort.age)
    return np.minimum(cohort.year + steps, years - 1), cohort.sex, cohort.age + steps


class Course(NamedTuple):
    """What a cohort meets over its whole life."""

    pattern: Pattern
    #: `[stage]` at entry, and `[step, move]` from then on.
    shares: Floats
    moves: Floats

    @classmethod
    def of(cls, part: Projection, cohort: Cohort) -> "Course":
        group, moves = cohort.group - part.first_group, part.moves
        lived = moves[group][life_cells(cohort, moves.shape[1], moves.shape[3])]
        return cls(part.pattern, part.stage_shares[(group, *cohort[1:])].copy(), lived[:-1].copy())


def with_tables(some: Pieces) -> Pieces:
    """The pieces, with their tables placed one after another."""
    some["table"] = some["steps"].cumsum() - some["steps"]
    return some


def tables_of(sample: Sample, some: Pieces, chances: Sequence[tuple[Floats, Floats]]) -> Words:
    """The kernel's tables, from each scenario's shares and moves by `[group, year, …, cell]`."""
    tables = aligned(len(chances), some["steps"].sum(), sample.layout.blank.size)
    for (shares, moves), own in zip(chances, tables, strict=True):
        fill_tables(sample.model.transitions.pattern, sample.layout, shares, moves, some, own)
    return tables
