"""Sullivan's table: life expectancy (LE), and the part of it that is free of disability (DFLE)."""

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.expected.sullivan import add_years_ahead


def expected_years(
    q: Floats, counted: Floats | float = 1.0, ages: Integers | None = None
) -> Floats:
    """The period expectancy at each exact age, from `q[..., age]` by age on 1 January.

    Each year lived counts as `counted[..., age]`. With 1 this is LE, and with the share who are not
    disabled it is DFLE. `ages` are the positions of the ages wanted; by default, all.
    """
    if ages is None:
        ages = np.arange(q.shape[-1])
    years: Floats = years_ahead(q, counted)[..., ages] * survival_to_1_january(q, ages)
    return years


def survival_to_1_january(q: Floats, ages: Integers) -> Floats:
    """`[..., age]`: from the birthdays at some positions."""
    # Those who reach an exact age are the mean of the survivors at the two ages on 1 January
    # around it. At the first age, the one before is taken to have had the same mortality.
    survival_before = 1 - q[..., np.maximum(ages - 1, 0)]
    return 2 * survival_before / (1 + survival_before)


def years_ahead(q: Floats, lived: Floats | float) -> Floats:
    """`[..., age]`: the years ahead of a survivor, who lives `lived` at each age reached."""
    years = np.empty(np.broadcast(q, lived).shape)
    add_years_ahead(
        _as_rows(q, years.shape), _as_rows(lived, years.shape), years.reshape(-1, q.shape[-1])
    )
    return years


def _as_rows(values: Floats | float, shape: tuple[int, ...]) -> Floats:
    """`[table, age]`, contiguous and writable: for any other kind, Numba would compile again."""
    is_ready = isinstance(values, np.ndarray) and values.shape == shape and values.flags.writeable
    whole = np.ascontiguousarray(values) if is_ready else np.full(shape, values)
    return whole.reshape(-1, shape[-1])
