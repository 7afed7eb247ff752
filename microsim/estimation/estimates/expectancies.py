"""The years that a fit gives in each state from exact ages, with their sampling errors.

Errors come from the delta method: the slopes of the years, times the covariance of what they are
made from. That is the fit's parameters and, for the observed population, the shares by state.
"""

import math

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import ALL
from microsim.estimation.estimates.life_table import WithSlopes, stable_shares, years_in_states
from microsim.estimation.estimates.observed_shares import ObservedShares
from microsim.estimation.fit.covariate_mix import CovariateMix
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.prediction import predict
from microsim.frames import long_table
from microsim_kernels.arrays import Floats

#: The mixes of states whose years follow those of the single states.
POPULATIONS = ("observed", "stable")
#: The stable population starts this many years younger, by when its first state is forgotten.
_RUN_IN = 25
#: In continuous time, the life table goes in steps of this many years.
_CONTINUOUS_STEP = 0.25
#: A step that is short of a whole fraction of a year only by rounding needs no finer grid.
_ROUNDING = 1e-9
#: The relative error of next to no years has no bound, so both it and its divisor are capped.
_FEWEST_YEARS = 1e-12
_WIDEST_LOG_MARGIN = 20


def _moves_among_living(
    fit: Fit, mix: CovariateMix, ages: Floats, start: float | None
) -> WithSlopes:
    """`[age, from, to]` over one step, with the rates of the middle of the year from `start`."""
    span = _CONTINUOUS_STEP if fit.process.continuous else 1.0
    date = None if start is None else start + (1 - span) / 2
    prediction = predict(fit, mix, ages, date, span)
    slopes = np.moveaxis(prediction.slopes, -1, 0)
    return WithSlopes(prediction.matrices[..., :-1], np.ascontiguousarray(slopes[..., :-1]))


def _with_total(years: Floats) -> Floats:
    return np.concatenate([years, years.sum(axis=-1, keepdims=True)], axis=-1)


def _with_populations(years: WithSlopes, observed: Floats, stable: WithSlopes) -> WithSlopes:
    """`[age, from, state]` with the `POPULATIONS` after the states that people start from.

    `observed` and `stable` are their shares `[age, from]`. Only the second depend on the fit.
    """
    of_observed = np.einsum("ai,aij->aj", observed, years.values)
    observed_slopes = np.einsum("ai,paij->paj", observed, years.slopes)
    of_stable = np.einsum("ai,aij->aj", stable.values, years.values)
    stable_slopes = np.einsum("ai,paij->paj", stable.values, years.slopes)
    stable_slopes += np.einsum("pai,aij->paj", stable.slopes, years.values)
    values = np.stack([of_observed, of_stable], axis=-2)
    slopes = np.stack([observed_slopes, stable_slopes], axis=-2)
    return WithSlopes(
        np.concatenate([years.values, values], axis=-2),
        np.concatenate([years.slopes, slopes], axis=-2),
    )


def _covariances(first: Floats, covariance: Floats, second: Floats) -> Floats:
    """Of quantities that have these slopes, along their last axis, in things that vary together."""
    covariances: Floats = (first @ covariance * second).sum(axis=-1)
    return covariances


def _standard_errors(fit: Fit, years: WithSlopes, shares: ObservedShares) -> Floats:
    """`[age, from, state]`, for years that include the `POPULATIONS`."""
    by_parameters = np.moveaxis(years.slopes, 0, -1)
    variances = _covariances(by_parameters, fit.covariance, by_parameters)

    # The observed population's years also vary with the sums `[bin, from]` behind its shares.
    living = fit.process.size - 1
    observed = living + POPULATIONS.index("observed")
    by_sums = np.einsum("ab,aij->ajbi", shares.smoother, years.values[:, :living])
    by_sums = by_sums.reshape(*by_sums.shape[:2], -1)
    variances[:, observed] += _covariances(by_sums, shares.covariance, by_sums)
    variances[:, observed] += 2 * _covariances(
        by_sums, shares.covariance_with_parameters, by_parameters[:, observed]
    )
    errors: Floats = np.sqrt(np.maximum(variances, 0))
    return errors


def _interval(years: Floats, margins: Floats, most_years: Floats) -> tuple[Floats, Floats]:
    """The lower and upper ends. They are symmetric on the log scale, so neither is below 0."""
    log_margins = np.minimum(margins / np.maximum(years, _FEWEST_YEARS), _WIDEST_LOG_MARGIN)
    factors = np.exp(log_margins)
    upper = np.minimum(years * factors, most_years)
    return years / factors, np.maximum(upper, years)


def state_expectancies(
    fit: Fit,
    mix: CovariateMix,
    shares: ObservedShares,
    states: tuple[str, ...],
    *,
    ages: range,
    offset: float,
    start: float | None,
    gap: float,
) -> pd.DataFrame:
    """The years from the exact `ages`, under the rates of the year from `start`.

    The data's ages are short of exact ones by `offset`, and a yearly step spans `gap` years.
    """
    step = _CONTINUOUS_STEP if fit.process.continuous else gap
    # The grid has every whole age, and is at least as fine as the step.
    per_year = math.ceil(1 / step - _ROUNDING)
    stride = step * per_year
    first_age = max(min(ages[0], int(fit.design.youngest)) - _RUN_IN, 0)
    grid = np.arange(first_age * per_year, (limits.AGE + 1) * per_year) / per_year
    places = (np.array(ages) - first_age) * per_year

    moves = _moves_among_living(fit, mix, grid - offset, start)
    years = years_in_states(moves, step, stride).at_ages(places)
    years = WithSlopes(_with_total(years.values), _with_total(years.slopes))
    years = _with_populations(years, shares.values, stable_shares(moves, stride).at_ages(places))
    # Gregory's rule can take a state that is hardly ever reached just below 0.
    years = WithSlopes(np.maximum(years.values, 0), years.slopes)

    errors = _standard_errors(fit, years, shares)
    most_years = (limits.AGE + 1 + step - np.array(ages))[:, None, None]
    lower, upper = _interval(years.values, fit.clusters.margin * errors, most_years)
    return long_table(
        {"age": ages, "from": (*states, *POPULATIONS), "state": (*states, ALL)},
        years=years.values,
        se=errors,
        lower=lower,
        upper=upper,
    )
