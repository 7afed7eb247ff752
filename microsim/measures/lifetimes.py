"""Measures of whole lives, from the distribution of their years in a state."""

import numpy as np

from microsim.arithmetic import ratio
from microsim_kernels.arrays import Floats

YEAR_QUANTILES = {"years_median": 0.5, "years_p75": 0.75, "years_p90": 0.9, "years_p99": 0.99}
MEASURES = ("ever", "onset_age", "spells", "years", "years_sd", *YEAR_QUANTILES)

#: A cumulated share that is short of a level by less than this has reached it.
_ROUNDING = 1e-12


def lifetime_measures(half_years: Floats, sums: Floats, first_age: int) -> Floats:
    """`[..., measure]`: the `MEASURES` of a cohort's time in a state.

    `half_years[..., n]` is the share who spend `n` half-years in it. `sums[..., 2]` are the means,
    over everyone, of the spells there and of the years from entry to the first.
    """
    spells, years_to_onset = np.moveaxis(sums, -1, 0)
    years = np.arange(half_years.shape[-1]) / 2
    ever = half_years[..., 1:].sum(axis=-1)
    mean = (half_years * years).sum(axis=-1)
    variance = (half_years * (years - mean[..., None]) ** 2).sum(axis=-1)
    measures = {
        "ever": ever,
        "onset_age": first_age + ratio(years_to_onset, ever),
        "spells": spells,
        "years": mean,
        "years_sd": np.sqrt(variance),
    }
    cumulated = half_years.cumsum(axis=-1)
    for name, level in YEAR_QUANTILES.items():
        half_years_under_level = (cumulated < level - _ROUNDING).sum(axis=-1)
        measures[name] = half_years_under_level / 2
    return np.stack([measures[name] for name in MEASURES], axis=-1)
