"""Divisions that say what they give where there is nothing to divide by."""

import numpy as np

from microsim_kernels.arrays import Floats


def ratio(
    numerator: Floats | float, denominator: Floats, if_empty: Floats | float = np.nan
) -> Floats:
    """The quotient, and `if_empty` wherever the denominator is 0."""
    is_empty = denominator == 0
    if not np.any(is_empty):
        # The usual case is several times as quick without the choice.
        return np.asarray(numerator / denominator)
    return np.where(is_empty, if_empty, numerator / np.where(is_empty, 1.0, denominator))


def normalised(weights: Floats) -> Floats:
    """The weights, scaled to sum to 1 along the last axis."""
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """The mean along the first axis. Where every weight is 0, the values count alike."""
    return ratio((values * weights).sum(axis=0), weights.sum(axis=0), values.mean(axis=0))
