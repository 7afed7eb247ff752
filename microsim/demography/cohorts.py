"""Moving a population through time along its cohorts. Arrays are `[..., age]`, from age 0.

A cohort keeps its size from year to year far better than an age does: a large one, such as those
born in 1946, would be smeared over several ages by interpolating age by age. NaN is "not known".
"""

import numpy as np

from microsim.arithmetic import ratio
from microsim.demography.ages import EVERY_AGE
from microsim.demography.counts import Counts
from microsim_kernels.arrays import Floats

#: A cohort is taken back through an age at which all die as if this share had survived it.
_LEAST_SURVIVAL = 1e-3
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


def carried_forward(persons: Floats, factors: Floats) -> list[Floats]:
    """A count, and its cohorts after each year. `factors[..., year, sex, age]` multiply them."""
    years = [persons]
    for of_year in np.moveaxis(factors, -3, 0):
        years.append(_aged(years[-1] * of_year, 1))
    return years


def _taken_back(persons: Floats, factors: Floats) -> list[Floats]:
    """The persons in each year who would be carried forward to a count, and that count."""
    years = [persons]
    for of_year in np.moveaxis(factors, -3, 0)[::-1]:
        years.insert(0, _aged(years[0], -1) / np.maximum(of_year, _LEAST_SURVIVAL))
    return years


def split_as_cohorts(counts: Counts, survivors: Floats) -> Floats:
    """The persons of a count, with each loose group split as an earlier count's `survivors` are.

    A group keeps its first guess if no survivor reaches it, or if some are unknown.
    """
    persons = counts.persons
    series = np.arange(persons.size // EVERY_AGE).reshape(*persons.shape[:-1], 1)
    group_numbers = series * EVERY_AGE + counts.loose_groups

    def totals_of_groups(values: Floats) -> Floats:
        totals: Floats = np.bincount(group_numbers.ravel(), values.ravel())[group_numbers]
        return totals

    has_several_ages = totals_of_groups(np.ones(persons.shape)) > 1
    all_survivors = totals_of_groups(survivors)
    split = totals_of_groups(persons) * ratio(survivors, all_survivors)
    return np.where(has_several_ages & (all_survivors > 0), split, persons)


def years_between(start: Floats, end: Floats, factors: Floats) -> list[Floats]:
    """`[group, sex, age]` for each year strictly between two counts.

    `factors[group, year, sex, age]` are what survival and migration multiply a cohort by, in the
    years from the first count to just before the second. Each cohort is carried forward from the
    first and taken back from the second, and goes over steadily from the one to the other.
    """
    span = factors.shape[1]
    forward, backward = carried_forward(start, factors), _taken_back(end, factors)
    ages = np.arange(EVERY_AGE)
    has_anyone = (start > 0) | (end > 0)
    oldest = np.where(has_anyone, ages, 0).max(axis=-1, keepdims=True)
    between = []
    for elapsed in range(1, span):
        # The second count says nothing of a cohort that is by then older than the table goes.
        is_counted_again = ages + span - elapsed <= oldest
        from_end = np.where(is_counted_again, backward[elapsed], np.nan)
        persons = _blended(forward[elapsed], from_end, elapsed / span)
        between.append(np.where(ages <= oldest, persons, 0.0))
    return between


def _blended(first: Floats, second: Floats, fraction: float) -> Floats:
    """A `fraction` of the way from one estimate to another, or the one of them that is known."""
    geometric = first ** (1 - fraction) * second**fraction
    # No steady rate fills an empty cohort, or empties one.
    linear = first * (1 - fraction) + second * fraction
    both = np.where(geometric > 0, geometric, linear)
    return np.where(np.isnan(both), np.fmax(first, second), both)


def roughly_between(start: Floats, end: Floats, survival: Floats, elapsed: int) -> Floats:
    """One year between two counts, with each cohort's gap built up evenly over all its ages.

    Centenarians are too few to have a gap of their own, and take that of those aged 99.
    """
    span = survival.shape[1]
    survived = carried_forward(start, survival)
    gaps = ratio(end, survived[-1], if_empty=1.0)
    gaps[..., _CENTENARIAN:] = gaps[..., [_CENTENARIAN - 1]]
    cohorts_gaps = _aged(np.nan_to_num(gaps, nan=1.0), elapsed - span, fill=1.0)
    cohorts_gaps[..., _CENTENARIAN - (span - elapsed) :] = gaps[..., -1:]
    persons = survived[elapsed] * (1 + (cohorts_gaps - 1) * elapsed / span)
    return np.where(np.isnan(persons), _taken_back(end, survival)[elapsed], persons)
