"""From groups of ages or years to single ones, keeping what each group states.

A grouped series is given by `edges`: the first value of each group, then one past the last.
"""

from collections.abc import Callable

import numpy as np

from microsim.demography.monotone_cubic import monotone_cubic
from microsim.model.transitions import normalised
from microsim_kernels.arrays import Floats, Integers

#: Kannisto's curve is fitted to at most this many of the oldest ages that are known.
KANNISTO_AGES = 20
_TINY = 1e-12


def spread_counts(edges: Integers, counts: Floats) -> Floats:
    """Single `counts[age, ...]`, from a monotone cubic through the cumulated ones."""
    if (np.diff(edges) == 1).all():
        return counts
    cumulated = np.insert(counts.cumsum(axis=0), 0, 0.0, axis=0)
    curve, _ = monotone_cubic(edges, cumulated, np.arange(edges[0], edges[-1] + 1))
    singles: Floats = np.diff(curve, axis=0).clip(0.0)
    return singles


def _log_curve(edges: Integers, levels: Floats) -> Floats:
    """A monotone cubic through the logs of `levels` at the groups' middles, straight past them."""
    middles, points = (edges[:-1] + edges[1:] - 1) / 2, np.arange(edges[0], edges[-1])
    logs = np.log(np.maximum(levels, _TINY))
    if len(middles) == 1:
        return np.repeat(np.exp(logs), len(points), axis=0)
    inside = np.clip(points, middles[0], middles[-1])
    beyond = (points - inside).reshape(-1, *[1] * (levels.ndim - 1))
    curve, slopes = monotone_cubic(middles, logs, inside)
    values: Floats = np.exp(curve + np.clip(slopes, -0.3, 0.3) * beyond)
    return values


def _matched(
    edges: Integers,
    targets: Floats,
    grouped: Callable[[Floats], Floats],
    finish: Callable[[Floats], Floats] = lambda values: values,
) -> Floats:
    """A smooth curve whose `grouped` values are the targets."""
    widths = np.diff(edges)
    if (widths == 1).all():
        return targets
    present = np.repeat(targets > 0, widths, axis=0)

    def shortfall(values: Floats) -> Floats:
        return targets / np.maximum(grouped(values), 1e-300)

    # Moving the curve's knots does most of it without steps at the edges; scaling does the rest.
    levels = targets
    for _ in range(8):
        values = finish(_log_curve(edges, levels) * present)
        levels = levels * np.clip(shortfall(values), 0.5, 2)
    for _ in range(1000):
        values = finish(values * np.repeat(shortfall(values), widths, axis=0))
        if np.allclose(grouped(values), targets, rtol=1e-12, atol=1e-15):
            break
    return values


def _sums(edges: Integers, values: Floats) -> Floats:
    return np.add.reduceat(values, edges[:-1] - edges[0])


def spread_shares(edges: Integers, shares: Floats, weights: Floats) -> Floats:
    """Single-age `shares[age, ..., part]` that sum to 1, with each group's weighted means kept."""
    weights = (weights + _TINY * max(weights.max(), 1)).reshape(-1, *[1] * (shares.ndim - 1))
    return _matched(
        edges,
        shares,
        lambda values: _sums(edges, values * weights) / _sums(edges, weights),
        normalised,
    )


def spread_hazards(edges: Integers, hazards: Floats) -> Floats:
    """Single-age hazards that add up to each group's."""
    widths = np.diff(edges)
    return _matched(edges, hazards / widths, lambda values: _sums(edges, values) / widths)


def hazard_of_rate(rates: Floats) -> Floats:
    """The hazard of a year of age with a central death rate, deaths being spread evenly over it."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(rates / (1 + rates / 2), 1.0))


def spread_rates(edges: Integers, rates: Floats) -> Floats:
    """Single-age death rates whose life table has each group's rate."""

    def grouped(singles: Floats) -> Floats:
        hazards = np.minimum(hazard_of_rate(singles), 20.0)
        before = hazards.cumsum() - hazards
        survivors = np.exp(np.repeat(before[edges[:-1] - edges[0]], np.diff(edges)) - before)
        lived = survivors / (1 + singles / 2)
        return _sums(edges, lived * singles) / _sums(edges, lived)

    return _matched(edges, rates, grouped)


def close_hazards(hazards: Floats, more: int, open_rate: float | None = None) -> Floats:
    """Hazards for `more` older ages, on Kannisto's logistic curve from the last known one.

    Its slope is fitted to the oldest known ages or, given the open group's death rate, is the one
    that gives that group its life expectancy.
    """
    oldest = np.clip(hazards[-KANNISTO_AGES:], 1e-9, 0.99)
    known = np.log(oldest / (1 - oldest))
    slope, level = (
        np.polyfit(np.arange(1 - len(known), 1), known, 1) if len(known) > 1 else (0.1, known[0])
    )
    # The last age alone may be noise; a line through the last few joins on to them.
    start = known[-1] if abs(known[-1] - level) < 0.5 else level

    def curve(slope: float, ages: int) -> Floats:
        closed: Floats = 1 / (1 + np.exp(-start - slope * np.arange(1, ages + 1)))
        return closed

    def surplus(slope: float) -> float:
        return float(0.5 + np.exp(-curve(slope, 80).cumsum()).sum() - 1 / (open_rate or 1))

    if open_rate and surplus(0.0) > 0 > surplus(1.0):
        from scipy.optimize import brentq

        slope = brentq(surplus, 0.0, 1.0)
    return curve(max(slope, 0.0), more)
