"""Cohorts whose sizes follow a population table. Arrays are `[group or pool, year, sex, age]`.

What survival does not explain of the table is net migration. It multiplies a cohort by the same
factor under any mortality, so a cohort's size is the table's, times its survival over the table's.
"""

import numpy as np

from microsim.arithmetic import ratio
from microsim_kernels.arrays import Floats


def survival_since_entry(q: Floats) -> Floats:
    """The chance of reaching each cell, from the first year or the first age."""
    survival = np.ones(q.shape)
    for year in range(1, q.shape[1]):
        survival[:, year, :, 1:] = survival[:, year - 1, :, :-1] * (1 - q[:, year - 1, :, :-1])
    return survival


def resized(sizes: Floats, q: Floats, other: Floats) -> Floats:
    """The `sizes` that go with mortality `q`, under an `other` mortality and the same migration."""
    before, after = survival_since_entry(q), survival_since_entry(other)
    # Migration is a factor, and cannot refill a cohort that has died out.
    return sizes * ratio(after, before, if_empty=0.0)


def with_totals_of(sizes: Floats, survivors: Floats) -> Floats:
    """Groups that have their `survivors`, and share the migration to the total of `sizes`.

    A cohort that is all migrants has the groups of `sizes`.
    """
    totals = sizes.sum(axis=0)
    return ratio(totals * survivors, survivors.sum(axis=0), if_empty=sizes)
