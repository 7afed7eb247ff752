"""Mortality without its shocks, such as a pandemic, for the rules on the years lived disabled."""

from dataclasses import replace

import numpy as np

from microsim.axes import Axes
from microsim.demography.hazards import Mortality
from microsim.model.sullivan import expected_years
from microsim.readers.reading import Reading
from microsim_kernels.arrays import Floats

#: The years on each side of one that it is held against.
_REACH = 2
#: Counted from a shock, years in which it is taken to be over.
_AFTERWARDS = range(3, 13)
#: A life expectancy this many years under the line through later ones is a shock.
_LARGE = 0.4


def years_to_tell_shocks(studied: range) -> range:
    """Those whose mortality is used here, for a study and the year after its last."""
    last = max(studied[-1] + 1 + _REACH, studied[0] + _AFTERWARDS[-1])
    return range(studied[0] - _REACH, last + 1)


def without_shocks(mortality: Mortality, years: range) -> Floats:
    """`[pool, year, sex, age]`: each age's `q` as the median of the five years around it.

    Near an end of the table, as many years are left out on the other side too. So mortality that
    only falls, or only rises, stays exactly as it is.
    """
    # A median would put the year before in the place of a shock. One that is known to be such
    # is better left out, so that the years around it fill it in.
    is_ordinary = mortality.years != mortality.exceptional
    mortality = replace(
        mortality, years=mortality.years[is_ordinary], hazards=mortality.hazards[:, is_ordinary]
    )
    q = mortality.q(range(years[0] - _REACH, years[-1] + _REACH + 1))
    medians = []
    for middle, year in enumerate(years, start=_REACH):
        to_nearer_end = min(year - mortality.years[0], mortality.years[-1] - year)
        reach = min(max(to_nearer_end, 0), _REACH)
        medians.append(np.median(q[:, middle - reach : middle + reach + 1], axis=1))
    return np.stack(medians, axis=1)


def warn_of_lasting_shock(reading: Reading, mortality: Mortality, q: Floats, axes: Axes) -> None:
    """`q[pool, sex, age]` is the first year's, after `without_shocks`.

    A median keeps a shock that starts the table, or lasts three years. The rules measure every
    gain from the first year, so there it would mislead them for good.
    """
    first_year = axes.years[0]
    later_years = [first_year + years for years in _AFTERWARDS]
    if mortality.years[-1] < later_years[-1] and mortality.trend is None:
        return
    later = expected_years(mortality.q(later_years)[..., axes.ages])[..., 0].mean(axis=(0, 2))
    shortfall = _back_to_the_start(later) - expected_years(q)[..., 0].mean()
    if shortfall > _LARGE:
        reading.warn(
            f"has a life expectancy at {axes.ages[0]} in {first_year} that is {shortfall:.1f} "
            "years under the line through later years, and dependency_years takes the recovery for "
            "a lasting gain. Add two earlier years, or start in an ordinary one"
        )


def _back_to_the_start(later: Floats) -> float:
    """Where a line through the years `_AFTERWARDS` starts. Medians pass over a shock among them."""
    years = np.array(_AFTERWARDS)
    first, second = np.triu_indices(len(years), 1)
    slope = np.median((later[second] - later[first]) / (years[second] - years[first]))
    return float(np.median(later - slope * years))
