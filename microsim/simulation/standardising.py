"""The share who are disabled, with the ageing of the population taken out."""

from dataclasses import replace

import numpy as np

from microsim.arithmetic import ratio
from microsim.model.model import Model
from microsim.simulation.people import People
from microsim_kernels.arrays import Floats


def standardised_prevalence(model: Model, people: People) -> Floats:
    """`[draw, level, year]`: each year's expected shares, in the first year's population."""
    axes, first_year = model.axes, model.population[:, 0].copy()
    unchanged = replace(people, sizes=first_year.reshape(1, len(first_year), 1, -1))
    by_stage = unchanged.by_sex[:, :, : len(axes.years)]
    is_disabled = np.array(axes.is_disabled)[people.stages.states]
    disabled = np.einsum("...i->...", np.ascontiguousarray(by_stage[..., is_disabled]))
    both_sexes = disabled[..., 0] + disabled[..., 1]
    everyone = first_year.sum(axis=(1, 2))
    return ratio(axes.with_total(both_sexes, axis=1), axes.with_total(everyone)[:, None])
