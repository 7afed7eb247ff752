"""The years that a fit gives in each state from exact ages, with their sampling errors.

Errors come from the delta method: the slopes of the years, times the covariance of what they are
made from. That is the fit's parameters and, for the observed population, the shares by state.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from microsim import limits
from microsim.axes import ALL
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.prediction import Population, predict
from microsim.model.labelled import long_table
from microsim_kernels.arrays import Floats

POPULATIONS = ("observed", "stable")
#: The stable population starts this many years younger, by when its first state is forgotten.
_RUN_IN = 25
#: The standard deviation, in years, of the weights that smooth the observed shares.
_SMOOTHING = 3.0


@dataclass(frozen=True, eq=False)
class Shares:
    """The sample's shares `[age, state]`, from sums of weights `[year of age, state]`."""

    values: Floats
    #: `[age, year of age]`: what each year's sums count for.
    smoother: Floats
    #: The covariance of those sums, flat, with each other and with the fit's parameters.
    covariance: Floats
    with_parameters: Floats


def observed_shares(fit: Fit, interviews: pd.DataFrame, ages: Floats) -> Shares:
    """Local straight lines through the weighted shares, at ages as the data count them."""
    living, weights = fit.process.size - 1, interviews["weight"].to_numpy()
    weights, states = weights / weights.max(), interviews["state"].to_numpy()
    bins = pd.factorize(interviews["age"].to_numpy().astype(int))[0]
    totals = np.bincount(bins, weights)
    middles = np.bincount(bins, weights * interviews["age"]) / totals
    sums = np.bincount(bins * living + states, weights, len(totals) * living).reshape(-1, living)

    def smoother(at: Floats) -> Floats:
        distance = (middles - np.clip(at, middles.min() - 0.5, middles.max())[:, None]) / _SMOOTHING
        near = np.exp(-(distance**2) / 2) + 1e-12
        first, second = ((near * distance**power) @ totals for power in (1, 2))
        lines = near * ((second + 1e-3 * near @ totals)[:, None] - first[:, None] * distance)
        shares: Floats = lines / (lines @ totals)[:, None]
        return shares

    residuals = weights[:, None] * (np.eye(living)[states] - (smoother(middles) @ sums)[bins])
    clusters = np.repeat(fit.clusters.of_person[interviews["number"]], living)
    columns = (bins[:, None] * living + np.arange(living)).ravel()
    shape = len(fit.influence), sums.size
    influence = sparse.csr_array((residuals.ravel(), (clusters, columns)), shape)
    values = np.maximum(smoother(ages) @ sums, 0)
    return Shares(
        values / values.sum(axis=1, keepdims=True),
        smoother(ages),
        fit.clusters.covariance(influence, influence),
        fit.clusters.covariance(influence, fit.influence),
    )


def _years(moves: Floats, step: float, stride: float) -> Floats:
    """`[age, from, state]` from matrices among the living, each `stride` places from the next.

    Here and in `_stable`, the first axis of a value is itself and then its slopes.
    """
    _, ages, living, _ = moves.shape
    whole, part = int(stride), stride % 1
    years = np.zeros((len(moves), ages + whole + 1, living, living))
    for age in reversed(range(ages)):
        ahead = (1 - part) * years[:, age + whole] + part * years[:, age + whole + 1]
        ahead[0] += step / 2 * np.eye(living)
        years[:, age] = moves[:, age] @ ahead[0]
        years[1:, age] += moves[0, age] @ ahead[1:]
        years[0, age] += step / 2 * np.eye(living)
    # Counting half of the first step overstates a state that is soon left. Gregory's rule mends it.
    change = moves.copy()
    change[0] -= np.eye(living)
    squared = change @ change[0]
    squared[1:] += change[0] @ change[1:]
    return np.asarray(years[:, :ages] + step * (change / 12 - squared / 24))


def _stable(moves: Floats, stride: float) -> Floats:
    """`[age, state]`: the shares among the survivors of a cohort that starts in the first state."""
    shares = np.zeros(moves.shape[:3])
    shares[0, 0, 0] = 1.0
    for age in range(moves.shape[1] - 1):
        now = shares[:, age]
        then = now[0] @ moves[:, age]
        then[1:] += now[1:] @ moves[0, age]
        then = now + (then - now) / stride
        if (alive := then[0].sum()) < 1e-12:
            then, alive = now.copy(), 1.0
        then[1:] -= then[1:].sum(axis=1, keepdims=True) * then[0] / alive
        shares[:, age + 1] = then / alive
    return shares


def state_expectancies(
    fit: Fit,
    population: Population,
    shares: Shares,
    states: tuple[str, ...],
    *,
    ages: range,
    offset: float,
    start: float | None,
    gap: float,
) -> pd.DataFrame:
    """At the exact `ages`, under the rates of the year from `start`. A yearly step spans `gap`."""
    step = 0.25 if fit.process.continuous else gap
    per_year = int(np.ceil(1 / step - 1e-9))
    first = max(min(ages[0], int(fit.design.youngest)) - _RUN_IN, 0)
    grid = np.arange(first * per_year, (limits.AGE + 1) * per_year) / per_year
    span = step if fit.process.continuous else 1.0
    date = None if start is None else start + (1 - span) / 2
    found = predict(fit, population, grid - offset, date, span)
    moves = np.concatenate([found.matrices[None], np.moveaxis(found.slopes, -1, 0)])[..., :-1]
    wanted = (np.array(ages) - first) * per_year
    years = _years(moves, step, step * per_year)[:, wanted]
    years = np.concatenate([years, years.sum(axis=-1, keepdims=True)], axis=-1)

    stable = _stable(moves, step * per_year)[:, wanted]
    mixed = [np.einsum("ai,paij->paj", mix, years) for mix in (shares.values, stable[0])]
    mixed[1][1:] += np.einsum("pai,aij->paj", stable[1:], years[0])
    years = np.concatenate([years, np.stack(mixed, axis=2)], axis=2)
    values, slopes = np.maximum(years[0], 0), np.moveaxis(years[1:], 0, -1)
    variances = (slopes @ fit.covariance * slopes).sum(axis=-1)
    observed = len(states)
    by_sums = np.einsum("ab,aij->ajbi", shares.smoother, values[:, :observed])
    by_sums = by_sums.reshape(*by_sums.shape[:2], -1)
    variances[:, observed] += (by_sums @ shares.covariance * by_sums).sum(axis=-1)
    variances[:, observed] += 2 * (by_sums @ shares.with_parameters * slopes[:, observed]).sum(-1)

    errors = np.sqrt(np.maximum(variances, 0))
    # On the log scale, so that no interval reaches below 0.
    factors = np.exp(np.minimum(fit.clusters.margin * errors / np.maximum(values, 1e-12), 20))
    longest = (limits.AGE + 1 + step - np.array(ages))[:, None, None]
    return long_table(
        {"age": ages, "from": (*states, *POPULATIONS), "state": (*states, ALL)},
        years=values,
        se=errors,
        lower=values / factors,
        upper=np.maximum(np.minimum(values * factors, longest), values),
    )
