"""Yearly matrices from matrices that span several years. Both are `[..., from, to]`."""

import numpy as np

from microsim.arithmetic import normalised
from microsim_kernels.arrays import Flags, Floats

_MOST_ROUNDS = 5000
#: The search ends when no probability moves by more than this in a round.
_SETTLED = 1e-11
#: So far under any probability that the nearest one to it is always 0.
_FORBIDDEN = -1e9


def square(matrices: Floats) -> Floats:
    """Matrices whose last destination is death, with a last row for the dead, who stay so."""
    size = matrices.shape[-1]
    dead = np.broadcast_to(np.eye(size)[-1], (*matrices.shape[:-2], 1, size))
    return np.concatenate([matrices, dead], axis=-2)


def yearly_root(matrices: Floats, years: int) -> Floats:
    """The one-year matrices whose power is closest to `matrices`.

    An exact root often has negative entries. So this minimises the sum of squared differences over
    matrices of probabilities that allow no new move but staying. Each round goes down the gradient
    from a point a little ahead (Nesterov's momentum), and back to the nearest such matrix.
    """
    target = square(matrices)
    identity = np.eye(target.shape[-1])
    is_allowed = target + identity > 0
    root = identity + (target - identity) / years
    ahead = root
    rounds_downhill = np.zeros((*target.shape[:-2], 1, 1))
    for _ in range(_MOST_ROUNDS):
        downhill = ahead - _gradient(ahead, target, years) / (2 * years**2)
        stride = _nearest_probabilities(downhill, is_allowed) - root
        # Momentum is dropped, matrix by matrix, as soon as it leads uphill.
        is_uphill = ((ahead - root - stride) * stride).sum(axis=(-2, -1), keepdims=True) > 0
        rounds_downhill = np.where(is_uphill, 0.0, rounds_downhill + 1)
        root = root + stride
        ahead = root + rounds_downhill / (rounds_downhill + 3) * stride
        if np.abs(stride).max() < _SETTLED:
            break
    return normalised(np.maximum(root[..., :-1, :], 0.0))


def _gradient(root: Floats, target: Floats, years: int) -> Floats:
    """That of half the sum of squared differences between a power of `root` and the target."""
    powers = [np.broadcast_to(np.eye(target.shape[-1]), target.shape)]
    for _ in range(years):
        powers.append(powers[-1] @ root)
    difference = powers[years] - target
    gradient = np.zeros(target.shape)
    for year in range(years):
        gradient += powers[year].mT @ difference @ powers[years - 1 - year].mT
    return gradient


def _nearest_probabilities(rows: Floats, is_allowed: Flags) -> Floats:
    """The nearest rows that sum to 1, are never negative, and are 0 where a move is not allowed.

    They are the rows less one amount each, cut off at 0. That amount is the largest of those that
    would bring a row's highest 1, 2, 3, … entries to a sum of 1.
    """
    rows = np.where(is_allowed, rows, _FORBIDDEN)
    highest_first = -np.sort(-rows, axis=-1)
    excesses = (highest_first.cumsum(axis=-1) - 1) / np.arange(1, rows.shape[-1] + 1)
    nearest: Floats = np.maximum(rows - excesses.max(axis=-1, keepdims=True), 0.0)
    return nearest
