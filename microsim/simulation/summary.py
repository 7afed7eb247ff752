"""From persons by age to stocks and to Sullivan's expectancies."""

from collections.abc import Sequence
from itertools import compress
from typing import Protocol

import numpy as np

from microsim.inputs.spec import ScenarioSpec
from microsim.model.axes import SEXES, Axes, Floats
from microsim.model.sullivan import expected_years
from microsim.simulation.outcome import Labels, Outcome, Result


def _by_year(spec: ScenarioSpec) -> Labels:
    return {"year": spec.study.axes.years, "sex": SEXES}


STOCKS = Result("stocks", lambda spec: _by_year(spec) | {"state": spec.study.states})
STOCKS_BY_AGE = Result(
    "stocks_by_age",
    lambda spec: _by_year(spec) | {"age": spec.study.axes.ages, "state": spec.study.states},
    pooled=True,
)
EXPECTANCIES = Result(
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


def stocks_by_age(axes: Axes, projections: Sequence[Expected]) -> Floats:
    stocks = np.empty((len(projections), len(axes.levels), *axes.shape[1:], len(axes.states)))
    for one, levels in zip(projections, stocks, strict=True):
        shares = one.shares
        for state in range(len(axes.states)):
            np.multiply(one.sizes, shares[..., state], out=levels[axes.grouped :, ..., state])
    return axes.add_up_groups(stocks)


def summary(
    spec: ScenarioSpec, projections: Sequence[Expected], simulated: Floats | None = None
) -> Outcome:
    """Stocks and expectancies: the expected ones, or those of `simulated` stocks by age.

    The life table is the expected projection's, and so are the shares at an age with nobody in it.
    """
    axes, stocks = spec.study.axes, []
    able = [not disabled for disabled in axes.flags]
    ages = np.subtract(spec.study.expectancy_ages, axes.ages[0])
    expectancies = np.empty((len(projections), len(axes.levels), *axes.shape[1:3], len(ages), 2))
    for scenario, one in enumerate(projections):
        shares, sizes = one.shares, one.sizes
        healthy = _by_level(axes, _in_states(shares, able), sizes)
        if simulated is None:
            stocks.append(axes.with_total(np.einsum("gtsa,gtsai->gtsi", sizes, shares)))
        else:
            persons = simulated[scenario]
            stocks.append(np.einsum("gtsai->gtsi", persons))
            unaffected = _in_states(persons, able)
            alive = unaffected + _in_states(persons, axes.flags)
            np.divide(unaffected, alive, out=healthy, where=alive > 0)
        q = _by_level(axes, one.mortality, sizes)
        expectancies[scenario, ..., 0] = expected_years(q, 1.0, ages)
        expectancies[scenario, ..., 1] = expected_years(q, healthy, ages)
    return {STOCKS.name: np.array(stocks), EXPECTANCIES.name: expectancies}
