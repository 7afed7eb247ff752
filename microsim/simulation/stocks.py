"""From persons by age to stocks, to age groups and to Sullivan's expectancies."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from microsim.arithmetic import weighted_mean
from microsim.axes import Axes
from microsim.keys.specs.common import ScenarioSpec
from microsim.model.sullivan import expected_years
from microsim.projection.plan import cells_last
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import EXPECTANCIES, STOCKS, STOCKS_BY_AGE
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import count_expected


class ProjectedPopulation(Protocol):
    """A projection by either method. Arrays are `[group, year, sex, age]`, and shares by state."""

    @property
    def sizes(self) -> Floats: ...
    @property
    def shares(self) -> Floats: ...
    @property
    def mortality(self) -> Floats: ...


def expected_stocks(spec: ScenarioSpec, projections: Sequence[ProjectedPopulation]) -> ResultArrays:
    """The stocks and the expectancies of each scenario's projection."""
    axes = spec.study.axes
    _, years, sexes, ages = axes.shape
    stocks = np.empty((len(projections), len(axes.levels), years, sexes, len(axes.states)))
    by_age = np.empty((len(projections), len(axes.levels), years, sexes, ages, len(axes.states)))
    groups = axes.group_levels
    expectancies = []
    for scenario, projection in enumerate(projections):
        healthy = _fill_expected(
            axes, projection, by_age[scenario, groups], stocks[scenario, groups]
        )
        expectancies.append(
            _expectancies(spec, projection, _with_mean(axes, healthy, projection.sizes))
        )
    return {
        STOCKS.name: axes.add_up_groups(stocks),
        EXPECTANCIES.name: np.array(expectancies),
        STOCKS_BY_AGE.name: axes.add_up_groups(by_age),
    }


def simulated_stocks(
    spec: ScenarioSpec, projections: Sequence[ProjectedPopulation], by_age: Floats
) -> ResultArrays:
    """The stocks and the expectancies of persons `by_age[scenario, level, year, sex, age, state]`.

    The life table is the expected projection's, and so are the shares at an age with nobody in it.
    """
    axes = spec.study.axes
    is_healthy = [not is_disabled for is_disabled in axes.is_disabled]
    stocks, expectancies = [], []
    for projection, persons in zip(projections, by_age, strict=True):
        healthy = _sum_of_states(persons, is_healthy)
        living = healthy + _sum_of_states(persons, axes.is_disabled)
        share = _expected_healthy_share(axes, projection)
        np.divide(healthy, living, out=share, where=living > 0)
        stocks.append(np.einsum("gtsai->gtsi", persons))
        expectancies.append(_expectancies(spec, projection, share))
    return {
        STOCKS.name: np.array(stocks),
        EXPECTANCIES.name: np.array(expectancies),
        STOCKS_BY_AGE.name: by_age,
    }


def age_groups(spec: ScenarioSpec, by_age: Floats) -> Floats:
    """`by_age[..., age, state]`, added up over each of the study's age groups."""
    sums = []
    for first_age, last_age in spec.study.spans.values():
        ages = spec.study.axes.ages_in(first_age, last_age)
        sums.append(np.einsum("...ai->...i", by_age[..., ages, :]))
    return np.stack(sums, axis=-2)


def _fill_expected(
    axes: Axes, projection: ProjectedPopulation, by_age: Floats, stocks: Floats
) -> Floats:
    """Fill `by_age[group, year, sex, age, state]`, and `stocks` with its sum over ages.

    Return each cell's share who are not disabled.
    """
    groups, years, sexes, ages = axes.shape
    tables = groups * years
    healthy = np.empty(axes.shape)
    count_expected(
        np.ascontiguousarray(projection.sizes).reshape(tables, sexes, ages),
        cells_last(projection.shares).reshape(tables, -1, sexes, ages),
        np.array(axes.is_disabled),
        by_age.reshape(tables, sexes, ages, -1),
        stocks.reshape(tables, sexes, -1),
        healthy.reshape(tables, sexes, ages),
    )
    return healthy


def _expected_healthy_share(axes: Axes, projection: ProjectedPopulation) -> Floats:
    """`[level, year, sex, age]`: the share who are not disabled."""
    groups, years, sexes, _ = axes.shape
    unused_by_age = np.empty((*axes.shape, len(axes.states)))
    unused_stocks = np.empty((groups, years, sexes, len(axes.states)))
    healthy = _fill_expected(axes, projection, unused_by_age, unused_stocks)
    return _with_mean(axes, healthy, projection.sizes)


def _expectancies(spec: ScenarioSpec, projection: ProjectedPopulation, healthy: Floats) -> Floats:
    """`[level, year, sex, age, measure]`, from each level's share who are not disabled."""
    axes = spec.study.axes
    ages = np.subtract(spec.study.expectancy_ages, axes.ages[0])
    q = _with_mean(axes, projection.mortality, projection.sizes)
    return np.stack([expected_years(q, 1.0, ages), expected_years(q, healthy, ages)], axis=-1)


def _with_mean(axes: Axes, values: Floats, sizes: Floats) -> Floats:
    """`values[group, …]` by level: everyone's mean, and then each group's own."""
    if not axes.grouped:
        return values
    return np.concatenate([weighted_mean(values, sizes)[None], values])


def _sum_of_states(values: Floats, is_chosen: Sequence[bool]) -> Floats:
    """The sum of `values[..., state]` over some states. NumPy's own is slow on so short an axis."""
    total = np.zeros(values.shape[:-1])
    for state, chosen in enumerate(is_chosen):
        if chosen:
            total += values[..., state]
    return total
