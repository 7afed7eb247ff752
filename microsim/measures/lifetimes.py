"""Measures of whole lives, from the distribution of years in a state and from present values."""

from dataclasses import dataclass

import numpy as np

from microsim.axes import Axes
from microsim.keys.costs import Costs
from microsim.model.amounts import by_state, grown
from microsim_kernels.arrays import Floats, Integers

YEAR_QUANTILES = {"years_median": 0.5, "years_p75": 0.75, "years_p90": 0.9, "years_p99": 0.99}
MEASURES = ("ever", "onset_age", "spells", "years", "years_sd", *YEAR_QUANTILES)
COST_QUANTILES = {"cost_median": 0.5, "cost_p90": 0.9, "cost_p95": 0.95, "cost_p99": 0.99}
COST_MEASURES = ("cost", "yearly_premium", *COST_QUANTILES, "cost_over_threshold", "cap_cost")


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or NaN where there is nothing to divide by."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def lifetime_measures(half_years: Floats, sums: Floats, first_age: int) -> Floats:
    """`[..., measure]` from the shares with each number of half-years, and spells and onsets."""
    years = np.arange(half_years.shape[-1]) / 2
    ever = half_years[..., 1:].sum(axis=-1)
    mean = (half_years * years).sum(axis=-1)
    variance = (half_years * (years - mean[..., None]) ** 2).sum(axis=-1)
    below = half_years.cumsum(axis=-1)
    quantiles = [(below < level - 1e-12).sum(axis=-1) / 2 for level in YEAR_QUANTILES.values()]
    onset = first_age + ratio(sums[..., 1], ever)
    return np.stack([ever, onset, sums[..., 0], mean, np.sqrt(variance), *quantiles], axis=-1)


@dataclass(frozen=True, eq=False)
class Valuation:
    """What each step of a cohort's life is worth at entry. The last state is death."""

    #: `[step, state]`, in the prices of the study's first year.
    costs: Floats
    #: `[step]`: price growth and discounting.
    factors: Floats
    #: `[step, state]`: the present value of a premium of 1 a year, paid while not disabled.
    annuity: Floats


def valuation(costs: Costs, axes: Axes, cohort: int, states: Integers) -> Valuation:
    """For a cohort's year of entry. `states` is the state of each stage that lives go through."""
    steps = np.arange(len(axes.ages))
    years = (cohort + steps).tolist()
    length = np.where(steps == 0, 0.5, 1.0)[:, None]
    discount = (1 + costs.discount_rate) ** -steps
    yearly = np.pad(by_state(costs.per_state, axes.states, years)[:, states], ((0, 0), (0, 1)))
    paying = np.append(np.logical_not(axes.is_disabled)[states], False)
    return Valuation(
        yearly * length,
        grown(costs.price_growth, years, axes.years[0]) * discount,
        paying * length * discount[:, None],
    )


def expected_values(present: Floats, worth: Valuation) -> Floats:
    """The mean present values of costs and of the annuity, from the chances `[step, stage]`."""
    amounts = np.array([worth.costs * worth.factors[:, None], worth.annuity])[..., :-1]
    values: Floats = (amounts * present).sum(axis=(1, 2))
    return values


def cost_measures(values: Floats, weights: Floats, costs: Costs) -> Floats:
    """`COST_MEASURES` from persons' present values of costs, of capped costs and of the annuity."""
    cost, capped, annuity = np.average(values, axis=1, weights=weights)
    levels = list(COST_QUANTILES.values())
    # Weights force a full sort, which a single group does not need.
    unequal = weights if np.ptp(weights) else None
    quantiles = np.quantile(values[0], levels, method="inverted_cdf", weights=unequal)
    over = np.average(values[0] > (costs.threshold or 0), weights=weights)
    return np.array([cost, ratio(cost, annuity), *quantiles, over, capped])


def cost_bins(values: Floats, weights: Floats, worth: Valuation, bits: int) -> Floats:
    """`[2, bin]`: the share of persons whose value is in each bin, and their part of its mean.

    There are `2 ** bits` bins for each of 16 doublings up to the dearest possible life, and one for
    no cost. The leading bits of a float are such a scale, and the same on every processor.
    """
    count, dearest = 16 << bits, np.array(worth.costs.max(axis=1) @ worth.factors)
    lowest = (dearest.view(np.int64) >> 52 - bits) - count + 2
    bins = np.clip((values.view(np.int64) >> 52 - bits) - lowest, values > 0, count - 1)
    shares = weights / weights.sum()
    return np.array([np.bincount(bins, part, count) for part in (shares, shares * values)])


def stated_cost_measures(costs: Costs) -> list[str]:
    """Those of `COST_MEASURES` whose keys the study has."""
    unstated = {"cost_over_threshold": costs.threshold is None, "cap_cost": costs.cap is None}
    return [name for name in COST_MEASURES if not unstated.get(name)]
