"""From persons by age to stocks and to Sullivan's expectancies."""

from collections.abc import Sequence
from itertools import compress
from typing import Protocol

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.keys.spec import ScenarioSpec
from microsim.model.projection import cells_last
from microsim.model.sullivan import expected_years
from microsim.simulation.result_arrays import Labels, ResultArrays, ResultKind
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import count_expected


def _by_year(spec: ScenarioSpec) -> Labels:
    return {"year": spec.study.axes.years, "sex": SEXES}


STOCKS = ResultKind("stocks", lambda spec: _by_year(spec) | {"state": spec.study.states})
STOCKS_BY_AGE = ResultKind(
    "stocks_by_age",
    lambda spec: _by_year(spec) | {"age": spec.study.axes.ages, "state": spec.study.states},
    pooled=True,
)
EXPECTANCIES = ResultKind(
    "expectancies",
    lambda spec: _by_year(spec) | {"age": spec.study.expectancy_ages, "measure": ("le", "dfle")},
)


class Expected(Protocol):
    """A projection by either method, as arrays by `[group, year, sex, age]`."""

    @property
    def sizes(self) -> Floats: ...
    @property
    def shares(self) -> Floats: ...
    @property
    def mortality(self) -> Floats: ...


def _in_states(values: Floats, chosen: Sequence[bool]) -> Floats:
    """The sum of `values[..., state]` over some states, in long loops."""
    total = np.zeros(values.shape[:-1])
    for state in compress(range(len(chosen)), chosen):
        total += values[..., state]
    return total


def _by_level(axes: Axes, values: Floats, sizes: Floats) -> Floats:
    """Each group's values, after their mean. Where there is nobody, groups count alike."""
    if not axes.grouped:
        return values
    weights = sizes + 1e-200
    return np.concatenate([[(values * weights).sum(axis=0) / weights.sum(axis=0)], values])


def _expected(axes: Axes, one: Expected, by_age: Floats, stocks: Floats) -> Floats:
    """Fill the groups' stocks, and return their shares who are not disabled."""
    groups, years, sexes, ages = axes.shape
    tables, healthy = groups * years, np.empty(axes.shape)
    count_expected(
        np.ascontiguousarray(one.sizes).reshape(tables, sexes, ages),
        cells_last(one.shares).reshape(tables, -1, sexes, ages),
        np.array(axes.is_disabled),
        by_age.reshape(tables, sexes, ages, -1),
        stocks.reshape(tables, sexes, -1),
        healthy.reshape(tables, sexes, ages),
    )
    return healthy


def summary(
    spec: ScenarioSpec, projections: Sequence[Expected], simulated: Floats | None = None
) -> ResultArrays:
    """Stocks and expectancies: the expected ones, or those of `simulated` stocks by age.

    The life table is the expected projection's, and so are the shares at an age with nobody in it.
    """
    axes = spec.study.axes
    ages = np.subtract(spec.study.expectancy_ages, axes.ages[0])
    shape = len(projections), len(axes.levels), len(axes.years), len(SEXES)
    stocks, expectancies = np.empty((*shape, len(axes.states))), np.empty((*shape, len(ages), 2))
    # Beside simulated stocks, one scenario's expected ones are needed at a time.
    by_age = np.empty(
        (shape[0] if simulated is None else 1, *shape[1:], len(axes.ages), len(axes.states))
    )
    for scenario, one in enumerate(projections):
        groups = np.s_[axes.grouped :]
        healthy = _expected(
            axes, one, by_age[scenario % len(by_age), groups], stocks[scenario, groups]
        )
        healthy = _by_level(axes, healthy, one.sizes)
        if simulated is not None:
            persons = simulated[scenario]
            stocks[scenario] = np.einsum("gtsai->gtsi", persons)
            unaffected = _in_states(persons, [not disabled for disabled in axes.is_disabled])
            alive = unaffected + _in_states(persons, axes.is_disabled)
            np.divide(unaffected, alive, out=healthy, where=alive > 0)
        q = _by_level(axes, one.mortality, one.sizes)
        expectancies[scenario, ..., 0] = expected_years(q, 1.0, ages)
        expectancies[scenario, ..., 1] = expected_years(q, healthy, ages)
    if simulated is None:
        stocks, simulated = axes.add_up_groups(stocks), axes.add_up_groups(by_age)
    return {STOCKS.name: stocks, EXPECTANCIES.name: expectancies, STOCKS_BY_AGE.name: simulated}
