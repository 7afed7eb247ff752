"""The monotone piecewise cubic of Fritsch and Butland (1984), known as PCHIP.

SciPy has it, and the tests hold this to SciPy's. But importing that takes as long as importing
Numba, pandas and Arrow together, and nearly every study has ages in groups.
"""

import numpy as np
from numpy.typing import ArrayLike

from microsim_kernels.arrays import Floats


def _end_slope(widths: Floats, chords: Floats) -> Floats:
    """That of the parabola through the first three knots, kept from overshooting."""
    (near, far), (first, second) = widths[:2], chords[:2]
    slope = ((2 * near + far) * first - near * second) / (near + far)
    steep = (np.sign(first) != np.sign(second)) & (abs(slope) > 3 * abs(first))
    return np.where(np.sign(slope) != np.sign(first), 0.0, np.where(steep, 3 * first, slope))


def _slopes(widths: Floats, chords: Floats) -> Floats:
    """At each knot: a weighted harmonic mean of the two chords, or 0 where the values turn."""
    if len(chords) == 1:
        return np.concatenate([chords, chords])
    before, after = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    with np.errstate(all="ignore"):
        means = 1 / ((before / chords[:-1] + after / chords[1:]) / (before + after))
    inner = np.where(np.sign(chords[:-1]) * np.sign(chords[1:]) > 0, means, 0.0)
    return np.array([_end_slope(widths, chords), *inner, _end_slope(widths[::-1], chords[::-1])])


def monotone_cubic(knots: ArrayLike, values: Floats, points: ArrayLike) -> tuple[Floats, Floats]:
    """The curve through `values[knot, ...]` at some points, and its slope there."""
    knots, points, column = np.asarray(knots), np.asarray(points), (-1, *[1] * (values.ndim - 1))
    widths = np.diff(knots).reshape(column)
    chords = np.diff(values, axis=0) / widths
    slopes = _slopes(widths, chords)
    bend = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    piece = np.clip(np.searchsorted(knots, points, "right") - 1, 0, len(widths) - 1)
    cubic, square = (bend / widths)[piece], ((chords - slopes[:-1]) / widths - bend)[piece]
    past = (points - knots[piece]).reshape(column)
    return (
        values[piece] + slopes[piece] * past + square * past**2 + cubic * (past**2 * past),
        slopes[piece] + square * past * 2 + cubic * past**2 * 3,
    )
