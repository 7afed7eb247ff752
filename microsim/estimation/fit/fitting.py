"""One weighted likelihood for all origin states, as a statsmodels model, and its maximum.

With every gap set to 1 it is one multinomial logit an origin. statsmodels' own `MNLogit` takes
neither weights nor gaps.
"""

import time
import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from microsim.errors import InputError
from microsim.estimation.fit.design import Design, design_of
from microsim.estimation.fit.steps import Steps, steps_of
from microsim.estimation.fit.term_values import MOST_PARAMETERS
from microsim.estimation.panel.clusters import Clusters
from microsim.estimation.panel.pairs import Pairs
from microsim.log import logger
from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.likelihood.pairs import (
    IMPOSSIBLE,
    Chains,
    Process,
    chain_arrivals,
    chain_likelihoods,
)

#: A penalty far too small to move an estimate, which keeps it finite where data are separated.
_RIDGE = 1e-8
MOST_ITERATIONS = 200
#: The seconds that a fit may stay silent.
PATIENCE = 3.0


@dataclass
class Progress:
    """Says how the search is going, whenever it has been silent for a while."""

    task: str = ""
    spoke: float = field(default_factory=time.monotonic)

    def report(self, rounds: int, remaining: float) -> None:
        if time.monotonic() - self.spoke >= PATIENCE:
            logger.info(
                f"{self.task}: round {rounds}, about {remaining:,.3g} of log likelihood to gain"
            )
            self.spoke = time.monotonic()


