"""One weighted likelihood for all origin states, as a statsmodels model.

With every gap set to 1 it is one multinomial logit an origin. statsmodels' own `MNLogit` takes
neither weights nor gaps.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax
from statsmodels.base.model import GenericLikelihoodModel

from microsim.errors import InputError
from microsim.estimation.formula import Design, design_of
from microsim.model.axes import Floats, Integers
from microsim_kernels.likelihood import pair_likelihoods

#: A penalty far too small to move an estimate, which keeps it finite where data are separated.
_RIDGE = 1e-8
MOST_ITERATIONS = 200
_MOST_PARAMETERS = 2000
MIXTURE = ["at_last", "one_before", "two_before"]


class PanelLogit(GenericLikelihoodModel):  # type: ignore[misc]
    """`pairs` has `origin`, `destination`, `steps`, `person`, `weight` and the `MIXTURE`."""

    def __init__(self, pairs: pd.DataFrame, design: Floats, moves: Integers, size: int) -> None:
        super().__init__(pairs["destination"].to_numpy())
        steps = pairs["steps"].to_numpy()
        columns = pairs["origin"], pairs["destination"], steps.cumsum() - steps, steps
        self._pairs = np.column_stack([*columns, np.zeros_like(steps)]).astype(np.int64)
        self._persons = pd.factorize(pairs["person"])[0]
        self._fixed = moves, size, np.ascontiguousarray(design)
        self._mixtures = np.array(pairs[MIXTURE], float, order="C")
        self._weights = np.array(pairs["weight"] / pairs["weight"].mean())
        self._latest: tuple[bytes, tuple[Floats, Floats, Floats]] | None = None

    def _evaluate(
        self, params: Floats, clusters: Integers | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Log likelihoods, scores by cluster and the Hessian, which one pass gives together."""
        if clusters is None and self._latest and self._latest[0] == params.tobytes():
            return self._latest[1]
        self._pairs[:, 4] = 0 if clusters is None else clusters
        logs, hessian = np.empty(len(self._pairs)), -_RIDGE * np.eye(len(params))
        scores = np.zeros((self._pairs[:, 4].max() + 1, len(params)))
        pair_likelihoods(
            np.array(params),
            *self._fixed,
            self._pairs,
            self._mixtures,
            self._weights,
            logs,
            scores,
            hessian,
        )
        if clusters is None:
            self._latest = params.tobytes(), (logs, scores, hessian)
        return logs, scores, hessian

    def loglikeobs(self, params: Floats) -> Floats:
        return self._evaluate(params)[0]

    def loglike(self, params: Floats) -> float:
        return float(self.loglikeobs(params).sum() - _RIDGE / 2 * params @ params)

    def score(self, params: Floats) -> Floats:
        score: Floats = self._evaluate(params)[1][0] - _RIDGE * params
        return score

    def hessian(self, params: Floats) -> Floats:
        return self._evaluate(params)[2]

    def person_scores(self, params: Floats) -> Floats:
        return self._evaluate(params, self._persons)[1]


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters are `[move, term]` in the design's basis, and covariances are flat in both."""

    design: Design
    moves: Integers
    size: int
    parameters: Floats
    #: Clustered by person.
    covariance: Floats
    model_covariance: Floats
    log_likelihood: float
    #: The move furthest from its maximum, if the fit did not converge.
    unconverged: int | None

    def matrices(self, design: Floats) -> Floats:
        """`[..., from, to]` for rows of the design; the last state is death, and has no row."""
        logits = np.full((*design.shape[:-1], self.size - 1, self.size), -np.inf)
        logits[..., range(self.size - 1), range(self.size - 1)] = 0.0
        logits[..., self.moves[:, 0], self.moves[:, 1]] = design @ self.parameters.T
        matrices: Floats = softmax(logits, axis=-1)
        return matrices

    def in_terms(self, flat: Floats) -> Floats:
        """Parameters, along the first axis, as those of the formula's own terms."""
        values: Floats = np.kron(np.eye(len(self.moves)), self.design.basis) @ flat
        return values


def _start(pairs: pd.DataFrame, design: Floats, moves: Integers, size: int) -> Floats:
    """Each move at its crude yearly odds, as nearly as the design allows."""
    counts = np.full((size, size), 0.5)
    np.add.at(counts, (pairs["origin"], pairs["destination"]), 1)
    origins, destinations = moves.T
    odds = counts[origins, destinations] / counts[origins, origins] / pairs["steps"].mean()
    start: Floats = np.outer(np.log(odds), design.mean(axis=0)).ravel()
    return start


def fit_logits(
    pairs: pd.DataFrame, formula: str, covariates: list[str], moves: Integers, size: int
) -> Fit:
    """Maximise the likelihood of the pairs. Each person is a year older at each step."""
    steps = pairs["steps"].to_numpy()
    rows = pairs[["age", "sex", *covariates]].take(np.repeat(np.arange(len(pairs)), steps))
    rows["age"] += np.arange(len(rows)) - np.repeat(steps.cumsum() - steps, steps)
    design, matrix = design_of(formula, rows.reset_index(drop=True))
    if (count := len(moves) * matrix.shape[1]) > _MOST_PARAMETERS:
        raise InputError(
            f"formula {formula!r}: needs {count:,} coefficients, over the limit of "
            f"{_MOST_PARAMETERS:,}. Use fewer terms"
        )
    if not count:
        return Fit(
            design,
            moves,
            size,
            np.empty((0, matrix.shape[1])),
            np.empty((0, 0)),
            np.empty((0, 0)),
            0.0,
            None,
        )

    model = PanelLogit(pairs, matrix, moves, size)
    with warnings.catch_warnings():
        # Convergence is judged below, by a measure that does not depend on the sample's size.
        warnings.simplefilter("ignore")
        result: Any = model.fit(
            _start(pairs, matrix, moves, size),
            method="minimize",
            min_method="trust-exact",
            gtol=1e-7 / len(pairs),
            maxiter=MOST_ITERATIONS,
            disp=False,
            skip_hessian=True,
        )
    params = np.asarray(result.params)
    curvatures, directions = np.linalg.eigh(-model.hessian(params))
    inverse = directions / np.maximum(np.abs(curvatures), _RIDGE) @ directions.T
    score, log_likelihood = model.score(params), float(model.loglikeobs(params).sum())
    remaining = np.abs(score * (inverse @ score)).reshape(len(moves), -1).sum(axis=1)
    scores = model.person_scores(params)
    spread = scores.T @ scores * len(scores) / max(len(scores) - 1, 1)
    return Fit(
        design,
        moves,
        size,
        params.reshape(len(moves), -1),
        inverse @ spread @ inverse,
        inverse,
        log_likelihood,
        int(remaining.argmax()) if remaining.sum() > 1e-5 else None,
    )
