"""The search for the likelihood's maximum, and the fit that it gives."""

import time
import warnings
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from microsim.errors import InputError
from microsim.estimation.fit.design import Design, design_of
from microsim.estimation.fit.likelihood import PanelModel
from microsim.estimation.fit.steps import Steps, steps_of
from microsim.estimation.fit.term_values import MOST_PARAMETERS
from microsim.estimation.panel.clusters import Clusters
from microsim.estimation.panel.pairs import Pairs
from microsim.log import logger
from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.likelihood.arrivals import Arrivals, chain_arrivals
from microsim_kernels.likelihood.pairs import Process

#: The seconds that a fit may stay silent.
PATIENCE = 3.0
MOST_ITERATIONS = 200
_MOST_ROUGH_ITERATIONS = 15
#: The log likelihood that may be left to gain after the rough search, after the exact one, and in
#: a fit that counts as converged.
_LEFT_WHEN_NEAR = 0.2
_LEFT_WHEN_DONE = 1e-9
_LEFT_IF_CONVERGED = 1e-5
#: The optimiser also stops by itself, once the score is this short.
_SHORTEST_SCORE = 1e-7
#: A step of Newton's that moves no parameter this far is sure to be right, and needs no check.
_SAFE_STEP = 1e-3
#: In years. Starting rates are crude odds divided by the mean gap, taken as at least this.
_SHORTEST_MEAN_GAP = 0.05


@dataclass
class SearchProgress:
    """Says how a search is going, whenever it has been silent for a while."""

    task: str = ""
    last_spoke: float = field(default_factory=time.monotonic)

    def report(self, rounds: int, left_to_gain: float) -> None:
        if time.monotonic() - self.last_spoke >= PATIENCE:
            logger.info(
                f"{self.task}: round {rounds}, about {left_to_gain:,.3g} of log likelihood to gain"
            )
            self.last_spoke = time.monotonic()


def move_parameters(move: int, terms: int) -> slice:
    """Where one move's parameters are, among `[move, term]` laid flat."""
    return slice(move * terms, (move + 1) * terms)


@dataclass(frozen=True, eq=False)
class Fit:
    """Parameters are `[move, term]` in the design's basis, flat, and covariances are of those."""

    design: Design
    process: Process
    parameters: Floats
    #: `[cluster, parameter]`: how far each cluster moves the estimates.
    influence: Floats
    clusters: Clusters
    #: The covariance if the model is right and all pairs are independent.
    model_covariance: Floats
    log_likelihood: float
    #: The move furthest from its maximum, if the fit did not converge.
    unconverged: int | None

    @cached_property
    def covariance(self) -> Floats:
        """The covariance that allows for repeated interviews and for the survey's design."""
        return self.clusters.covariance(self.influence, self.influence)

    def in_terms(self, values: Floats) -> Floats:
        """Parameters, along the first axis, as the coefficients of the formula's own terms."""
        basis_of_every_move = np.kron(np.eye(len(self.process.moves)), self.design.basis)
        coefficients: Floats = basis_of_every_move @ values
        return coefficients

    def arrivals(
        self, steps: Steps, weights: Floats, cells: Integers, *, with_slopes: bool
    ) -> Arrivals:
        """The chances of each state after the steps. `weights` and `cells` are `[chain]`."""
        chains = steps.chains(self.design.matrix(steps.rows), weights)
        return chain_arrivals(self.parameters, self.process, chains, cells, with_slopes=with_slopes)


def _starting_parameters(pairs: Pairs, matrix: Floats, process: Process) -> Floats:
    """Each move at its crude yearly odds or rate, as nearly as the design's `matrix` allows."""
    last_links = pairs.links.drop_duplicates("pair", keep="last")
    pair_origins = pairs.frame["origin"].to_numpy()
    dead = process.size - 1
    # Half a pair in each cell keeps the logarithm finite for a move that nobody was seen to make.
    counts = np.full((process.size, process.size), 0.5)
    for state in range(process.size):
        only_this_state = 0 if state == dead else 1 << state
        ended_there = last_links["possible"] == only_this_state
        counts[:, state] += np.bincount(pair_origins[ended_there], minlength=process.size)

    if process.continuous:
        compared_with = counts.sum(axis=1)
        gap = max(last_links["gap"].mean(), _SHORTEST_MEAN_GAP)
    else:
        compared_with = counts.diagonal()
        gap = max(last_links["gap"].mean(), 1)
    origins, destinations = process.moves.T
    crude = counts[origins, destinations] / compared_with[origins] / gap
    # The columns are orthogonal and of unit size, so their means are their fit to the constant 1.
    parameters: Floats = np.outer(np.log(crude), matrix.mean(axis=0)).ravel()
    return parameters


