"""Tables that describe a fit: its coefficients, and how it compares with what was observed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim import limits
from microsim.axes import ALL, DEAD
from microsim.estimation.fit.fitting import Fit
from microsim.estimation.fit.steps import steps_of
from microsim.estimation.panel.deaths import FOUND
from microsim.estimation.panel.pairs import Pairs, single_links
from microsim.model.labelled import long_table
from microsim.model.transitions import normalised
from microsim_kernels.arrays import Floats, Integers

EVERY_AGE = range(limits.AGE + 1)
_PAPERS_AGE = 70


def coefficients(fit: Fit, name: str, states: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    moves, terms = fit.process.moves, fit.design.terms
    names = np.array([*states, DEAD])[moves].repeat(len(terms), axis=0)
    labels = pd.DataFrame(
        {"fit": name, "from": names[:, 0], "to": names[:, 1], "term": terms * len(moves)}
    )
    clustered, plain = (
        fit.in_terms(fit.in_terms(matrix).T) for matrix in (fit.covariance, fit.model_covariance)
    )
    return {
        "coefficients": labels.assign(
            estimate=fit.in_terms(fit.parameters),
            se=np.sqrt(np.abs(clustered.diagonal())),
            se_model=np.sqrt(np.abs(plain.diagonal())),
        ),
        "covariance": labels.merge(
            labels.drop(columns="fit"), how="cross", suffixes=("", "_2")
        ).assign(covariance=clustered.ravel()),
    }


def _ages_of(pairs: pd.DataFrame) -> Integers:
    ages: Integers = np.minimum(pairs["age"].to_numpy().round().astype(int), limits.AGE)
    return ages


def _arrivals(fit: Fit, pairs: Pairs, gaps: Floats) -> Floats:
    """`[pair, state]`: the fitted chances after the gaps."""
    steps = steps_of(
        replace(pairs, links=single_links(pairs.frame, gaps, 1)), fit.process.continuous
    )
    return fit.arrivals(steps, np.ones(len(gaps)), np.arange(len(gaps)), with_slopes=False)[0]


def against_observed(
    fit: Fit, pairs: Pairs, states: tuple[str, ...], real_gaps: bool
) -> pd.DataFrame:
    """The observed and the fitted state at the next wave, by age and state."""
    frame, size = pairs.frame, len(states) + 1
    possible = frame["possible"].to_numpy()
    gaps = frame["gap"].to_numpy() if real_gaps else np.ones(len(frame))
    fitted, alive = _arrivals(fit, pairs, gaps), possible > 0
    # Someone whose state is open is shared among the states that are possible, as the fit has it.
    observed = (possible[:, None] >> np.arange(size) & 1) * (fitted + 1e-100)
    observed[:, -1] = ~alive
    if real_gaps and (frame["blur"][~alive] != FOUND).any() and alive.any():
        # A dated death hides when its interview would have been. Everyone then gets a gap from the
        # survivors', weighted to undo that long gaps have fewer of them.
        chances = normalised(1 / np.maximum(1 - fitted[alive, -1], 0.01))
        gaps = np.random.default_rng(0).choice(gaps[alive], len(frame), p=chances)
        fitted = _arrivals(fit, pairs, gaps)
    cells = _ages_of(frame) * len(states) + frame["origin"].to_numpy()
    shape, weights = (len(EVERY_AGE), len(states), -1), frame["weight"].to_numpy()

    def total(values: Floats) -> Floats:
        sums = [np.bincount(cells, column, shape[0] * shape[1]) for column in values.T]
        return np.stack(sums, axis=-1).reshape(shape).astype(float)

    whole = np.maximum(total(weights[:, None]), 1e-300)
    table = long_table(
        {"age": EVERY_AGE, "from": states, "to": (*states, DEAD)},
        pairs=total(np.ones((len(frame), 1))).astype(int),
        observed=total(weights[:, None] * normalised(observed)) / whole,
        fitted=total(weights[:, None] * fitted) / whole,
    )
    return table[table["pairs"] > 0]


def mean_matrices(
    pairs: pd.DataFrame, predictions: Mapping[tuple[str, str], Floats], states: tuple[str, ...]
) -> pd.DataFrame:
    """The paper's summaries: the mean matrix of the sample, of each sex, and of each sex at 70."""
    totals: defaultdict[str, Floats] = defaultdict(lambda: np.zeros((len(states), len(states) + 1)))
    for (group, sex), rows in pairs.groupby(["group", "sex"]):
        matrices = predictions[group, sex]
        # A trace of everyone gives a row to a state that nobody starts from.
        weights = np.zeros(matrices.shape[:2])
        np.add.at(weights, (_ages_of(rows), rows["origin"]), rows["weight"])
        weights += 1e-12 * weights.sum(axis=1, keepdims=True)
        for name in {ALL, sex}:
            totals[name] += np.einsum("ai,aij->ij", weights, matrices)
        totals[f"{sex} at {_PAPERS_AGE}"] += weights.sum(axis=0)[:, None] * matrices[_PAPERS_AGE]
    names = sorted(totals, key=lambda name: (" " in name, name))
    means = np.array([normalised(totals[name]) for name in names])
    return long_table({"matrix": names, "from": states, "to": (*states, DEAD)}, probability=means)
