"""Mortality scaled so that lives are longer or shorter by a given number of years."""

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.errors import InputError
from microsim.model.sullivan import expected_years
from microsim_kernels.arrays import Floats

SHIFT_AGE = 65


def shift_life_expectancy(
    q: Floats, axes: Axes, shifts: tuple[float, float], year: int, q_then: Floats
) -> Floats:
    """Scale the hazards of `q[pool, year, sex, age]` to add years to life expectancy at 65.

    The factor moves log-linearly from 1 in the first year to the one that gives each sex its shift
    in `year`, whose mortality is `q_then[pool, sex, age]`. It holds after that.
    """
    if not any(shifts):
        return q
    ages = axes.ages
    if SHIFT_AGE not in ages:
        raise InputError(
            f"life_expectancy_shift is measured at {SHIFT_AGE}, outside the study's ages. Remove "
            "it, or leave that scenario out"
        )
    at = ages.index(SHIFT_AGE)
    with np.errstate(divide="ignore"):
        log_survival, log_survival_then = np.log1p(-q), np.log1p(-q_then)

    def expectancy(log_factor: Floats) -> Floats:
        scaled = -np.expm1(log_survival_then * np.exp(log_factor)[..., None])
        return expected_years(scaled)[..., at]

    # Newton's method, on all tables at once: a parameter draw has no time for a general solver.
    log_factor = np.zeros((len(q), len(SEXES)))
    wanted = expectancy(log_factor) + shifts
    for _ in range(40):
        here, beside = expectancy(log_factor + np.array([0.0, 1e-6])[:, None, None])
        if np.abs(here - wanted).max() < 1e-10:
            break
        slope = np.minimum((beside - here) / 1e-6, -1e-9)
        log_factor += np.clip((wanted - here) / slope, -1, 1)
    else:
        raise InputError(
            f"life_expectancy_shift of {shifts[0]:g} and {shifts[1]:g} years cannot be reached "
            "by scaling this mortality. Check its table, or give a smaller shift"
        )
    progress = np.minimum(np.arange(len(axes.years)) / max(year - axes.years[0], 1), 1)[:, None]
    shifted = -np.expm1(log_survival * np.exp(progress * log_factor[:, None])[..., None])
    return np.where((progress * np.abs(shifts) > 0)[..., None], shifted, q)
