"""Measures of lifetimes that are not means, taken over the lives of all replications together.

The mean of many small samples' 99th percentiles is far below that of all their lives, and a ratio
or a standard deviation is biased likewise.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.execution.ledger import Ledger
from microsim.measures.lifetime_costs import COST_MEASURES, COST_QUANTILES, PREMIUMS
from microsim.measures.lifetimes import MEASURES, YEAR_QUANTILES
from microsim.simulation.result_arrays import ResultArrays
from microsim.simulation.result_kinds import ANNUITIES, COST_BINS, COSTS, LIFETIME_YEARS, LIFETIMES
from microsim_kernels.arrays import Floats

#: A cumulated share that is this close to a level has reached it, but for rounding.
_ROUNDING = 1e-12


class PooledMeasure(NamedTuple):
    estimate: Floats
    error: Floats


class BinnedLives(NamedTuple):
    """The lives of all replications, by `[..., bin]`."""

    #: The value of a life in each bin, rising from bin to bin.
    values: Floats
    #: The share of lives in each bin: its mean over replications, and the squares about that mean.
    shares: Floats
    squared_deviations: Floats

    def quantile(self, level: Floats) -> Floats:
        """`[...]`: the value of the first bin at which the cumulated share reaches `level[...]`."""
        cumulated = self.shares.cumsum(axis=-1)
        # A level of 0 or less must still pass over the empty bins at the start.
        to_reach = np.clip(level, 2 * _ROUNDING, 1)[..., np.newaxis] - _ROUNDING
        bins_below = (cumulated < to_reach).sum(axis=-1, keepdims=True)
        chosen_bin = np.minimum(bins_below, cumulated.shape[-1] - 1)
        values = np.broadcast_to(self.values, cumulated.shape)
        return np.take_along_axis(values, chosen_bin, axis=-1)[..., 0]


def _standard_error(values: Floats) -> Floats:
    """Of the mean of `values[replication, ...]`."""
    error: Floats = np.sqrt(values.var(axis=0, ddof=1) / len(values))
    return error


def pooled_ratio(numerators: Floats, denominators: Floats) -> PooledMeasure:
    """The ratio of the means of two arrays `[replication, ...]`, with the delta method's error."""
    # A replication in which nobody falls ill has no age at onset, and adds nothing to their sum.
    numerators = np.nan_to_num(numerators)
    mean_denominator = denominators.mean(axis=0)
    estimate = ratio(numerators.mean(axis=0), mean_denominator)
    residual_error = _standard_error(numerators - estimate * denominators)
    return PooledMeasure(estimate, ratio(residual_error, mean_denominator))


def pooled_sd(means: Floats, sds: Floats) -> PooledMeasure:
    """The standard deviation of all lives, from the mean and that of each `[replication, ...]`."""
    variances = sds**2 + (means - means.mean(axis=0)) ** 2
    estimate = np.sqrt(variances.mean(axis=0))
    # By the delta method. Where all lives are alike, there is no error.
    error = np.nan_to_num(ratio(_standard_error(variances), 2 * estimate))
    return PooledMeasure(estimate, error)


def pooled_quantile(lives: BinnedLives, level: float, of_each: Floats) -> PooledMeasure:
    """A quantile of all lives. `of_each[replication, ...]` is that of each replication's own.

    The error is Woodruff's: a quarter of the range of values spanned by two errors of the
    cumulated share either way. It treats lives as independent, which they are not when they share
    drawn parameters, so it is never put under the error of the mean of `of_each`.
    """
    replications = len(of_each)
    # A share p of n independent lives has the variance p(1 - p) / n, so the bins give 1 / n.
    variances = lives.squared_deviations.sum(axis=-1) / (replications * (replications - 1))
    variances_of_one_life = (lives.shares * (1 - lives.shares)).sum(axis=-1)
    one_over_lives = np.nan_to_num(ratio(variances, variances_of_one_life))
    margin = 2 * np.sqrt(level * (1 - level) * np.maximum(one_over_lives, 0))
    woodruff_error = (lives.quantile(level + margin) - lives.quantile(level - margin)) / 4
    return PooledMeasure(
        estimate=lives.quantile(np.full_like(margin, level)),
        error=np.maximum(woodruff_error, _standard_error(of_each)),
    )


def _by_measure(values: Floats, measures: Sequence[str]) -> dict[str, Floats]:
    return {measure: values[..., position] for position, measure in enumerate(measures)}


def _in_order(pooled: Mapping[str, PooledMeasure], measures: Sequence[str]) -> PooledMeasure:
    """As arrays `[..., measure]`, with NaN for the measures that are not pooled."""
    shape = np.broadcast_shapes(*(measure.estimate.shape for measure in pooled.values()))
    estimates = np.full((*shape, len(measures)), np.nan)
    errors = estimates.copy()
    for name, measure in pooled.items():
        estimates[..., measures.index(name)] = measure.estimate
        errors[..., measures.index(name)] = measure.error
    return PooledMeasure(estimates, errors)


def _pooled_years(ledger: Ledger) -> PooledMeasure:
    replicated = _by_measure(ledger.every(LIFETIMES.name), MEASURES)
    shares, squared_deviations = ledger.moments[LIFETIME_YEARS.name]
    # There is a bin for each half-year.
    lives = BinnedLives(np.arange(shares.shape[-1]) / 2, shares, squared_deviations)
    pooled = {
        name: pooled_quantile(lives, level, replicated[name])
        for name, level in YEAR_QUANTILES.items()
    }
    ever = replicated["ever"]
    pooled["onset_age"] = pooled_ratio(replicated["onset_age"] * ever, ever)
    pooled["years_sd"] = pooled_sd(replicated["years"], replicated["years_sd"])
    return _in_order(pooled, MEASURES)


def _pooled_costs(ledger: Ledger) -> PooledMeasure:
    replicated = _by_measure(ledger.every(COSTS.name), COST_MEASURES)
    # Along the axis before the bins are the share of lives in a bin, and the sum of their costs.
    means, squared_deviations = ledger.moments[COST_BINS.name]
    shares, summed_costs = means[..., 0, :], means[..., 1, :]
    lives = BinnedLives(ratio(summed_costs, shares), shares, squared_deviations[..., 0, :])
    pooled = {
        name: pooled_quantile(lives, level, replicated[name])
        for name, level in COST_QUANTILES.items()
    }
    of_everyone, of_first_state = np.moveaxis(ledger.every(ANNUITIES.name), -1, 0)
    pooled[PREMIUMS[0]] = pooled_ratio(replicated["cost"], of_everyone)
    pooled[PREMIUMS[1]] = pooled_ratio(replicated[PREMIUMS[1]] * of_first_state, of_first_state)
    return _in_order(pooled, COST_MEASURES)


def pooled_lives(ledger: Ledger) -> list[ResultArrays]:
    """The estimates and then their standard errors, or nothing if there is nothing to pool.

    Both are shaped like a replication's arrays, and are NaN for the measures that are means.
    """
    if len(ledger) < 2 or LIFETIMES.name not in ledger.kept[0]:
        return []
    pooled = {LIFETIMES.name: _pooled_years(ledger)}
    if COSTS.name in ledger.kept[0]:
        pooled[COSTS.name] = _pooled_costs(ledger)
    estimates = {name: measure.estimate for name, measure in pooled.items()}
    errors = {name: measure.error for name, measure in pooled.items()}
    return [estimates, errors]
