"""Moving a population through time along its cohorts. Arrays are `[..., age]`, from age 0.

A cohort keeps its size from year to year far better than an age does: a large one, such as those
born in 1946, would be smeared over several ages by interpolating age by age. NaN is "not known".
"""

import numpy as np

from microsim.demography.ages import EVERY_AGE
from microsim_kernels.arrays import Floats

#: Counts from this age on come from open groups, and say little about their cohorts.
_CENTENARIAN = 100


def _aged(values: Floats, years: int, fill: float = np.nan) -> Floats:
    """The same cohorts by their age some years later or, for a negative number, earlier."""
    moved = np.full_like(values, fill)
    kept = max(EVERY_AGE - abs(years), 0)
    if years >= 0:
        moved[..., EVERY_AGE - kept :] = values[..., :kept]
    else:
        moved[..., :kept] = values[..., EVERY_AGE - kept :]
    return moved


def survive(persons: Floats, q: Floats, youngest: int) -> Floats:
    """A year later, without migration. Those too young for the mortality table become unknown."""
    has_mortality = np.arange(EVERY_AGE) >= youngest
    return _aged(np.where(has_mortality, persons * (1 - q), np.nan), 1)


def back_to_january(mid_year: Floats, q: Floats) -> Floats:
    """The persons on 1 January, from those in the middle of the same year.

    By July, half of those aged 70 on 1 January are 71, and half of the year's deaths have occurred.
    """
    survivors = (mid_year + _aged(mid_year, -1, fill=0.0)) / 2
    # Where nearly all die, the floor keeps a few survivors from standing for a multitude.
    return survivors / np.sqrt(np.maximum(1 - q, 0.1))


def years_between(start: Floats, end: Floats, q: Floats) -> list[Floats]:
    """`[group, sex, age]` for each year strictly between two counts.

    `q[pool, year, sex, age]` is for the years from the first count to just before the second. Each
    cohort is survived from the first count, and its gap to the second (migration, mostly) builds
    up evenly. Those too young for the first count are taken back from the second.
    """
    span = q.shape[1]
    survived = _survived_from(start, q)
    taken_back = _taken_back_from(end, q)
    ratio = _counted_over_survived(end, survived[-1])
    between = []
    for elapsed in range(1, span):
        years_left = span - elapsed
        cohorts_ratio = _aged(ratio, -years_left, fill=1.0)
        cohorts_ratio[..., _CENTENARIAN - years_left :] = ratio[..., -1:]
        persons = survived[elapsed] * (1 + (cohorts_ratio - 1) * elapsed / span)
        between.append(np.where(np.isnan(persons), taken_back[elapsed], persons))
    return between


def _survived_from(start: Floats, q: Floats) -> list[Floats]:
    """The first count, and what is left of it after each year."""
    years = [start]
    for year in range(q.shape[1]):
        years.append(_aged(years[-1] * (1 - q[:, year]), 1))
    return years


def _taken_back_from(end: Floats, q: Floats) -> list[Floats]:
    """The persons in each year who would leave the second count as survivors, and that count."""
    years = [end]
    for year in reversed(range(q.shape[1])):
        # An age at which all die would otherwise be divided by 0.
        years.insert(0, _aged(years[0], -1) / np.maximum(1 - q[:, year], 1e-3))
    return years


def _counted_over_survived(counted: Floats, survived: Floats) -> Floats:
    """The ratio at each age, or 1 where it is unknown. Centenarians take that of the age before."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = counted / survived
    ratio[..., _CENTENARIAN:] = ratio[..., [_CENTENARIAN - 1]]
    return np.where(np.isfinite(ratio), ratio, 1.0)
