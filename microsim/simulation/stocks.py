"""The results that every study has: its people by age and state, and what follows from those."""

from collections.abc import Sequence

import numpy as np

from microsim.axes import Axes
from microsim.keys.specs.common import ScenarioSpec
from microsim.projection.plan import cells_last
from microsim.simulation.expectancies import (
    ProjectedPopulation,
    expected_expectancies,
    simulated_expectancies,
)
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import EXPECTANCIES, STOCKS, STOCKS_BY_AGE
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import count_expected


def expected_stocks(spec: ScenarioSpec, projections: Sequence[ProjectedPopulation]) -> ResultArrays:
    """The stocks and the expectancies of each scenario's projection."""
    axes = spec.study.axes
    _, years, sexes, ages = axes.shape
    stocks = np.empty((len(projections), len(axes.levels), years, sexes, len(axes.states)))
    by_age = np.empty((len(projections), len(axes.levels), years, sexes, ages, len(axes.states)))
    groups = axes.group_levels
    for scenario, projection in enumerate(projections):
        _fill_expected(axes, projection, by_age[scenario, groups], stocks[scenario, groups])
    axes.fill_in_everyone(stocks)
    axes.fill_in_everyone(by_age)
    expectancies = [expected_expectancies(spec, projection) for projection in projections]
    return {
        STOCKS.name: stocks,
        EXPECTANCIES.name: np.array(expectancies),
        STOCKS_BY_AGE.name: by_age,
    }


def simulated_stocks(
    spec: ScenarioSpec, projections: Sequence[ProjectedPopulation], by_age: Floats
) -> ResultArrays:
    """The same of simulated persons `by_age[scenario, level, year, sex, age, state]`."""
    stocks, expectancies = [], []
    for projection, persons in zip(projections, by_age, strict=True):
        stocks.append(np.einsum("gtsai->gtsi", persons))
        expectancies.append(simulated_expectancies(spec, projection, persons))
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
) -> None:
    """Fill `by_age[group, year, sex, age, state]`, and `stocks` with its sum over ages."""
    groups, years, sexes, ages = axes.shape
    rows = groups * years
    count_expected(
        np.ascontiguousarray(projection.sizes).reshape(rows, sexes, ages),
        cells_last(projection.shares).reshape(rows, -1, sexes, ages),
        by_age.reshape(rows, sexes, ages, -1),
        stocks.reshape(rows, sexes, -1),
    )
