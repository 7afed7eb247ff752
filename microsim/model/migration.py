"""Cohorts whose sizes follow a population table.

Arrays are `[group or pool, year, sex, age]`, and may have the draw in front.

What survival does not explain of the table is net migration. It multiplies a cohort by the same
factor under any mortality, so a cohort's size is the table's, times its survival over the table's.
"""

import numpy as np

from microsim.arithmetic import ratio
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.ageing import compare_survival

_GROUP = -4


def survival_since_entry(q: Floats) -> Floats:
    """The chance of reaching each cell, from the first year or the first age."""
    return resized(np.ones(q.shape), np.zeros(q.shape), q)


def resized(sizes: Floats, q: Floats, other: Floats) -> Floats:
    """The `sizes` that go with mortality `q`, under an `other` mortality and the same migration.

    Migration is a factor, and cannot refill a cohort that has died out.
    """
    changed = np.empty(np.broadcast_shapes(sizes.shape, q.shape, other.shape))
    compare_survival(*map(_by_draw_and_cell, (sizes, q, other, changed)))
    return changed


def _by_draw_and_cell(values: Floats) -> Floats:
    """`[draw, group, year, cell]`, of the one kind that the kernel is compiled for."""
    groups, years, sexes, ages = values.shape[_GROUP:]
    return np.require(values, float, ["C", "W"]).reshape(-1, groups, years, sexes * ages)


def with_totals_of(sizes: Floats, survivors: Floats) -> Floats:
    """Groups that have their `survivors`, and share the migration to the total of `sizes`.

    A cohort that is all migrants has the groups of `sizes`.
    """
    totals = sizes.sum(axis=_GROUP, keepdims=True)
    return ratio(totals * survivors, survivors.sum(axis=_GROUP, keepdims=True), if_empty=sizes)
