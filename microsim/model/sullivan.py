"""Sullivan's table: life expectancy (LE), and the part of it that is free of disability (DFLE)."""

import numpy as np

from microsim.model.axes import Floats, Integers
from microsim_kernels.sullivan import add_years_ahead


def years_ahead(survival: Floats, lived: Floats | float) -> Floats:
    """`[..., age]`: the years ahead of a survivor, who lives `lived` at each age reached."""
    years = np.empty(np.broadcast(survival, lived).shape)
    years[...], ages = lived, int(np.size(years, -1))
    if survival.shape != years.shape:
        survival = np.broadcast_to(survival, years.shape).copy()
    add_years_ahead(np.ascontiguousarray(survival).reshape(-1, ages), years.reshape(-1, ages))
    return years


def expected_years(
    q: Floats, counted: Floats | float = 1.0, ages: Integers | None = None
) -> Floats:
    """The period expectancy at each exact age, from `q[..., age]` by age on 1 January.

    With the share who are not disabled as `counted`, it is DFLE. The survivors at an exact age are
    the mean of those at the two ages on 1 January around it. `ages` are the positions wanted.
    """
    survival = 1 - q
    ages = np.arange(q.shape[-1]) if ages is None else ages
    before = survival[..., np.maximum(ages - 1, 0)]
    # Years ahead are for each of L(x); over l = (L(x - 1) + L(x)) / 2, they shrink by this ratio.
    years: Floats = years_ahead(survival, counted)[..., ages] * (2 * before / (1 + before))
    return years
