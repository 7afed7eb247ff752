"""The health of those who reach the first age."""

import numpy as np

from microsim_kernels.arrays import Floats


def entrant_shares(first: Floats, improvement: Floats, years: int) -> Floats:
    """`[draw, group, year, sex, state]`, from the first year's shares `first[group, sex, state]`.

    Every state but the first shrinks by `improvement[draw]` (the paper's theta, θ) each year.
    """
    decline = np.power.outer(1 - improvement, np.arange(years))
    limited = first[:, None, :, 1:] * decline[:, None, :, None, None]
    # Entrants whose health worsens for long enough leave nobody in the first state.
    limited /= np.maximum(limited.sum(axis=-1, keepdims=True), 1.0)
    rest = np.maximum(1 - limited.sum(axis=-1, keepdims=True), 0.0)
    return np.concatenate([rest, limited], axis=-1)
