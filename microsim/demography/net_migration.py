"""Net migration by age, from the gaps between a table's counts and their survivors.

Migration belongs to ages: people leave the Gulf at 60, whenever they were born. A cohort's gap says
how many it gained or lost between two counts, but not at which of its ages. The gaps of all cohorts
together do, if the rates are taken to change little from one age or one year to the next.

A *rate* is the log of what migration multiplies a cohort by in a year. There is one for each age in
the year of each count, and they are linear in between. They are found by least squares, with a
penalty on each difference between neighbours (Whittaker's smoothing).
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from microsim.demography.ages import EVERY_AGE
from microsim_kernels.arrays import Floats

#: The penalty on a rate itself, against 1 for a difference. It only settles what no gap bears on.
_ON_SIZE = 0.01
#: Counts over this age are small and rough, so a gap weighs less with every five years beyond it.
_RELIABLE_UP_TO, _FADING_YEARS = 90, 5


class RateSmoother:
    """The equations for counts in some `years`. They are the same for every series.

    Its arrays of persons are `[group, later count, sex, age]`, for all counts but the first.
    `survived` is what would be left by then of the count before, without migration.
    """

    def __init__(self, years: Sequence[int], counted: Floats, survived: Floats) -> None:
        spans = np.diff(years).tolist()
        years_too_old = np.maximum(np.arange(EVERY_AGE) - _RELIABLE_UP_TO, 0)
        reliability = np.tile(1 / (1 + years_too_old / _FADING_YEARS), len(spans))
        is_known = ~np.isnan(counted + survived).any(axis=(0, 2)).ravel()
        self._weights = sparse.diags_array(np.where(is_known, reliability, 0.0))
        self._sums = self._weights @ _sums_along_cohorts(spans)
        penalties = _penalties(years)
        self._solver = splu(sparse.csc_array(self._sums.T @ self._sums + penalties.T @ penalties))

    def rates(self, counted: Floats, survived: Floats) -> Floats:
        """`[group, count, sex, age]`: those in the year of each count."""
        groups, _, sexes, _ = counted.shape
        # An empty cohort has no rate.
        has_gap = (counted > 0) & (survived > 0)
        gaps = np.log(np.where(has_gap, counted, 1.0) / np.where(has_gap, survived, 1.0))
        by_series = gaps.transpose(1, 3, 0, 2).reshape(-1, groups * sexes)
        rates = self._solver.solve(self._sums.T @ (self._weights @ by_series))
        by_count: Floats = rates.reshape(-1, EVERY_AGE, groups, sexes).transpose(2, 0, 3, 1)
        return by_count


def yearly_factors(first: Floats, second: Floats, span: int) -> Floats:
    """`[group, year, sex, age]`, between two counts whose rates are `[group, sex, age]`."""
    progress = _progress(span)[:, None, None]
    factors: Floats = np.exp(first[:, None] * (1 - progress) + second[:, None] * progress)
    return factors


def _progress(span: int) -> Floats:
    """`[year]`: how far its middle is from one count to the next."""
    return (np.arange(span) + 0.5) / span


def _sums_along_cohorts(spans: Sequence[int]) -> sparse.csr_array:
    """`[later count and age, count and age]`: what each rate adds to each cohort's gap."""
    blocks = [[None] * (len(spans) + 1) for _ in spans]
    for earlier, span in enumerate(spans):
        # In the years between the counts, a cohort was so many years younger than at the later one.
        offsets = np.arange(-span, 0)
        is_born = offsets > -EVERY_AGE
        progress = _progress(span)[is_born]
        for count, parts in ((earlier, 1 - progress), (earlier + 1, progress)):
            blocks[earlier][count] = sparse.diags_array(
                list(parts), offsets=list(offsets[is_born]), shape=(EVERY_AGE, EVERY_AGE)
            )
    return sparse.block_array(blocks, format="csr")


def _penalties(years: Sequence[int]) -> sparse.csr_array:
    """A row for each difference between ages, for each between counts, and for each rate."""
    # A count weighs as many years as it stands for, and more may change in a longer span.
    by_count = sparse.diags_array(np.sqrt(np.gradient(years)))
    by_span = sparse.diags_array(1 / np.sqrt(np.diff(years)))
    each_age = sparse.eye_array(EVERY_AGE)
    return sparse.vstack(
        [
            sparse.kron(by_count, _differences(EVERY_AGE)),
            sparse.kron(by_span @ _differences(len(years)), each_age),
            _ON_SIZE * sparse.kron(by_count, each_age),
        ],
        format="csr",
    )


def _differences(size: int) -> sparse.csr_array:
    return sparse.csr_array(np.diff(np.eye(size), axis=0))
