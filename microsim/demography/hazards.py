"""Hazards in some years, from which the probability of death follows for any year.

A table's "age 70" has one of three meanings, called its convention: the exact age, from one
birthday to the next; the age on 1 January; or the age reached during the year.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from microsim.arithmetic import weighted_mean
from microsim.demography.ages import EVERY_AGE
from microsim_kernels.arrays import Floats, Integers

#: In each convention, the mean exact age at which the year of age `x` starts, less `x`.
_OFFSET = {"reached": -0.5, "exact": 0.0, "january": 0.5}


@dataclass(frozen=True, eq=False)
class Mortality:
    """A pool is a group with mortality of its own, or everyone if the table has no groups."""

    #: The years that the table gives, in order.
    years: Integers
    #: `[pool, year, sex, age]`, from age 0 to one past the limit.
    hazards: Floats
    convention: str
    #: Ages on 1 January under this one only repeat it.
    youngest: int
    #: `[pool, sex, age]`: the change a year in log hazards after the last year.
    trend: Floats | None = None
    #: A year that stands for itself alone, and is no guide to those around it.
    exceptional: int | None = None

    def q(self, years: Sequence[int], convention: str = "january") -> Floats:
        """`[pool, year, sex, age]`: the probability of dying within the year, from age 0."""
        hazards = np.stack([self._hazards_in(year) for year in years], axis=1)
        # Each age that is asked for is one of the table's, or half-way between two.
        ages = np.maximum(np.arange(EVERY_AGE) + _OFFSET[convention] - _OFFSET[self.convention], 0)
        below = hazards[..., np.floor(ages).astype(int)]
        above = hazards[..., np.ceil(ages).astype(int)]
        q: Floats = -np.expm1(-(below + above) / 2)
        return q

    def of_everyone(self, shares: Floats, first_age: int) -> "Mortality":
        """One pool from several, which have `shares[pool, year, sex, age]` at the first age.

        At older ages, each weighs by its survivors under the same year's mortality.
        """
        survival = np.exp(-self.hazards)
        weights = shares.copy()
        weights[..., first_age + 1 :] *= survival[..., first_age:-1].cumprod(axis=-1)
        with np.errstate(divide="ignore"):
            hazards = -np.log(weighted_mean(survival, weights))
        trend = None if self.trend is None else weighted_mean(self.trend, weights[:, -1])[None]
        return replace(self, hazards=hazards[None], trend=trend)

    def _hazards_in(self, year: int) -> Floats:
        """`[pool, sex, age]`. Without a trend, the first and last years hold beyond them."""
        positions = np.flatnonzero((self.years != self.exceptional) | (self.years == year))
        known = self.years[positions]
        if year > known[-1] and self.trend is not None:
            growth = np.exp(self.trend * (year - known[-1]))
            forecast: Floats = self.hazards[:, positions[-1]] * growth
            return forecast
        year = min(max(year, known[0]), known[-1])
        following = int(np.searchsorted(known, year))
        after: Floats = self.hazards[:, positions[following]]
        if known[following] == year:
            return after
        before = self.hazards[:, positions[following - 1]]
        fraction = (year - known[following - 1]) / (known[following] - known[following - 1])
        return _interpolated(before, after, fraction)


def _interpolated(before: Floats, after: Floats, fraction: float) -> Floats:
    """Hazards a `fraction` of the way from some to others, on a straight line in their logs."""
    with np.errstate(divide="ignore", invalid="ignore"):
        geometric = before ** (1 - fraction) * after**fraction
        # A probability of 0 or 1 has no log hazard, so there the probability itself is linear.
        linear = -np.log((1 - fraction) * np.exp(-before) + fraction * np.exp(-after))
    return np.where(np.isfinite(geometric) & (geometric > 0), geometric, linear)
