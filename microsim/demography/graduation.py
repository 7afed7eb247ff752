"""From groups of ages or years to single ones, keeping what each group states.

A grouped series is given by `edges`: the first value of each group, then one past the last. So the
groups 60-64 and 65-69 have the edges 60, 65 and 70, and give ten single ages.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from microsim.arithmetic import normalised, ratio
from microsim_kernels.arrays import Floats, Integers

#: Stands for 0 where a logarithm is taken, or where all the weights of a group might be 0.
_TINY = 1e-12
#: Past the middles of the first and last groups, a curve's log changes by at most this an age.
_STEEPEST = 0.3
#: How often a curve's knots are moved, and how often at most it is then scaled group by group.
_KNOT_ROUNDS = 8
_SCALING_ROUNDS = 1000
#: A group in which all die has an infinite hazard. This one leaves nobody alive either.
_CERTAIN_DEATH = 40.0


def _monotone_cubic(knots: Floats | Integers, values: Floats) -> Any:
    """The curve through `values[knot, ...]` that rises or falls only where they do."""
    # Slow to import, and of no use to a study whose tables have single ages.
    from scipy.interpolate import PchipInterpolator

    # A slope is a harmonic mean, which overflows to the right answer between values nearly equal.
    with np.errstate(over="ignore"):
        return PchipInterpolator(knots, values)


def _has_only_single_ages(edges: Integers) -> bool:
    return bool((np.diff(edges) == 1).all())


def _group_sums(edges: Integers, values: Floats) -> Floats:
    """`[group, ...]` from `values[age, ...]`."""
    return np.add.reduceat(values, edges[:-1] - edges[0])


def _at_each_age(edges: Integers, values: Floats) -> Floats:
    """`[age, ...]`: each age has its group's `values[group, ...]`."""
    return np.repeat(values, np.diff(edges), axis=0)


def _as_column(by_age: Floats, like: Floats) -> Floats:
    """A vector over age, shaped to multiply an array whose first axis is age."""
    return np.expand_dims(by_age, tuple(range(1, like.ndim)))


def spread_counts(edges: Integers, counts: Floats) -> Floats:
    """`[age, ...]` from `counts[group, ...]`, by a monotone cubic through the cumulated counts."""
    if _has_only_single_ages(edges):
        return counts
    cumulated = np.insert(counts.cumsum(axis=0), 0, 0.0, axis=0)
    under_each_age = _monotone_cubic(edges, cumulated)(np.arange(edges[0], edges[-1] + 1))
    singles: Floats = np.diff(under_each_age, axis=0).clip(0.0)
    return singles


def _log_curve(edges: Integers, levels: Floats) -> Floats:
    """`[age, ...]`: a monotone cubic through the logs of `levels[group, ...]`.

    Each level stands at the middle of its group. Past the outer middles, the log goes straight on.
    """
    middles = (edges[:-1] + edges[1:] - 1) / 2
    logs = np.log(np.maximum(levels, _TINY))
    if len(middles) == 1:
        return _at_each_age(edges, np.exp(logs))
    ages = np.arange(edges[0], edges[-1])
    within_middles = np.clip(ages, middles[0], middles[-1])
    years_beyond = _as_column(ages - within_middles, like=levels)
    curve = _monotone_cubic(middles, logs)
    slopes = np.clip(curve(within_middles, nu=1), -_STEEPEST, _STEEPEST)
    values: Floats = np.exp(curve(within_middles) + slopes * years_beyond)
    return values


def _curve_that_meets(
    edges: Integers,
    targets: Floats,
    regroup: Callable[[Floats], Floats],
    constrain: Callable[[Floats], Floats] = lambda values: values,
) -> Floats:
    """`[age, ...]`: a smooth curve that `regroup` turns back into `targets[group, ...]`.

    `constrain` is applied to every curve that is tried. A target of 0 is 0 at all its ages.
    """
    if _has_only_single_ages(edges):
        return targets
    is_positive = _at_each_age(edges, targets) > 0

    def factors_to_targets(values: Floats) -> Floats:
        # Where a target is 0, the curve is too.
        return ratio(targets, regroup(values), if_empty=0.0)

    # Moving the knots does most of the work, and leaves no step where two groups meet.
    levels = targets
    for _ in range(_KNOT_ROUNDS):
        values = constrain(np.where(is_positive, _log_curve(edges, levels), 0.0))
        levels = levels * np.clip(factors_to_targets(values), 0.5, 2)
    # Scaling each group does the rest.
    for _ in range(_SCALING_ROUNDS):
        values = constrain(values * _at_each_age(edges, factors_to_targets(values)))
        if np.allclose(regroup(values), targets, rtol=1e-12, atol=1e-15):
            break
    return values


def spread_shares(edges: Integers, shares: Floats, weights: Floats) -> Floats:
    """`[age, ..., part]` from `shares[group, ..., part]`, summing to 1 over the parts.

    Each group's mean, weighted by `weights[age]`, is the share that was given for it.
    """
    weights = _as_column(weights + _TINY * max(weights.max(), 1), like=shares)

    def weighted_means(singles: Floats) -> Floats:
        return _group_sums(edges, singles * weights) / _group_sums(edges, weights)

    return _curve_that_meets(edges, shares, weighted_means, constrain=normalised)


def spread_hazards(edges: Integers, hazards: Floats) -> Floats:
    """`[age]`: hazards that add up to `hazards[group]`."""
    if _has_only_single_ages(edges):
        return hazards
    widths = np.diff(edges)
    means = np.minimum(hazards, _CERTAIN_DEATH) / widths
    return _curve_that_meets(edges, means, lambda singles: _group_sums(edges, singles) / widths)


def hazard_of_rate(rates: Floats) -> Floats:
    """The hazard of a year of age with a central death rate, deaths being spread evenly over it."""
    q = np.minimum(rates / (1 + rates / 2), 1.0)
    with np.errstate(divide="ignore"):
        return -np.log1p(-q)


def spread_rates(edges: Integers, rates: Floats) -> Floats:
    """`[age]`: death rates whose life table has the central death rates `rates[group]`."""

    def deaths_per_year_lived(singles: Floats) -> Floats:
        # Without a ceiling, the sums over an age at which all die would be infinite.
        hazards = np.minimum(hazard_of_rate(singles), 20.0)
        hazard_before_age = hazards.cumsum() - hazards
        hazard_before_group = _at_each_age(edges, hazard_before_age[edges[:-1] - edges[0]])
        survivors = np.exp(hazard_before_group - hazard_before_age)
        years_lived = survivors / (1 + singles / 2)
        return _group_sums(edges, years_lived * singles) / _group_sums(edges, years_lived)

    return _curve_that_meets(edges, rates, deaths_per_year_lived)
