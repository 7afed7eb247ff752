"""Mortality without its shocks, such as a pandemic, for whatever must not follow them.

Deaths always keep a shock. But the rules on the years lived disabled follow life expectancy, and
what is worked out in the first year holds in all later ones.
"""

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
#: A first year is a shock if its life expectancy is so many years from that of the years around it,
#: or under the line through later years, which is a rougher guide. In France, the flu of 2015 took
#: 0.3 of a year, and the pandemic 0.5.
_FROM_NEIGHBOURS, _UNDER_THE_LINE = 0.4, 0.5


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


def usual_first_year(reading: Reading, mortality: Mortality, axes: Axes) -> Floats | None:
    """`[pool, sex, age]`: the first year's `q` without its shock, or None if it has none."""
    first_year = axes.years[:1]
    own, usual = mortality.q(first_year), without_shocks(mortality, first_year)
    own, usual = own[:, 0][..., axes.ages], usual[:, 0][..., axes.ages]
    if abs(_life_expectancy(own) - _life_expectancy(usual)) <= _FROM_NEIGHBOURS:
        return None
    reading.note(f"took {first_year[0]} for a shock, which later years do not build on")
    return np.ascontiguousarray(usual)


def _life_expectancy(q: Floats) -> float:
    """At the first age, as the mean of all pools and both sexes."""
    return float(expected_years(q)[..., 0].mean())


def warn_of_lasting_shock(reading: Reading, mortality: Mortality, axes: Axes) -> None:
    """A median keeps a shock that starts the table, or that lasts three years."""
    first_year = axes.years[0]
    later_years = [first_year + years for years in _AFTERWARDS]
    if mortality.years[-1] < later_years[-1] and mortality.trend is None:
        return
    later = [_life_expectancy(mortality.q([year])[..., axes.ages]) for year in later_years]
    first = _life_expectancy(without_shocks(mortality, axes.years[:1])[..., axes.ages])
    shortfall = _back_to_the_start(np.array(later)) - first
    if shortfall > _UNDER_THE_LINE:
        reading.warn(
            f"has a life expectancy at {axes.ages[0]} in {first_year} that is {shortfall:.1f} "
            "years under the line through later years, so the recovery is taken for a lasting "
            "gain. Add two earlier years, or start in an ordinary one"
        )


def _back_to_the_start(later: Floats) -> float:
    """Where a line through the years `_AFTERWARDS` starts. Medians pass over a shock among them."""
    years = np.array(_AFTERWARDS)
    first, second = np.triu_indices(len(years), 1)
    slope = np.median((later[second] - later[first]) / (years[second] - years[first]))
    return float(np.median(later - slope * years))
