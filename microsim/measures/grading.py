"""Mortality by degree of dependency (Albarrán et al. 2021, equations 1 to 4)."""

import numpy as np
from scipy.interpolate import make_smoothing_spline

from microsim.arithmetic import ratio, weighted_mean
from microsim_kernels.arrays import Floats

#: The penalty on a spline's curvature. It averages over about two years of age either side.
_SMOOTHING = 10.0
#: SciPy fits no smoothing spline to fewer ages.
_FEWEST_AGES = 5


def split_by_sex(unisex: Floats, general: Floats, population: Floats) -> Floats:
    """`q[sex, age]` from a table for both sexes, in the proportions of `general[sex, age]`."""
    relative = ratio(general, weighted_mean(general, population), if_empty=1.0)
    split: Floats = np.minimum(unisex * relative, 1.0)
    return split


def survival_ratio(score: Floats, mean_score: float, at_mean: Floats, k: Floats) -> Floats:
    """A dependant's survival over the general population's, linear in the score on either side.

    It is `at_mean` at the mean score and `k` times that at 100. Below the mean the paper prints a
    minus, with which the ratio would jump at the mean; it must be a plus.
    """
    at_zero = 1 - (1 - at_mean) * (1 - k)
    below = at_zero + score / mean_score * (at_mean - at_zero)
    above = at_mean * (1 - (1 - k) * (score - mean_score) / (100 - mean_score))
    return np.where(score < mean_score, below, above)


def graded_mortality(
    general: Floats, disabled: Floats, scores: Floats, mean_score: float, k: Floats
) -> Floats:
    """`q[k, sex, age, degree]` from `q[sex, age]` and `scores[sex, age, degree]`.

    The ratio multiplies the general population's survival. The paper prints the disabled
    pensioners' there, which would count their excess twice.
    """
    survival = 1 - general[..., None]
    at_mean = ratio(1 - disabled[..., None], survival, if_empty=1.0)
    ratios = survival_ratio(scores, mean_score, at_mean, k[:, None, None, None])
    q: Floats = np.clip(1 - ratios * survival, 0, 1)
    return q


def smoothed(q: Floats) -> Floats:
    """`q[..., age, degree]` through a cubic smoothing spline of log hazards over age.

    Every curve gets the same penalty, so that smoothing does not by itself tell one degree from
    another. A probability of 0 or 1 has no log hazard, and is left as it is.
    """
    curves = np.moveaxis(q, -2, -1).copy()
    for curve in curves.reshape(-1, q.shape[-2]):
        ages = np.flatnonzero((curve > 0) & (curve < 1))
        if len(ages) >= _FEWEST_AGES:
            log_hazards = np.log(-np.log1p(-curve[ages]))
            spline = make_smoothing_spline(ages, log_hazards, lam=_SMOOTHING)
            curve[ages] = -np.expm1(-np.exp(spline(ages)))
    return np.moveaxis(curves, -1, -2)
