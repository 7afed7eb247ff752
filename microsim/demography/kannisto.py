"""Mortality over a table's last age, on Kannisto's curve: the log odds of the hazard are linear."""

import numpy as np

from microsim_kernels.arrays import Floats

#: The curve is fitted to at most this many of the oldest ages that are known.
_FITTED_AGES = 20
#: The rise in the log odds with each year of age, where a single age leaves nothing to fit.
_USUAL_SLOPE = 0.1
#: A last age whose log odds are this far from the fitted line is taken for noise.
_OUTLYING = 0.5
#: An open group's life expectancy is added up over this many years.
_LONGEST_LIFE = 80


def remaining_years(hazards: Floats) -> float:
    """Life expectancy at the start of `hazards[age]`, counting half of the year of death."""
    return float(0.5 + np.exp(-hazards.cumsum()).sum())


def _curve(start: float, slope: float, ages: int) -> Floats:
    """`[age]`: the hazards at the ages after one whose log odds are `start`."""
    hazards: Floats = 1 / (1 + np.exp(-start - slope * np.arange(1, ages + 1)))
    return hazards


def _fit(hazards: Floats) -> tuple[float, float]:
    """The log odds at the last known age, and their slope."""
    oldest = np.clip(hazards[-_FITTED_AGES:], 1e-9, 0.99)
    log_odds = np.log(oldest / (1 - oldest))
    if len(log_odds) == 1:
        return log_odds[0], _USUAL_SLOPE
    years_from_last = np.arange(1 - len(log_odds), 1)
    slope, fitted_last = np.polyfit(years_from_last, log_odds, 1)
    start = log_odds[-1] if abs(log_odds[-1] - fitted_last) < _OUTLYING else fitted_last
    return start, slope


def _slope_that_gives(life_expectancy: float, start: float) -> float | None:
    """The slope from 0 to 1 with that life expectancy after the last known age, if there is one."""

    def surplus(slope: float) -> float:
        return remaining_years(_curve(start, slope, _LONGEST_LIFE)) - life_expectancy

    if not surplus(0.0) > 0 > surplus(1.0):
        return None
    from scipy.optimize import brentq

    return float(brentq(surplus, 0.0, 1.0))


def close_hazards(hazards: Floats, more: int, open_rate: float | None = None) -> Floats:
    """Hazards for `more` older ages, going on from the last of `hazards[age]` and never falling.

    The slope is fitted to the oldest known ages or, given the open group's death rate, is the one
    that gives that group its life expectancy.
    """
    start, slope = _fit(hazards)
    if open_rate:
        exact_slope = _slope_that_gives(1 / open_rate, start)
        if exact_slope is not None:
            slope = exact_slope
    return _curve(start, max(slope, 0.0), more)
