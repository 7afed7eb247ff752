"""How many persons each cohort is simulated with, and how many real ones each stands for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from microsim import limits
from microsim.arithmetic import ratio
from microsim.errors import InputError
from microsim.model.migration import survival_since_entry
from microsim.model.model import Model
from microsim.projection.projection import Projection, without_cells
from microsim_kernels.arrays import Floats
from microsim_kernels.persons.thresholds import TableLayout

#: Where a cohort's identity has its year of birth and its group. Its sex is the lowest bit.
_BIRTH_YEAR_SHIFT, _GROUP_SHIFT = 1, 16


class Cohort(NamedTuple):
    """A group, a sex and a year of birth, known by the positions of the cell where it enters.

    It enters in the first year or at the first age.
    """

    group: int
    year: int
    sex: int
    age: int


@dataclass(frozen=True, eq=False)
class PersonSample:
    """`persons` in the first year, entrants at the same rate, and at least one in every cohort."""

    model: Model
    persons: int | Literal["all"]

    @cached_property
    def sizes(self) -> dict[Cohort, int]:
        """The simulated persons of every cohort."""
        entering = self.model.entering
        in_first_year = entering[:, 0].sum()
        rate = 1.0 if self.persons == "all" else self.persons / in_first_year
        # The 1 allows for rounding, when just as many are asked for as may be.
        if max(in_first_year, entering.max()) * rate > limits.PERSONS + 1:
            raise InputError(
                f"over {limits.PERSONS:,} persons would be simulated; give fewer persons"
            )
        all_groups = slice(0, len(entering))
        return {
            cohort: max(round(entering[cohort] * rate), 1) for cohort in self.cohorts(all_groups)
        }

    @cached_property
    def layout(self) -> TableLayout:
        """That of the kernel's tables for these persons."""
        pattern = self.model.transitions.pattern
        return TableLayout.of(pattern, np.array(self.model.axes.is_disabled)[pattern.states])

    def cohorts(self, groups: slice) -> Iterator[Cohort]:
        _, years, sexes, ages = self.model.axes.shape
        for group, year, sex in product(
            range(groups.start, groups.stop), range(years), range(sexes)
        ):
            entry_ages = range(ages) if year == 0 else [0]
            for age in entry_ages:
                yield Cohort(group, year, sex, age)

    def birth_year(self, cohort: Cohort) -> int:
        """Ages are those of 1 January, when that year's birthday is still to come."""
        return self.model.axes.years[cohort.year] - self.model.axes.ages[cohort.age] - 1

    def identity(self, cohort: Cohort) -> int:
        """The cohort's part of the generator's counter, which no other cohort affects."""
        birth_year = self.birth_year(cohort)
        return (cohort.group << _GROUP_SHIFT) | (birth_year << _BIRTH_YEAR_SHIFT) | cohort.sex

    def steps(self, cohort: Cohort) -> int:
        """The cells that it goes through within the study's years."""
        _, years, _, ages = self.model.axes.shape
        return min(years - cohort.year, ages - cohort.age)

    @cached_property
    def _sizes_by_cell(self) -> Floats:
        """`[group, year, sex, age]`: the simulated persons that each cell's cohort entered with."""
        entering = np.zeros(self.model.population.shape)
        for cohort, size in self.sizes.items():
            entering[cohort] = size
        return _along_cohorts(entering)

    @cached_property
    def weights(self) -> Floats:
        """`[group, year, sex, age]`: the real persons that a simulated one stands for, at entry."""
        return ratio(_along_cohorts(self.model.entering), self._sizes_by_cell, if_empty=0.0)

    def weights_in(self, part: Projection) -> Floats:
        """The weights in a projection's groups, through any follow-up. Migration changes them."""
        if not self.model.aligns_population:
            return self.weights[part.groups]
        sizes = without_cells(part.cohorts.sizes)
        q = without_cells(part.cohorts.mortality[:, : sizes.shape[1]])
        survivors = self._sizes_by_cell[part.groups] * survival_since_entry(q)
        return ratio(sizes, survivors, if_empty=0.0)


def _along_cohorts(at_entry: Floats) -> Floats:
    """`[group, year, sex, age]`: in each cell, the value where its cohort entered."""
    values = at_entry.copy()
    for year in range(1, values.shape[1]):
        values[:, year, :, 1:] = values[:, year - 1, :, :-1]
    return values


def split_persons(persons: int, most: int) -> Iterator[tuple[int, int]]:
    """The first person and the number of persons of each piece of a cohort."""
    for first_person in range(0, persons, most):
        yield first_person, min(most, persons - first_person)
