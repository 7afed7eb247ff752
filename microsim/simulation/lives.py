"""Entering cohorts followed until all have died, in simulation and in expectation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from microsim.measures.lifetimes import (
    COST_MEASURES,
    Valuation,
    cost_measures,
    expected_values,
    lifetime_measures,
    ratio,
    valuation,
)
from microsim.model.axes import SEXES, Axes, Floats
from microsim.model.costs import Costs
from microsim.model.projection import Projection
from microsim.simulation.sampling import Cohort, Sample, arrivals_of, pieces, thresholds_of
from microsim_kernels.compiling import Bytes
from microsim_kernels.lives import expect_lives, tally_lives, value_lives
from microsim_kernels.persons import trace_states

#: Lives traced at a time: their histories then stay in the processor's second cache.
_PIECE = 4096


def traced(
    sample: Sample,
    cohort: Cohort,
    number: int,
    projections: Sequence[Projection],
    replication: int,
    seed: int,
) -> Iterator[tuple[int, Bytes]]:
    """A cohort's first lives in pieces: a first person, and `[scenario, step, person]`."""
    arrivals = [arrivals_of(projection, cohort) for projection in projections]
    thresholds, flags = thresholds_of(arrivals), sample.model.axes.flags
    for first, size in pieces(number, _PIECE):
        histories = np.empty((len(arrivals), len(arrivals[0]), size), np.uint8)
        trace_states(
            thresholds, sample.identity(cohort), first, replication, seed, flags, histories
        )
        yield first, histories


@dataclass(frozen=True, eq=False)
class Lives:
    """Results are by `[scenario, level, cohort, sex]`, for the cohorts that enter in `years`."""

    sample: Sample
    years: tuple[int, ...]
    costs: Costs | None

    @property
    def axes(self) -> Axes:
        return self.sample.model.axes

    @cached_property
    def _sets(self) -> Bytes:
        bits = self.axes.membership * 2 ** np.arange(len(self.axes.states))
        sets: Bytes = bits.sum(axis=1).astype(np.uint8)
        return sets

    @cached_property
    def _worth(self) -> list[Valuation]:
        return [valuation(self.costs, self.axes, year) for year in self.years if self.costs]

    @cached_property
    def _mix(self) -> Floats:
        """`[group, cohort, sex]`: each group's weight in the total."""
        entering = self.sample.model.entering[..., 0][
            :, np.subtract(self.years, self.axes.years[0])
        ]
        return np.where(entering.any(axis=0), entering, 1.0)

    def _cohorts(self, at: int, sex: int) -> list[Cohort]:
        year = self.axes.years.index(self.years[at])
        return [Cohort(group, year, sex, 0) for group in range(len(self.axes.groups))]

    def _zeros(self, scenarios: int, *more: int) -> Floats:
        return np.zeros((scenarios, len(self.axes.groups), len(self.years), len(SEXES), *more))

    def _by_level(self, means: Floats) -> Floats:
        if not self.axes.grouped:
            return means
        mix = self._mix.reshape(*self._mix.shape, *[1] * (means.ndim - 4))
        total = (means * mix).sum(axis=1, keepdims=True) / mix.sum(axis=0)
        return np.concatenate([total, means], axis=1)

    def _measures(self, half_years: Floats, sums: Floats) -> dict[str, Floats]:
        shares = self._by_level(half_years)
        measures = lifetime_measures(shares, self._by_level(sums), self.axes.ages[0])
        return {"lifetimes": measures, "lifetime_years": shares}

    def expected(self, projections: Sequence[Projection]) -> dict[str, Floats]:
        """The exact values. Percentiles and other measures of the tail of costs have none."""
        scenarios, sets = len(projections), len(self._sets)
        half_years = self._zeros(scenarios, sets, 2 * len(self.axes.ages))
        sums, values = self._zeros(scenarios, sets, 2), self._zeros(scenarios, 2)
        for cell in product(*map(range, values.shape[:-1])):
            scenario, group, at, sex = cell
            arrivals = arrivals_of(projections[scenario], self._cohorts(at, sex)[group])
            expect_lives(arrivals, self._sets, self.axes.flags, half_years[cell], sums[cell])
            if self.costs:
                values[cell] = expected_values(arrivals, self._worth[at])
        results = self._measures(half_years, sums)
        if self.costs:
            cost, annuity = np.moveaxis(self._by_level(values), -1, 0)
            results["costs"] = np.full((*cost.shape, len(COST_MEASURES)), np.nan)
            results["costs"][..., :2] = np.stack([cost, ratio(cost, annuity)], axis=-1)
        return results

    def simulated(
        self,
        projections: Sequence[Projection],
        replication: int,
        seed: int,
        carry_on: Callable[[], None],
    ) -> dict[str, Floats]:
        scenarios, sets = len(projections), len(self._sets)
        half_years = self._zeros(scenarios, sets, 2 * len(self.axes.ages)).astype(np.int64)
        sums, sizes = self._zeros(scenarios, sets, 2).astype(np.int64), self._zeros(1, 1, 1)
        costs = np.empty((scenarios, len(self.axes.levels), *sums.shape[2:4], len(COST_MEASURES)))
        for at, sex in np.ndindex(len(self.years), len(SEXES)):
            values: list[list[Floats]] = []
            for group, cohort in enumerate(self._cohorts(at, sex)):
                size = sizes[0, group, at, sex] = self.sample.sizes[cohort]
                values.append([])
                for _, histories in traced(
                    self.sample, cohort, size, projections, replication, seed
                ):
                    carry_on()
                    for scenario, lives in enumerate(histories):
                        cell = scenario, group, at, sex
                        tally_lives(lives, self._sets, half_years[cell], sums[cell])
                    if self.costs:
                        values[-1].append(self._valued(histories, self._worth[at], self.costs))
            if self.costs:
                costs[:, :, at, sex] = self._cost_measures(
                    values, self._mix[:, at, sex], self.costs
                )
        results = self._measures(half_years / sizes, sums / sizes)
        return results | {"costs": costs} if self.costs else results

    @staticmethod
    def _valued(histories: Bytes, worth: Valuation, costs: Costs) -> Floats:
        values = np.empty((len(histories), 3, histories.shape[-1]))
        for lives, row in zip(histories, values, strict=True):
            value_lives(lives, worth.costs, worth.factors, worth.annuity, costs.cap or 0.0, row)
        return values

    def _cost_measures(self, values: list[list[Floats]], mix: Floats, costs: Costs) -> Floats:
        """`[scenario, level, measure]` from each group's pieces of `[scenario, value, person]`."""
        groups = [np.concatenate(group, axis=-1) for group in values]
        levels = [(group, np.ones(group.shape[-1])) for group in groups]
        if self.axes.grouped:
            sizes = [group.shape[-1] for group in groups]
            levels.insert(0, (np.concatenate(groups, axis=-1), np.repeat(mix / sizes, sizes)))
        measures = [
            [cost_measures(one, weights, costs) for one in level] for level, weights in levels
        ]
        return np.swapaxes(measures, 0, 1)