class PanelModel(GenericLikelihoodModel):  # type: ignore[misc]
    """Its Hessian is the outer product of the scores until `exact` is set."""

    def __init__(self, process: Process, chains: Chains) -> None:
        super().__init__(chains.origins)
        self.process, self.chains, self.exact, self.rounds = process, chains, False, 0
        self._latest: dict[tuple[bytes, bool], tuple[Floats, Floats, Floats]] = {}

    def _pass(
        self, params: Floats, clusters: Integers, count: int, exact: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Log likelihoods, scores by cluster and the Hessian, which one pass gives together."""
        logs, scores = np.empty(len(clusters)), np.zeros((count, len(params)))
        hessian = -_RIDGE * np.eye(len(params))
        chain_likelihoods(
            np.array(params), self.process, self.chains, clusters, exact, logs, scores, hessian
        )
        return logs, scores, hessian

    def _evaluate(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        if (key := (params.tobytes(), self.exact)) not in self._latest:
            # The search may go back to the point before.
            self._latest = dict([*self._latest.items()][-1:])
            everyone = np.zeros(len(self.chains.origins), np.int64)
            self._latest[key] = self._pass(params, everyone, 1, self.exact)
        found = self._latest[key] = self._latest.pop(key)
        return found

    def impossible(self, params: Floats) -> Integers:
        """The pairs that no parameters could explain."""
        return np.flatnonzero(self._evaluate(params)[0] <= np.log(IMPOSSIBLE))

    def loglikeobs(self, params: Floats) -> Floats:
        return self._evaluate(params)[0] * self.chains.weights

    def loglike(self, params: Floats) -> float:
        return float(self.loglikeobs(params).sum() - _RIDGE / 2 * params @ params)

    def score(self, params: Floats) -> Floats:
        score: Floats = self._evaluate(params)[1][0] - _RIDGE * params
        return score

    def hessian(self, params: Floats) -> Floats:
        return self._evaluate(params)[2]

    def cluster_scores(self, params: Floats, clusters: Integers, count: int) -> Floats:
        return self._pass(params, np.array(clusters, np.int64), count, False)[1]

    def inverse(self, params: Floats) -> Floats:
        curvatures, directions = np.linalg.eigh(-self.hessian(params))
        inverse: Floats = directions / np.maximum(np.abs(curvatures), _RIDGE) @ directions.T
        return inverse

    def remaining(self, params: Floats) -> Floats:
        """What each parameter has yet to gain, in a measure that does not depend on the sample."""
        return self.score(params) * (self.inverse(params) @ self.score(params)) / 2

    def climb(self, start: Floats, enough: float, most: int, progress: Progress) -> Floats:
        """Search until less than `enough` log likelihood is left to gain."""

        def look(params: Floats) -> None:
            self.rounds += 1
            progress.report(self.rounds, left := self.remaining(params).sum())
            if left < enough:
                raise StopIteration

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = self.fit(
                start,
                method="minimize",
                min_method="trust-exact",
                gtol=1e-7 / len(self.chains.origins),
                maxiter=min(most, MOST_ITERATIONS),
                callback=look,
                disp=False,
                skip_hessian=True,
            )
        return np.asarray(found.params)


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters are `[move, term]` in the design's basis, flat, and covariances are of those."""

    design: Design
    process: Process
    parameters: Floats
    #: `[cluster, parameter]`: how far each cluster moves the estimates.
    influence: Floats
    clusters: Clusters
    model_covariance: Floats
    log_likelihood: float
    #: The move furthest from its maximum, if the fit did not converge.
    unconverged: int | None

    @cached_property
    def covariance(self) -> Floats:
        return self.clusters.covariance(self.influence, self.influence)

    def in_terms(self, flat: Floats) -> Floats:
        """Parameters, along the first axis, as those of the formula's own terms."""
        values: Floats = np.kron(np.eye(len(self.process.moves)), self.design.basis) @ flat
        return values

    def arrivals(
        self, steps: Steps, weights: Floats, cells: Integers, *, slopes: bool = False
    ) -> tuple[Floats, Floats]:
        """`[cell, state]` sums of the chances after the steps, and any slopes of those."""
        chances = np.zeros((cells.max() + 1, self.process.size))
        changes = np.zeros((*chances.shape, slopes * len(self.parameters)))
        chains, cells = (
            steps.chains(self.design.matrix(steps.rows), weights),
            np.array(cells, np.int64),
        )
        chain_arrivals(self.parameters, self.process, chains, cells, chances, changes)
        return chances, changes


def _start(pairs: Pairs, design: Floats, process: Process) -> Floats:
    """Each move at its crude yearly odds, as nearly as the design allows."""
    ends, size = pairs.links.drop_duplicates("pair", keep="last"), process.size
    counts = np.full((size, size), 0.5)
    sets = [*(1 << at for at in range(size - 1)), 0]
    for state, possible in enumerate(sets):
        origins = pairs.frame["origin"].to_numpy()[ends["possible"] == possible]
        counts[:, state] += np.bincount(origins, minlength=size)
    origins, destinations = process.moves.T
    among = counts.sum(axis=1) if process.continuous else counts.diagonal()
    gap = max(ends["gap"].mean(), 0.05 if process.continuous else 1)
    odds = counts[origins, destinations] / among[origins] / gap
    # The fit of a constant to the design, whose columns are uncorrelated and of unit size.
    start: Floats = np.outer(np.log(odds), design.mean(axis=0)).ravel()
    return start


class Search:
    """A formula and a process, ready to be fitted to some pairs."""

    def __init__(self, pairs: Pairs, formula: str, process: Process) -> None:
        steps = steps_of(pairs, process.continuous)
        self.pairs = pairs
        self.design, matrix = design_of(formula, steps.rows)
        if (count := len(process.moves) * matrix.shape[1]) > MOST_PARAMETERS:
            raise InputError(
                f"formula {formula!r}: needs {count:,} coefficients, over the limit of "
                f"{MOST_PARAMETERS:,}. Use fewer terms"
            )
        weights = pairs.frame["weight"] / pairs.frame["weight"].max()
        self.model = PanelModel(process, steps.chains(matrix, weights / weights.mean()))
        self.params = _start(pairs, matrix, process)

    def roughly(self, progress: Progress) -> float:
        """Come near the maximum by cheap rounds, and return the log likelihood there."""
        if len(self.params):
            self.params = self.model.climb(self.params, 0.2, 15, progress)
        return self.model.loglike(self.params)

    def finish(self, clusters: Clusters, progress: Progress) -> Fit:
        self.roughly(progress)
        model, params = self.model, self.params
        model.exact = True
        if len(params):
            params = model.climb(params, 1e-9, MOST_ITERATIONS, progress)
        inverse, moves = model.inverse(params), len(model.process.moves)
        remaining = (
            np.abs(model.remaining(params)).reshape(moves, len(self.design.kept)).sum(axis=1)
        )
        log_likelihood = float(model.loglikeobs(params).sum())
        # Newton's next step is known already, and where it is this small it is sure to be right.
        if np.abs(step := inverse @ model.score(params)).max(initial=0) < 1e-3:
            params = params + step
        numbers = self.pairs.frame["number"]
        scores = model.cluster_scores(params, clusters.of_person[numbers], len(clusters.strata))
        return Fit(
            self.design,
            model.process,
            params,
            scores @ inverse,
            clusters.among(numbers),
            inverse,
            log_likelihood,
            int(remaining.argmax()) if remaining.sum() > 1e-5 else None,
        )
