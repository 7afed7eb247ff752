"""Sullivan's table: life expectancy (LE), and the part of it that is free of disability (DFLE)."""

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.expected.sullivan import add_years_ahead


def years_ahead(q: Floats, lived: Floats | float) -> Floats:
    """`[..., age]`: the years ahead of a survivor, who lives `lived` at each age reached."""
    years = np.empty(np.broadcast(q, lived).shape)

    def tables(values: Floats | float) -> Floats:
        if not (
            isinstance(values, np.ndarray)
            and values.shape == years.shape
            and values.flags.writeable
        ):
            values = np.full(years.shape, values)
        return np.ascontiguousarray(values).reshape(-1, q.shape[-1])

    add_years_ahead(tables(q), tables(lived), years.reshape(-1, q.shape[-1]))
    return years


def expected_years(
    q: Floats, counted: Floats | float = 1.0, ages: Integers | None = None
) -> Floats:
    """The period expectancy at each exact age, from `q[..., age]` by age on 1 January.

    With the share who are not disabled as `counted`, it is DFLE. The survivors at an exact age are
    the mean of those at the two ages on 1 January around it. `ages` are the positions wanted.
    """
    ages = np.arange(q.shape[-1]) if ages is None else ages
    before = 1 - q[..., np.maximum(ages - 1, 0)]
    # Years ahead are for each of L(x); over l = (L(x - 1) + L(x)) / 2, they shrink by this ratio.
    years: Floats = years_ahead(q, counted)[..., ages] * (2 * before / (1 + before))
    return years
