"""Mortality scaled so that lives are longer or shorter by a given number of years."""

import numpy as np

from microsim.axes import SEXES
from microsim.errors import InputError
from microsim.model.model import Model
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


def shifting_factors(model: Model, shifts: Floats, year: int) -> Floats:
    """`[draw, pool, year, sex]`: the logs of the factors that add years to life expectancy at 65.

    They move steadily from 0 in the first year to those that give `shifts[draw, sex]` in `year`,
    and hold after that. They run one year past the last, as a path does.
    """
    axes = model.axes
    if SHIFT_AGE not in axes.ages:
        raise InputError(
            f"life_expectancy_shift is measured at {SHIFT_AGE}, outside the study's ages. Remove "
            "it, or leave that scenario out"
        )
    solved = _solve_log_factors(model.mortality_in(year), axes.ages.index(SHIFT_AGE), shifts)
    years_to_reach = max(year - axes.years[0], 1)
    progress = np.minimum(np.arange(len(model.years) + 1) / years_to_reach, 1)[:, None]
    log_factors: Floats = progress * solved[:, :, None]
    return log_factors


def scaled(q: Floats, log_factors: Floats) -> Floats:
    """`q[pool, year, sex, age]` by draw, with its death rates multiplied at all ages alike."""
    log_factors = log_factors[:, :, : q.shape[1]]
    changed = _with_hazards_times(log_factors, _log_survival(q))
    # Going through logs changes a last digit, so a year or a sex with no factor keeps its own q.
    is_unscaled = np.broadcast_to(log_factors == 0, changed.shape[:-1])
    changed[is_unscaled] = np.broadcast_to(q, changed.shape)[is_unscaled]
    return changed


def _log_survival(q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log1p(-q)


def _with_hazards_times(log_factors: Floats, log_survival: Floats) -> Floats:
    """`q[..., age]` when every age's hazard is multiplied by the exponential of `log_factors`."""
    q: Floats = log_survival * np.exp(log_factors)[..., None]
    return np.negative(np.expm1(q, out=q), out=q)


def _solve_log_factors(q: Floats, position: int, shifts: Floats) -> Floats:
    """`[draw, pool, sex]`: those that shift the life expectancy at an age's `position`.

    This is Newton's method on all tables at once. It runs for each draw of the parameters, where
    a general solver, called for each table, would take most of the time.
    """
    log_survival = _log_survival(q)

    def life_expectancy(log_factors: Floats) -> Floats:
        return expected_years(_with_hazards_times(log_factors, log_survival))[..., position]

    log_factors = np.zeros((len(shifts), len(q), len(SEXES)))
    wanted = life_expectancy(log_factors) + shifts[:, None]
    for _ in range(_MOST_ROUNDS):
        reached, nudged = life_expectancy(np.array([log_factors, log_factors + _NUDGE]))
        is_reached = np.abs(reached - wanted) < _CLOSE
        if is_reached.all():
            return log_factors
        slope = np.minimum((nudged - reached) / _NUDGE, _FLATTEST)
        # A table that is there stays put, or its last digits would depend on the other draws.
        log_factors += np.where(is_reached, 0.0, np.clip((wanted - reached) / slope, -1, 1))
    female, male = shifts[is_reached.all(axis=(1, 2)).argmin()]
    raise InputError(
        f"life_expectancy_shift of {female:g} and {male:g} years cannot be reached "
        "by scaling this mortality. Check its table, or give a smaller shift"
    )
