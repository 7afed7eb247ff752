"""The value of an uncertain number at any level of probability."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

from microsim.keys.distributions import (
    BOUNDS,
    RATIOS,
    SUMS,
    Assumed,
    Distribution,
    Estimate,
    Law,
)
from microsim_kernels.arrays import Floats

#: By the name of a draw, `[draw]`: its levels of probability. Any other is at its median.
Levels: TypeAlias = Mapping[str, Floats]

MEDIAN = 0.5
#: The levels at the ends of a 95% interval.
LOW, HIGH = 0.025, 0.975
_STANDARD = NormalDist()


def values_of(assumed: Assumed, levels: Levels) -> Floats:
    """`[draw]`. A number that is not drawn has one value, which stands for every draw."""
    if isinstance(assumed.given, Law) and assumed.draw in levels:
        return quantiles(assumed.given, assumed.kind, levels[assumed.draw])
    return np.array([central_value(assumed.given, assumed.kind)], float)


@lru_cache(maxsize=4096)
def central_value(given: float | Law, kind: str) -> float:
    """A number itself, or the median of its law."""
    if isinstance(given, Estimate):
        return given.value
    if isinstance(given, Distribution):
        return float(quantiles(given, kind, np.array([MEDIAN]))[0])
    return given


def quantiles(law: Law, kind: str, levels: Floats) -> Floats:
    """The values with these probabilities under them, within the `BOUNDS` of their kind."""
    bounds = BOUNDS[kind]
    if isinstance(law, Estimate):
        in_logs = kind in RATIOS or (kind in SUMS and law.lower > 0)
        values = _of_estimate(law, in_logs, levels)
    elif law.low is not None and law.high is not None:
        values = _between(law.low, law.mode, law.high, levels)
    else:
        under, quantile = _functions_of(law)
        # The law is cut off at the bounds, and the rest of it scaled up.
        under_low, under_high = map(under, bounds)
        values = quantile(under_low + levels * (under_high - under_low))
    return values.clip(*bounds)


def _normal_scores(levels: Floats) -> Floats:
    return np.array([_STANDARD.inv_cdf(level) for level in levels.tolist()])


def _of_estimate(law: Estimate, in_logs: bool, levels: Floats) -> Floats:
    """Each side of the value is half a normal law, with the spread that reaches its own end."""
    reach = _normal_scores(levels) / _STANDARD.inv_cdf(HIGH)
    ends = np.where(reach < 0, law.lower, law.upper)
    if in_logs:
        return np.asarray(law.value * np.exp(np.abs(reach) * np.log(ends / law.value)))
    return np.asarray(law.value + np.abs(reach) * (ends - law.value))


def _between(low: float, mode: float | None, high: float, levels: Floats) -> Floats:
    """A uniform law or, with a mode, a triangular one."""
    width = high - low
    if mode is None:
        return low + levels * width
    rising = low + np.sqrt(levels * width * (mode - low))
    falling = high - np.sqrt((1 - levels) * width * (high - mode))
    return np.where(levels * width < mode - low, rising, falling)


def _functions_of(law: Distribution) -> tuple[Callable[[float], Any], Callable[[Floats], Floats]]:
    """Of a law by mean and sd: the probability under a value, and its inverse."""
    assert law.mean is not None and law.sd is not None
    mean, sd = law.mean, law.sd
    if law.distribution == "normal":
        return NormalDist(mean, sd).cdf, lambda levels: mean + sd * _normal_scores(levels)
    if law.distribution == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        logs = NormalDist(math.log(mean) - variance / 2, math.sqrt(variance))
        return (
            lambda value: logs.cdf(math.log(value)) if value > 0 else 0.0,
            lambda levels: np.exp(logs.mean + logs.stdev * _normal_scores(levels)),
        )

    # SciPy is slow to load, and most studies have neither of these laws.
    from scipy import special

    if law.distribution == "gamma":
        shape, scale = (mean / sd) ** 2, sd**2 / mean
        return (
            lambda value: special.gammainc(shape, max(value, 0) / scale),
            lambda levels: scale * special.gammaincinv(shape, levels),
        )
    size = mean * (1 - mean) / sd**2 - 1
    shapes = mean * size, (1 - mean) * size
    return (
        lambda value: special.betainc(*shapes, min(max(value, 0), 1)),
        partial(special.betaincinv, *shapes),
    )
