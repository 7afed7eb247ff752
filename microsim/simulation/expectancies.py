"""Sullivan's expectancies of a projection's people, or of its simulated persons.

Arrays have the draw as their first axis.
"""

import numpy as np

from microsim.arithmetic import ratio, weighted_mean
from microsim.axes import SEXES, Axes
from microsim.keys.specs.common import ScenarioSpec
from microsim.model.sullivan import survival_to_1_january
from microsim.projection.plan import cells_last
from microsim.projection.projection import without_cells
from microsim.simulation.people import People
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.sullivan import find_years_ahead


def expectancies(
    spec: ScenarioSpec, people: People, mortality: Floats, persons: Floats | None = None
) -> Floats:
    """`[draw, level, year, sex, age, measure]`: LE and DFLE, under `mortality[…, cell]`.

    With simulated `persons[level, year, sex, age, state]`, the shares who are disabled are theirs,
    but for an age with nobody in it.
    """
    axes, years = spec.study.axes, len(spec.study.axes.years)
    q = _with_mean(axes, mortality, people.sizes)
    shares = _with_mean(axes, people.state_shares, people.sizes[..., None, :])
    if persons is not None:
        by_state = cells_last(persons)[None]
        shares = ratio(by_state, by_state.sum(axis=-2, keepdims=True), shares[:, :, :years])
    ages = np.subtract(spec.study.expectancy_ages, axes.ages[0])
    ahead = np.empty((*q.shape[:2], years, len(SEXES), len(ages), 2))
    find_years_ahead(q, shares, np.logical_not(axes.is_disabled), ages, ahead)
    ahead *= survival_to_1_january(without_cells(q[:, :, :years]), ages)[..., None]
    return ahead


def _with_mean(axes: Axes, values: Floats, sizes: Floats) -> Floats:
    """`values[draw, group, …]` by level: everyone's mean, and then each group's own."""
    if not axes.grouped:
        return values
    values, sizes = (array[:, :, : len(axes.years)] for array in (values, sizes))
    mean = weighted_mean(values.swapaxes(0, 1), sizes.swapaxes(0, 1))
    return np.concatenate([mean[:, None], values], axis=1)
