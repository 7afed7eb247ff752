"""Sullivan's expectancies of a projection's people, or of its simulated persons."""

from typing import Protocol

import numpy as np

from microsim.arithmetic import ratio, weighted_mean
from microsim.axes import Axes
from microsim.keys.specs.common import ScenarioSpec
from microsim.model.sullivan import expected_years
from microsim_kernels.arrays import Floats


class ProjectedPopulation(Protocol):
    """A projection by either method. Arrays are `[group, year, sex, age]`, and shares by state."""

    @property
    def sizes(self) -> Floats: ...
    @property
    def shares(self) -> Floats: ...
    @property
    def mortality(self) -> Floats: ...


def expected_expectancies(spec: ScenarioSpec, projection: ProjectedPopulation) -> Floats:
    """`[level, year, sex, age, measure]`."""
    return _expectancies(spec, projection, _expected_healthy_share(spec.study.axes, projection))


def simulated_expectancies(
    spec: ScenarioSpec, projection: ProjectedPopulation, persons: Floats
) -> Floats:
    """The same, with the shares of `persons[level, year, sex, age, state]`.

    The life table is the expected projection's, and so are the shares at an age with nobody in it.
    """
    axes = spec.study.axes
    healthy = _sum_of_states(persons, axes, disabled=False)
    living = healthy + _sum_of_states(persons, axes, disabled=True)
    share = ratio(healthy, living, if_empty=_expected_healthy_share(axes, projection))
    return _expectancies(spec, projection, share)


def _expected_healthy_share(axes: Axes, projection: ProjectedPopulation) -> Floats:
    """`[level, year, sex, age]`: the share who are not disabled."""
    healthy = _sum_of_states(projection.shares, axes, disabled=False)
    return _with_mean(axes, healthy, projection.sizes)


def _expectancies(spec: ScenarioSpec, projection: ProjectedPopulation, healthy: Floats) -> Floats:
    """LE and DFLE, from each level's share who are not disabled."""
    axes = spec.study.axes
    ages = np.subtract(spec.study.expectancy_ages, axes.ages[0])
    q = _with_mean(axes, projection.mortality, projection.sizes)
    return np.stack([expected_years(q, 1.0, ages), expected_years(q, healthy, ages)], axis=-1)


def _with_mean(axes: Axes, values: Floats, sizes: Floats) -> Floats:
    """`values[group, …]` by level: everyone's mean, and then each group's own."""
    if not axes.grouped:
        return values
    return np.concatenate([weighted_mean(values, sizes)[None], values])


def _sum_of_states(values: Floats, axes: Axes, *, disabled: bool) -> Floats:
    """Of `values[..., state]`, over one side's states. NumPy's own is slow on so short an axis."""
    total = np.zeros(values.shape[:-1])
    for state, is_disabled in enumerate(axes.is_disabled):
        if is_disabled == disabled:
            total += values[..., state]
    return total
