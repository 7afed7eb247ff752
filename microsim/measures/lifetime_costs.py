"""What whole lives cost, as present values at a cohort's entry.

A *step* is a 1 January of a life, from that of entry, which counts as half a year.
"""

from dataclasses import dataclass

import numpy as np

from microsim.arithmetic import ratio
from microsim.axes import Axes
from microsim.keys.costs import Costs
from microsim.model.amounts import by_state, grown
from microsim.model.laws import Levels, values_of
from microsim_kernels.arrays import Flags, Floats, Integers

COST_QUANTILES = {"cost_median": 0.5, "cost_p90": 0.9, "cost_p95": 0.95, "cost_p99": 0.99}
#: The first premium is for all who enter, and the second for those who do so in the first state.
PREMIUMS = ("yearly_premium", "yearly_premium_first_state")
COST_MEASURES = (
    "cost",
    PREMIUMS[0],
    *COST_QUANTILES,
    "cost_over_threshold",
    "cap_cost",
    PREMIUMS[1],
)

#: The bins of costs span this many doublings, up to the dearest possible life.
_DOUBLINGS = 16
#: A float has this many bits of fraction after those of its exponent.
_FRACTION_BITS = 52


@dataclass(frozen=True, eq=False)
class Valuation:
    """What each step of a cohort's life is worth at entry. The last stage is death."""

    #: `[draw, step, stage]`, in the prices of the study's first year.
    costs: Floats
    #: `[draw, step]`: price growth and discounting.
    factors: Floats
    #: `[step, stage]`: the present value of a premium of 1 a year, paid while not disabled.
    annuity: Floats

    @property
    def of_the_living(self) -> Floats:
        """`[draw, 2, step, stage]`: the present values of the costs, and of the annuity."""
        both = np.broadcast_arrays(self.costs * self.factors[..., None], self.annuity)
        return np.stack(both, axis=1)[..., :-1]


def valuation(costs: Costs, axes: Axes, cohort: int, states: Integers, levels: Levels) -> Valuation:
    """For a cohort's year of entry. `states` is the state of each stage that lives go through."""
    steps = np.arange(len(axes.ages))
    years = (cohort + steps).tolist()
    lengths = np.where(steps == 0, 0.5, 1.0)[:, None]
    discount = (1 + costs.discount_rate) ** -steps

    of_the_living = by_state(costs.rates(), axes.states, years).under(levels)[..., states]
    yearly_costs = np.insert(of_the_living, len(states), 0.0, axis=-1)
    pays_premium = np.append(np.logical_not(axes.is_disabled)[states], False)
    return Valuation(
        costs=np.ascontiguousarray(yearly_costs * lengths),
        factors=grown(values_of(costs.growth, levels), years, axes.years[0]) * discount,
        annuity=pays_premium * lengths * discount[:, None],
    )


def cost_measures(values: Floats, weights: Floats, in_first_state: Flags, costs: Costs) -> Floats:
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
    their_cost, _, their_annuity = (values * (weights * in_first_state)).sum(axis=1)
    premium, their_premium = ratio(cost, annuity), ratio(their_cost, their_annuity)
    return np.array([cost, premium, *quantiles, over_threshold, cap_cost, their_premium])


def cost_bins(values: Floats, weights: Floats, worth: Valuation, bits: int) -> Floats:
    """`[2, bin]`: the share of persons whose value is in each bin, and their part of its mean.

    Bin 0 is for no cost. The others have `2 ** bits` for each doubling, and end just over the
    dearest possible life, at the central `worth`. The first and the last take any cost beyond them.
    """
    count = _DOUBLINGS * 2**bits
    dearest = np.array(worth.costs[0].max(axis=1) @ worth.factors[0])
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
