"""Whether a scenario is worth its cost, on arrays by `[replication, scenario, level]`.

Each scenario is compared with the first within the same replication, so that the chance that they
share cancels out. A *threshold* is the most that one would pay for a unit of effect.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microsim.arithmetic import ratio
from microsim.measures.statistics import statistics
from microsim.model.amounts import grown
from microsim_kernels.arrays import Floats

#: A difference under this share of the totals is only their rounding.
_ROUNDING = 1e-13
#: The evenly spaced points of an acceptability curve.
_THRESHOLDS = 61


class PresentValues(NamedTuple):
    """Totals discounted to the first year, and how far each exceeds the first scenario's."""

    cost: Floats
    effect: Floats
    extra_cost: Floats
    extra_effect: Floats

    def for_everyone(self) -> "PresentValues":
        """The first level alone, which keeps its axis."""
        return PresentValues(*(values[..., :1] for values in self))


def _over_first_scenario(totals: Floats) -> Floats:
    extra = totals - totals[:, :1]
    return np.where(np.abs(extra) > _ROUNDING * np.abs(totals), extra, 0.0)


def discounted(amounts: Floats, discount_rate: float) -> Floats:
    """`amounts[…, year, amount]`, each as it is worth in the first year."""
    return amounts / grown(discount_rate, range(amounts.shape[-2]), 0)[:, None]


def present_values(totals: Floats, costs: Sequence[int], effect: int) -> PresentValues:
    """From discounted `totals[replication, scenario, level, amount]`.

    `costs` and `effect` are positions among the amounts.
    """
    total_cost = totals[..., list(costs)].sum(axis=-1)
    total_effect = totals[..., effect]
    return PresentValues(
        cost=total_cost,
        effect=total_effect,
        extra_cost=_over_first_scenario(total_cost),
        extra_effect=_over_first_scenario(total_effect),
    )


def cost_per_effect(extra_cost: Floats, extra_effect: Floats) -> Floats:
    """NaN where one scenario dominates the other: it costs no more, and does no less."""
    return np.where(extra_cost * extra_effect > 0, ratio(extra_cost, extra_effect), np.nan)


def cost_per_effect_statistics(extra_costs: Floats, extra_effects: Floats) -> dict[str, Floats]:
    """The mean cost over the mean effect, with its error and interval, each `[scenario, level]`.

    The error is the delta method's: that of the mean of `cost - ratio * effect`, over the mean
    effect. There is no interval where the effect goes either way, as the ratio is then unbounded.
    """
    mean_cost = statistics(extra_costs)["mean"]
    mean_effect = statistics(extra_effects)["mean"]
    estimate = cost_per_effect(mean_cost, mean_effect)
    residual_error = statistics(extra_costs - estimate * extra_effects)["se"]

    of_each_ratio = statistics(ratio(extra_costs, extra_effects))
    effect_keeps_its_sign = (extra_effects * mean_effect > 0).all(axis=0)
    has_interval = effect_keeps_its_sign & ~np.isnan(estimate)
    return {
        "mean": estimate,
        "se": ratio(residual_error, np.abs(mean_effect)),
        "lower": np.where(has_interval, of_each_ratio["lower"], np.nan),
        "upper": np.where(has_interval, of_each_ratio["upper"], np.nan),
    }


def net_benefit(values: PresentValues, threshold: float) -> Floats:
    """What the extra effect is worth, less the extra cost."""
    return threshold * values.extra_effect - values.extra_cost


def is_best(values: PresentValues, threshold: float, is_a_choice: Sequence[bool]) -> Floats:
    """1 for the scenario with the highest net benefit, and 0 for the rest. Ties share the 1.

    A scenario that nobody can choose has NaN.
    """
    among = np.array(is_a_choice)[:, None]
    benefit = np.where(among, net_benefit(values, threshold), -np.inf)
    highest = benefit == benefit.max(axis=1, keepdims=True)
    return np.where(among, highest / highest.sum(axis=1, keepdims=True), np.nan)


def thresholds_to_show(values: PresentValues, stated: float | None) -> Floats:
    """From 0 to well past the stated threshold and the point at which the choice usually turns."""
    stated = stated or 0.0
    ratios = cost_per_effect(values.extra_cost, values.extra_effect)
    ratios = ratios[np.isfinite(ratios)]
    turning_point = float(np.median(ratios)) if len(ratios) else 0.0
    reach = 2 * max(stated, turning_point)
    if reach == 0:
        reach = 1.0
    # Rounding to one figure gives round steps, and may take off a third, which the 1.5 puts back.
    highest = float(f"{reach:.1g}") * 1.5
    return np.union1d(np.linspace(0, highest, _THRESHOLDS), [stated])
