"""The simulated persons of each cohort, and the probabilities that they meet."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from microsim import limits
from microsim.errors import InputError
from microsim.model.axes import SEXES, Floats, Integers
from microsim.model.projection import Model, Projection
from microsim_kernels.compiling import Words
from microsim_kernels.persons import PADDING
from microsim_kernels.thresholds import fill_thresholds

#: Persons in one call of the kernel: a few hundredths of a second, so that Ctrl-C is heard.
_CALL = 2**21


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
        cells = (Cohort(*cell) for cell in np.ndindex(entering.shape))
        return {
            cohort: max(round(entering[cohort] * rate), 1)
            for cohort in cells
            if cohort.year == 0 or cohort.age == 0
        }

    def birth_year(self, cohort: Cohort) -> int:
        return self.model.axes.years[cohort.year] - self.model.axes.ages[cohort.age] - 1

    def identity(self, cohort: Cohort) -> int:
        """The cohort's part of the generator's counter, which no other cohort affects."""
        return cohort.group << 16 | self.birth_year(cohort) << 1 | cohort.sex

    def _steps(self, cohort: Cohort) -> int:
        _, years, _, ages = self.model.axes.shape
        return min(years - cohort.year, ages - cohort.age)

    @property
    def stride(self) -> int:
        """From a cell to the one a year later and a year older."""
        return len(SEXES) * len(self.model.axes.ages) + 1

    @cached_property
    def reach(self) -> tuple[bool, ...]:
        """The `reach` of `count_states`. Calibration and draws allow no new move but staying."""
        living = self.model.transitions.given[..., :-1]
        allowed = living.sum(axis=(0, 1, 2)) + np.eye(living.shape[-1])
        return (True,) * max(int(np.ptp(np.flatnonzero(row))) + 1 for row in allowed)

    @cached_property
    def weights(self) -> Floats:
        """`[group, year, sex, age]`: the real persons that a simulated one stands for."""
        weights = np.empty(self.model.axes.shape)
        for cohort, size in self.sizes.items():
            steps = np.arange(self._steps(cohort))
            cells = cohort.group, cohort.year + steps, cohort.sex, cohort.age + steps
            weights[cells] = self.model.entering[cohort] / size
        return weights

    @cached_property
    def calls(self) -> list[Integers]:
        """The `cohorts` argument of each call of `count_states`."""
        calls: list[list[tuple[int, ...]]] = []
        load = _CALL
        for cohort, size in self.sizes.items():
            cell = int(np.ravel_multi_index(cohort, self.model.axes.shape))
            for first, number in pieces(size, _CALL):
                if load + number > _CALL:
                    calls.append([])
                    load = 0
                calls[-1].append((self.identity(cohort), cell, self._steps(cohort), first, number))
                load += number
        return [np.array(call, np.int64) for call in calls]


def pieces(size: int, most: int) -> Iterator[tuple[int, int]]:
    """The first person and the number of persons of each piece of a cohort."""
    return ((first, min(most, size - first)) for first in range(0, size, most))


def arrivals_by_cell(projection: Projection) -> Floats:
    """`[group, year, sex, age, from, to]`: the chance of each living state, given last year's."""
    arrivals = np.empty(projection.matrices[..., :-1].shape)
    arrivals[:, 1:, :, 1:] = projection.matrices[:, :-1, :, :-1, :, :-1]
    arrivals[:, 0] = projection.shares[:, 0, :, :, None]
    arrivals[:, :, :, 0] = projection.shares[:, :, :, 0, None]
    return arrivals


@lru_cache(maxsize=4096)
def _path(shape: tuple[int, ...], cohort: Cohort) -> Integers:
    """The cell that each step of a life starts from. The last year's hold after it."""
    steps = np.maximum(np.arange(shape[-1] - cohort.age) - 1, 0)
    cells = cohort.group, cohort.year + steps, cohort.sex, cohort.age + steps
    return np.asarray(np.ravel_multi_index(cells, shape, mode="clip"))


def arrivals_of(projection: Projection, cohort: Cohort) -> Floats:
    """`[step, from, to]` for a cohort's whole life, from its entry."""
    matrices = projection.matrices.reshape(-1, *projection.matrices.shape[-2:])
    arrivals = matrices.take(_path(projection.sizes.shape, cohort), axis=0)[..., :-1].copy()
    arrivals[0] = projection.shares[cohort]
    return arrivals


def thresholds_of(arrivals: list[Floats]) -> Words:
    """Each scenario's arrivals as the flat, padded thresholds that the kernels take."""
    states = arrivals[0].shape[-1]
    cells = arrivals[0].size // states**2
    flat = np.zeros(len(arrivals) * cells * (states + 1) ** 2 + PADDING, np.uint32)
    for chances, table in zip(
        arrivals, flat[:-PADDING].reshape(-1, cells, states + 1, states + 1), strict=True
    ):
        fill_thresholds(chances.reshape(cells, states, states), table)
    return flat
