"""What whole lives cost, as present values at a cohort's entry.

A *step* is a 1 January of a life, from that of entry, which counts as half a year.
"""

from dataclasses import dataclass

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import Axes
from microsim.keys.costs import Costs
from microsim.model.amounts import by_state, grown
from microsim_kernels.arrays import Floats, Integers

COST_QUANTILES = {"cost_median": 0.5, "cost_p90": 0.9, "cost_p95": 0.95, "cost_p99": 0.99}
COST_MEASURES = ("cost", "yearly_premium", *COST_QUANTILES, "cost_over_threshold", "cap_cost")

#: The bins of costs span this many doublings, up to the dearest possible life.
_DOUBLINGS = 16
#: A float has this many bits of fraction after those of its exponent.
_FRACTION_BITS = 52


@dataclass(frozen=True, eq=False)
class Valuation:
    """What each step of a cohort's life is worth at entry. The last stage is death."""

    #: `[step, stage]`, in the prices of the study's first year.
    costs: Floats
    #: `[step]`: price growth and discounting.
    factors: Floats
    #: `[step, stage]`: the present value of a premium of 1 a year, paid while not disabled.
    annuity: Floats


def valuation(costs: Costs, axes: Axes, cohort: int, states: Integers) -> Valuation:
    """For a cohort's year of entry. `states` is the state of each stage that lives go through."""
    steps = np.arange(len(axes.ages))
    years = (cohort + steps).tolist()
    lengths = np.where(steps == 0, 0.5, 1.0)[:, None]
    discount = (1 + costs.discount_rate) ** -steps

    of_the_living = by_state(costs.per_state, axes.states, years)[:, states]
    yearly_costs = np.column_stack([of_the_living, np.zeros(len(steps))])
    pays_premium = np.append(np.logical_not(axes.is_disabled)[states], False)
    return Valuation(
        costs=yearly_costs * lengths,
        factors=grown(costs.price_growth, years, axes.years[0]) * discount,
        annuity=pays_premium * lengths * discount[:, None],
    )


def expected_values(present: Floats, worth: Valuation) -> Floats:
    """The mean present values of costs and of the annuity, from the chances `[step, stage]`."""
    amounts = np.array([worth.costs * worth.factors[:, None], worth.annuity])
    of_the_living = amounts[..., :-1]
    values: Floats = (of_the_living * present).sum(axis=(1, 2))
    return values


def cost_measures(values: Floats, weights: Floats, costs: Costs) -> Floats:
    """`COST_MEASURES` from persons' present values of costs, of capped costs and of the annuity."""
    each_cost = values[0]
    cost, cap_cost, annuity = np.average(values, axis=1, weights=weights)
    # Weights force a full sort, so they are left out where they are all equal.
    are_equal = weights.min() == weights.max()
    quantiles = np.quantile(
        each_cost,
        list(COST_QUANTILES.values()),
        method="inverted_cdf",
        weights=None if are_equal else weights,
    )
    over_threshold = np.average(each_cost > (costs.threshold or 0), weights=weights)
    return np.array([cost, ratio(cost, annuity), *quantiles, over_threshold, cap_cost])


def cost_bins(values: Floats, weights: Floats, worth: Valuation, bits: int) -> Floats:
    """`[2, bin]`: the share of persons whose value is in each bin, and their part of its mean.

    Bin 0 is for no cost. The others have `2 ** bits` for each doubling, and end just over the
    dearest possible life. Bin 1 also takes any cost that is under it.
    """
    count = _DOUBLINGS * 2**bits
    dearest = np.array(worth.costs.max(axis=1) @ worth.factors)
    # The last bin is spare, in case rounding puts a life just over the dearest.
    bins = _log_scale(values, bits) - _log_scale(dearest, bits) + (count - 2)
    bins = np.where(values > 0, np.clip(bins, 1, count - 1), 0)
    shares = weights / weights.sum()
    return np.array([np.bincount(bins, shares, count), np.bincount(bins, shares * values, count)])


def _log_scale(values: Floats, bits: int) -> Integers:
    """Whole numbers that rise by `2 ** bits` each time that a value doubles.

    They are a float's exponent and the first bits of its fraction. Unlike a logarithm, those are
    the same on every processor.
    """
    scale: Integers = values.view(np.int64) >> (_FRACTION_BITS - bits)
    return scale


def stated_cost_measures(costs: Costs) -> list[str]:
    """Those of `COST_MEASURES` whose keys the study has."""
    names = list(COST_MEASURES)
    if costs.threshold is None:
        names.remove("cost_over_threshold")
    if costs.cap is None:
        names.remove("cap_cost")
    return names
