"""Entering cohorts followed until all have died, in simulation and in expectation."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.keys.costs import Costs
from microsim.keys.spec import MicrosimulationSpec
from microsim.measures.lifetimes import (
    COST_MEASURES,
    MEASURES,
    Valuation,
    cost_bins,
    cost_measures,
    expected_values,
    lifetime_measures,
    ratio,
    valuation,
)
from microsim.model.projection import Projection
from microsim.simulation.result_arrays import Labels, ResultArrays, ResultKind
from microsim.simulation.sampling import Cohort, Course, Sample
from microsim.simulation.tracing import traced
from microsim_kernels.arrays import Bytes, Flags, Floats, Integers
from microsim_kernels.expected.lifetimes import expect_lives, value_lives
from microsim_kernels.persons.cohorts import Tally


def _by_cohort(spec: MicrosimulationSpec) -> Labels:
    return {"cohort": spec.cohorts, "sex": SEXES}


def _by_state(spec: MicrosimulationSpec) -> Labels:
    return _by_cohort(spec) | {"state": spec.study.axes.reported_states}


LIFETIMES = ResultKind("lifetimes", lambda spec: _by_state(spec) | {"measure": MEASURES})
LIFETIME_YEARS = ResultKind(
    "lifetime_years",
    lambda spec: (
        _by_state(spec) | {"years": (np.arange(2 * len(spec.study.axes.ages)) / 2).tolist()}
    ),
    pooled=True,
)
COSTS = ResultKind("costs", lambda spec: _by_cohort(spec) | {"measure": COST_MEASURES})
#: These make no table: they let the costs of all replications' lives be taken together.
COST_BINS = ResultKind("cost_bins", None, pooled=True)
ANNUITIES = ResultKind("annuities", None)


@dataclass(frozen=True, eq=False)
class Lives:
    """Results are by `[scenario, level, cohort, sex]`, for the cohorts that enter in `years`."""

    sample: Sample
    years: tuple[int, ...]
    costs: Costs | None

    @property
    def axes(self) -> Axes:
        return self.sample.model.axes

    @property
    def _states(self) -> Integers:
        return self.sample.model.transitions.stages.states

    @cached_property
    def _members(self) -> Flags:
        """`[reported state, stage]`."""
        return np.ascontiguousarray(self.axes.membership[:, self._states] > 0)

    @cached_property
    def _worth(self) -> list[Valuation]:
        return [
            valuation(self.costs, self.axes, year, self._states)
            for year in self.years
            if self.costs
        ]

    @cached_property
    def _mix(self) -> Floats:
        """`[group, cohort, sex]`: each group's weight in the total."""
        entering = self.sample.model.entering[..., 0][
            :, np.subtract(self.years, self.axes.years[0])
        ]
        return np.where(entering.any(axis=0), entering, 1.0)

    def _cohort(self, group: int, at: int, sex: int) -> Cohort:
        return Cohort(group, self.years[at] - self.axes.years[0], sex, 0)

    def _courses(self, projections: Sequence[Projection]) -> dict[Cohort, list[Course]]:
        """By scenario. They are small, and are taken from a few groups' moves at a time."""
        years = np.subtract(self.years, self.axes.years[0]).tolist()
        courses: defaultdict[Cohort, list[Course]] = defaultdict(list)
        for part in (part for projection in projections for part in projection.parts()):
            groups = range(part.groups.start, part.groups.stop)
            for group, year, sex in product(groups, years, range(len(SEXES))):
                cohort = Cohort(group, year, sex, 0)
                courses[cohort].append(Course.of(part, cohort))
        return courses

    def _zeros(self, scenarios: int, *more: int) -> Floats:
        return np.zeros((scenarios, len(self.axes.groups), len(self.years), len(SEXES), *more))

    def _by_level(self, means: Floats) -> Floats:
        if not self.axes.grouped:
            return means
        mix = self._mix.reshape(*self._mix.shape, *[1] * (means.ndim - 4))
        total = (means * mix).sum(axis=1, keepdims=True) / mix.sum(axis=0)
        return np.concatenate([total, means], axis=1)

    def _measures(self, half_years: Floats, sums: Floats) -> ResultArrays:
        shares = self._by_level(half_years)
        measures = lifetime_measures(shares, self._by_level(sums), self.axes.ages[0])
        return {LIFETIMES.name: measures, LIFETIME_YEARS.name: shares}

    def expected(self, projections: Sequence[Projection]) -> ResultArrays:
        """The exact values. Percentiles and other measures of the tail of costs have none."""
        scenarios, sets = len(projections), len(self._members)
        half_years = self._zeros(scenarios, sets, 2 * len(self.axes.ages))
        sums, values = self._zeros(scenarios, sets, 2), self._zeros(scenarios, 2)
        courses, steps, stages = self._courses(projections), len(self.axes.ages), len(self._states)
        room = np.empty((2, stages, 2 * steps + 2))
        for cell in product(*map(range, values.shape[:-1])):
            scenario, group, at, sex = cell
            pattern, shares, moves = courses[self._cohort(group, at, sex)][scenario]
            present = np.zeros((steps, stages))
            present[0] = shares
            expect_lives(pattern, moves, self._members, present, room, half_years[cell], sums[cell])
            if self.costs:
                values[cell] = expected_values(present, self._worth[at])
        results = self._measures(half_years, sums)
        if self.costs:
            cost, annuity = np.moveaxis(self._by_level(values), -1, 0)
            results[COSTS.name] = np.full((*cost.shape, len(COST_MEASURES)), np.nan)
            results[COSTS.name][..., :2] = np.stack([cost, ratio(cost, annuity)], axis=-1)
        return results

    def tally(self, scenarios: int) -> Tally:
        """An empty one, for the `PersonCounter` to fill."""
        codes = self.sample.layout.outcomes[:-1] >> 24
        # A state's stages have codes that follow one another, and so do all that are disabled.
        sets = [(codes[own].min(), codes[own].max() + 1) for own in self._members]
        shape = scenarios, len(self.axes.groups) * len(self.years) * len(SEXES), len(sets)
        half_years, sums = (np.zeros((*shape, n), np.int64) for n in (2 * len(self.axes.ages), 2))
        return Tally(np.array(sets, np.uint32), half_years, sums)

    def simulated(
        self,
        projections: Sequence[Projection],
        replication: int,
        seed: int,
        carry_on: Callable[[], None],
        tally: Tally,
    ) -> ResultArrays:
        shape = self._zeros(len(projections)).shape
        half_years, sums = (one.reshape(*shape, *one.shape[2:]) for one in tally[1:])
        sizes = half_years.sum(axis=-1, keepdims=True)
        results = self._measures(half_years / sizes, sums / sizes)
        if not self.costs:
            return results
        courses, costs = self._courses(projections), []
        for at, sex in np.ndindex(len(self.years), len(SEXES)):
            values: list[list[Floats]] = []
            for group in range(len(self.axes.groups)):
                cohort = self._cohort(group, at, sex)
                size = self.sample.sizes[cohort]
                values.append([])
                for _, lives in traced(
                    self.sample, cohort, size, courses[cohort], replication, seed
                ):
                    carry_on()
                    values[-1].append(self._valued(lives, self._worth[at], self.costs))
            costs.append(self._costs(values, self._mix[:, at, sex], self._worth[at], self.costs))
        for name in costs[0]:
            joined = np.stack([one[name] for one in costs], axis=2)
            results[name] = joined.reshape(*joined.shape[:2], -1, len(SEXES), *joined.shape[3:])
        return results

    @staticmethod
    def _valued(histories: Bytes, worth: Valuation, costs: Costs) -> Floats:
        values = np.empty((len(histories), 3, histories.shape[1]))
        for lives, row in zip(histories, values, strict=True):
            value_lives(lives, worth.costs, worth.factors, worth.annuity, costs.cap or 0.0, row)
        return values

    def _costs(
        self, values: list[list[Floats]], mix: Floats, worth: Valuation, costs: Costs
    ) -> ResultArrays:
        """By `[scenario, level]`, from each group's pieces of `[scenario, value, person]`."""
        groups = [np.concatenate(group, axis=-1) for group in values]
        levels = [(group, np.ones(group.shape[-1])) for group in groups]
        if self.axes.grouped:
            sizes = [group.shape[-1] for group in groups]
            levels.insert(0, (np.concatenate(groups, axis=-1), np.repeat(mix / sizes, sizes)))
        # The bins are finest where few groups and cohorts share the room.
        bits = int(np.clip(np.log2(2**13 / (len(levels) * len(self.years))), 6, 9))
        measures: dict[str, Callable[[Floats, Floats], Any]] = {
            COSTS.name: lambda one, weights: cost_measures(one, weights, costs),
            COST_BINS.name: lambda one, weights: cost_bins(one[0], weights, worth, bits),
            ANNUITIES.name: lambda one, weights: np.average(one[2], weights=weights),
        }
        return {
            name: np.swapaxes(
                [[measure(one, weights) for one in level] for level, weights in levels], 0, 1
            )
            for name, measure in measures.items()
        }