class Search:
    """A formula and a process, ready to be fitted to some pairs. `params` are the best so far."""

    def __init__(self, pairs: Pairs, formula: str, process: Process) -> None:
        steps = steps_of(pairs, process.continuous)
        self.pairs = pairs
        self.design, matrix = design_of(formula, steps.rows)
        count = len(process.moves) * matrix.shape[1]
        if count > MOST_PARAMETERS:
            raise InputError(
                f"formula {formula!r}: needs {count:,} coefficients, over the limit of "
                f"{MOST_PARAMETERS:,}. Use fewer terms"
            )
        # Dividing by the largest first keeps the mean of huge weights from overflowing.
        weights = pairs.frame["weight"] / pairs.frame["weight"].max()
        self.model = PanelModel(process, steps.chains(matrix, weights / weights.mean()))
        self.params = _starting_parameters(pairs, matrix, process)
        self._rounds = 0

    def roughly(self, progress: SearchProgress) -> float:
        """Come near the maximum by cheap rounds, and return the log likelihood there."""
        self._climb(_LEFT_WHEN_NEAR, min(_MOST_ROUGH_ITERATIONS, MOST_ITERATIONS), progress)
        return self.model.loglike(self.params)

    def finish(self, clusters: Clusters, progress: SearchProgress) -> Fit:
        """Reach the maximum, and work out the errors."""
        model = self.model
        self.roughly(progress)
        model.exact = True
        self._climb(_LEFT_WHEN_DONE, MOST_ITERATIONS, progress)

        covariance = model.covariance(self.params)
        # Newton's next step costs no further pass over the pairs.
        step = covariance @ model.score(self.params)
        is_safe = np.abs(step).max(initial=0) < _SAFE_STEP
        parameters = self.params + step if is_safe else self.params

        persons = self.pairs.frame["number"]
        scores = model.cluster_scores(parameters, clusters.of_person[persons], len(clusters.strata))
        return Fit(
            design=self.design,
            process=model.process,
            parameters=parameters,
            influence=scores @ covariance,
            clusters=clusters.among(persons),
            model_covariance=covariance,
            log_likelihood=float(model.loglikeobs(self.params).sum()),
            unconverged=self._least_converged_move(),
        )

    def _climb(self, enough: float, most_rounds: int, progress: SearchProgress) -> None:
        """Move `params` until less than `enough` log likelihood is left to gain."""
        if len(self.params) == 0:
            return

        def after_round(params: Floats) -> None:
            self._rounds += 1
            left_to_gain = self.model.left_to_gain(params).sum()
            progress.report(self._rounds, left_to_gain)
            if left_to_gain < enough:
                raise StopIteration

        # statsmodels would warn that a search which was stopped on purpose did not converge.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = self.model.fit(
                self.params,
                method="minimize",
                min_method="trust-exact",
                # statsmodels divides the score by the number of observations.
                gtol=_SHORTEST_SCORE / len(self.pairs.frame),
                maxiter=most_rounds,
                callback=after_round,
                disp=False,
                skip_hessian=True,
            )
        self.params = np.asarray(result.params)

    def _least_converged_move(self) -> int | None:
        """The move furthest from its maximum, or None if the search has converged."""
        shape = len(self.model.process.moves), len(self.design.kept)
        left_by_move = np.abs(self.model.left_to_gain(self.params)).reshape(shape).sum(axis=1)
        if left_by_move.sum() > _LEFT_IF_CONVERGED:
            return int(left_by_move.argmax())
        return None
