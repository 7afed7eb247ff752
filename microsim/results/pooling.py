"""Measures of lifetimes that are not means, taken over the lives of all replications together.

The mean of many small samples' 99th percentiles is far below that of all their lives, and a ratio
or a standard deviation is biased likewise.
"""

from collections.abc import Iterable

import numpy as np

from microsim.execution.ledger import Ledger
from microsim.measures.lifetimes import (
    COST_MEASURES,
    COST_QUANTILES,
    MEASURES,
    YEAR_QUANTILES,
    ratio,
)
from microsim.simulation.lives import ANNUITIES, COST_BINS, COSTS, LIFETIME_YEARS, LIFETIMES
from microsim.simulation.result_arrays import ResultArrays
from microsim_kernels.arrays import Floats


def _error(values: Floats) -> Floats:
    """The standard error of the mean of `values[replication, ...]`."""
    error: Floats = np.sqrt(values.var(axis=0, ddof=1) / len(values))
    return error


def _quotient(numerators: Floats, denominators: Floats) -> Floats:
    """The ratio of two means, and its standard error by the delta method."""
    numerators, below = np.nan_to_num(numerators), denominators.mean(axis=0)
    value = ratio(numerators.mean(axis=0), below)
    return np.array([value, ratio(_error(numerators - value * denominators), below)])


def _spread(means: Floats, spreads: Floats) -> Floats:
    squares = spreads**2 + (means - means.mean(axis=0)) ** 2
    value = np.sqrt(squares.mean(axis=0))
    return np.array([value, np.nan_to_num(ratio(_error(squares), 2 * value))])


def _percentiles(
    moments: Floats, values: Floats, levels: Iterable[float], each: Floats
) -> list[Floats]:
    """Each level's percentile and its error, from the moments of shares `[..., bin]` at `values`.

    The error is Woodruff's: a quarter of the range that two errors of the cumulated share span. It
    treats lives as independent, so it is never put under that of `each[replication, ..., level]`.
    """
    shares, squares = moments
    below, pairs = shares.cumsum(axis=-1), len(each) * (len(each) - 1)
    per_life = np.nan_to_num(
        ratio(squares.sum(axis=-1) / pairs, (shares * (1 - shares)).sum(axis=-1))
    )

    def value_at(level: Floats) -> Floats:
        bins = (below < np.clip(level, 2e-12, 1)[..., None] - 1e-12).sum(axis=-1, keepdims=True)
        found = np.broadcast_to(values, below.shape)
        return np.take_along_axis(found, np.minimum(bins, below.shape[-1] - 1), axis=-1)[..., 0]

    found = []
    for level, usual in zip(levels, np.moveaxis(_error(each), -1, 0), strict=True):
        margin = 2 * np.sqrt(level * (1 - level) * np.maximum(per_life, 0))
        error = (value_at(level + margin) - value_at(level - margin)) / 4
        found.append(np.array([value_at(level + 0 * margin), np.maximum(error, usual)]))
    return found


def _with(measures: tuple[str, ...], found: dict[str, Floats]) -> Floats:
    unchanged = np.full_like(next(iter(found.values())), np.nan)
    return np.stack([found.get(name, unchanged) for name in measures], axis=-1)


def pooled_lives(ledger: Ledger) -> list[ResultArrays]:
    """The estimates and their standard errors, which are NaN for the measures that are means."""
    if len(ledger) < 2 or LIFETIMES.name not in ledger.kept[0]:
        return []
    each = dict(zip(MEASURES, np.moveaxis(ledger.every(LIFETIMES.name), -1, 0), strict=True))
    moments = ledger.moments[LIFETIME_YEARS.name]
    quantiles = np.stack([each[name] for name in YEAR_QUANTILES], axis=-1)
    years = _percentiles(
        moments, np.arange(moments.shape[-1]) / 2, YEAR_QUANTILES.values(), quantiles
    )
    found = dict(zip(YEAR_QUANTILES, years, strict=True)) | {
        "onset_age": _quotient(each["onset_age"] * each["ever"], each["ever"]),
        "years_sd": _spread(each["years"], each["years_sd"]),
    }
    pooled = {LIFETIMES.name: _with(MEASURES, found)}
    if COSTS.name in ledger.kept[0]:
        each = dict(zip(COST_MEASURES, np.moveaxis(ledger.every(COSTS.name), -1, 0), strict=True))
        moments, sums = np.moveaxis(ledger.moments[COST_BINS.name], -2, 0)
        quantiles = np.stack([each[name] for name in COST_QUANTILES], axis=-1)
        costs = _percentiles(
            moments, ratio(sums[0], moments[0]), COST_QUANTILES.values(), quantiles
        )
        found = dict(zip(COST_QUANTILES, costs, strict=True))
        found["yearly_premium"] = _quotient(each["cost"], ledger.every(ANNUITIES.name))
        pooled[COSTS.name] = _with(COST_MEASURES, found)
    return [{name: values[row] for name, values in pooled.items()} for row in range(2)]
