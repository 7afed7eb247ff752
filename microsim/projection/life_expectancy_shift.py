"""Mortality scaled so that lives are longer or shorter by a given number of years."""

import numpy as np

from microsim.axes import SEXES, Axes
from microsim.errors import InputError
from microsim.model.sullivan import expected_years
from microsim_kernels.arrays import Floats

SHIFT_AGE = 65

_MOST_ROUNDS = 40
#: A life expectancy within this many years of the wanted one has reached it.
_CLOSE = 1e-10
#: The change in the log of a factor over which the slope is measured.
_NUDGE = 1e-6
#: Higher hazards always shorten life. This keeps the slope under 0 where they hardly do.
_FLATTEST = -1e-9


def shifting_factors(axes: Axes, shifts: tuple[float, float], year: int, q_then: Floats) -> Floats:
    """`[pool, year, sex]`: the logs of the factors that add years to life expectancy at 65.

    They move steadily from 0 in the first year to those that give each sex its shift in `year`,
    whose mortality is `q_then[pool, sex, age]`, and hold after that. They run one year past the
    study's last, as a path does.
    """
    if SHIFT_AGE not in axes.ages:
        raise InputError(
            f"life_expectancy_shift is measured at {SHIFT_AGE}, outside the study's ages. Remove "
            "it, or leave that scenario out"
        )
    solved = _solve_log_factors(q_then, axes.ages.index(SHIFT_AGE), shifts)
    years_to_reach = max(year - axes.years[0], 1)
    progress = np.minimum(np.arange(len(axes.years) + 1) / years_to_reach, 1)[:, None]
    return progress * np.where(np.equal(shifts, 0), 0.0, solved)[:, None]


def scaled(q: Floats, log_factors: Floats) -> Floats:
    """`q[pool, year, sex, age]` with its death rates multiplied at all ages alike."""
    log_factors = log_factors[:, : q.shape[1]]
    # Going through logs changes a last digit, so a year or a sex with no factor keeps its own q.
    is_scaled = log_factors[..., None] != 0
    return np.where(is_scaled, _with_hazards_times(log_factors, _log_survival(q)), q)


def _log_survival(q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log1p(-q)


def _with_hazards_times(log_factors: Floats, log_survival: Floats) -> Floats:
    """`q[..., age]` when every age's hazard is multiplied by the exponential of `log_factors`."""
    q: Floats = -np.expm1(log_survival * np.exp(log_factors)[..., None])
    return q


def _solve_log_factors(q: Floats, position: int, shifts: tuple[float, float]) -> Floats:
    """`[pool, sex]`: those that shift the life expectancy at an age's `position`.

    This is Newton's method on all tables at once. It runs for each draw of the parameters, where
    a general solver, called for each table, would take most of the time.
    """
    log_survival = _log_survival(q)

    def life_expectancy(log_factors: Floats) -> Floats:
        return expected_years(_with_hazards_times(log_factors, log_survival))[..., position]

    log_factors = np.zeros((len(q), len(SEXES)))
    wanted = life_expectancy(log_factors) + shifts
    for _ in range(_MOST_ROUNDS):
        reached, nudged = life_expectancy(np.array([log_factors, log_factors + _NUDGE]))
        if np.abs(reached - wanted).max() < _CLOSE:
            return log_factors
        slope = np.minimum((nudged - reached) / _NUDGE, _FLATTEST)
        log_factors += np.clip((wanted - reached) / slope, -1, 1)
    raise InputError(
        f"life_expectancy_shift of {shifts[0]:g} and {shifts[1]:g} years cannot be reached "
        "by scaling this mortality. Check its table, or give a smaller shift"
    )
