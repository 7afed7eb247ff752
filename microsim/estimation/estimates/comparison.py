"""The moves that a fit expects between one wave and the next, beside those that were observed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.arithmetic import normalised
from microsim.axes import DEAD
from microsim.estimation.estimates.ages import EVERY_AGE, nearest_ages
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.steps import steps_of
from microsim.estimation.panel.deaths import FOUND
from microsim.estimation.panel.pairs import Pairs, single_links
from microsim.frames import long_table
from microsim_kernels.arrays import Floats

#: A state that was seen must count even if the fit gives it no chance at all.
_LEAST_CHANCE = 1e-100
#: A survivor stands for at most a hundred people, however unlikely it was to survive.
_LEAST_SURVIVAL = 0.01


def _fitted_chances(fit: Fit, pairs: Pairs, gaps: Floats) -> Floats:
    """`[pair, state]`: the chances after the gaps."""
    # Any set of living states will do for the end, since only a death changes how steps are cut.
    links = single_links(pairs.frame, gaps, 1)
    steps = steps_of(replace(pairs, links=links), fit.process.continuous)
    return fit.arrivals(steps, np.ones(len(gaps)), np.arange(len(gaps)), with_slopes=False).chances


def _observed_shares(pairs: pd.DataFrame, fitted: Floats) -> Floats:
    """`[pair, state]`. An open state is shared among those that are possible, as the fit has it."""
    possible = pairs["possible"].to_numpy()
    states = np.arange(fitted.shape[1])
    is_possible = (possible[:, None] >> states) & 1 == 1
    weights = np.where(is_possible, fitted + _LEAST_CHANCE, 0.0)
    weights[possible == 0, -1] = 1.0
    return normalised(weights)


def _gaps_like_survivors(gaps: Floats, death_chances: Floats, count: int) -> Floats:
    """A draw from the survivors' gaps, weighted to undo that long gaps leave fewer survivors."""
    weights = 1 / np.maximum(1 - death_chances, _LEAST_SURVIVAL)
    return np.random.default_rng(0).choice(gaps, count, p=normalised(weights))


def _sums_by_age_and_origin(pairs: pd.DataFrame, values: Floats, living: int) -> Floats:
    """`[age, from, column]` from `[pair, column]`."""
    cells = nearest_ages(pairs) * living + pairs["origin"].to_numpy()
    sums = [np.bincount(cells, column, len(EVERY_AGE) * living) for column in values.T]
    return np.stack(sums, axis=-1).reshape(len(EVERY_AGE), living, -1).astype(float)


def against_observed(
    fit: Fit, pairs: Pairs, states: tuple[str, ...], real_gaps: bool
) -> pd.DataFrame:
    """The observed and the fitted state at the next wave, by age and state."""
    frame, living = pairs.frame, len(states)
    gaps = frame["gap"].to_numpy() if real_gaps else np.ones(len(frame))
    fitted = _fitted_chances(fit, pairs, gaps)
    observed = _observed_shares(frame, fitted)

    alive = frame["possible"].to_numpy() > 0
    if real_gaps and alive.any() and (frame["blur"][~alive] != FOUND).any():
        # A dated death hides when its interview would have been. So everyone gets a drawn gap.
        gaps = _gaps_like_survivors(gaps[alive], fitted[alive, -1], len(frame))
        fitted = _fitted_chances(fit, pairs, gaps)

    weights = frame["weight"].to_numpy()[:, None]
    counts = _sums_by_age_and_origin(frame, np.ones_like(weights), living)
    total_weights = _sums_by_age_and_origin(frame, weights, living)

    def weighted_means(values: Floats) -> Floats:
        sums = _sums_by_age_and_origin(frame, weights * values, living)
        means: Floats = np.divide(sums, total_weights, out=np.zeros_like(sums), where=counts > 0)
        return means

    table = long_table(
        {"age": EVERY_AGE, "from": states, "to": (*states, DEAD)},
        pairs=counts.astype(int),
        observed=weighted_means(observed),
        fitted=weighted_means(fitted),
    )
    return table[table["pairs"] > 0]
