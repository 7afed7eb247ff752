"""The share who are disabled, with the ageing of the population taken out."""

from collections.abc import Sequence

import numpy as np

from microsim.arithmetic import ratio
from microsim.model.model import Model
from microsim.projection.projection import Projection
from microsim_kernels.arrays import Floats


def standardised_prevalence(model: Model, projections: Sequence[Projection]) -> Floats:
    """`[scenario, level, year]`: each year's expected shares, in the first year's population."""
    axes, first_year = model.axes, model.population[:, 0]
    by_state = np.array(
        [np.einsum("gsa,gtsai->gti", first_year, projection.shares) for projection in projections]
    )
    disabled = by_state[..., np.array(axes.is_disabled)].sum(axis=-1)
    everyone = first_year.sum(axis=(1, 2))
    return ratio(axes.with_total(disabled, axis=1), axes.with_total(everyone)[:, None])
