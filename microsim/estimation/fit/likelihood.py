"""One weighted likelihood for all origin states, as a statsmodels model.

With every gap set to 1 it is one multinomial logit an origin. statsmodels' own `MNLogit` takes
neither weights nor gaps.
"""

from functools import lru_cache

import numpy as np
from statsmodels.base.model import GenericLikelihoodModel

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.likelihood.likelihoods import Likelihoods, chain_likelihoods
from microsim_kernels.likelihood.pairs import IMPOSSIBLE, Chains, Process

#: A penalty far too small to move an estimate, which keeps it finite where data are separated.
_RIDGE = 1e-8


class PanelModel(GenericLikelihoodModel):  # type: ignore[misc]
    """`params` are `[move, term]`, flat, and an observation is a pair.

    The Hessian is minus the outer product of the scores, which is cheap, until `exact` is set.
    """

    def __init__(self, process: Process, chains: Chains) -> None:
        super().__init__(chains.origins)
        self.process = process
        self.chains = chains
        self.exact = False

        # The optimiser asks apart for what one pass gives together, and goes back to the point
        # before when it rejects a step. So the last two passes are kept.
        @lru_cache(maxsize=2)
        def one_pass(params: bytes, exact: bool) -> Likelihoods:
            one_cluster = np.zeros(len(chains.origins), np.int64)
            values = np.frombuffer(params)
            return chain_likelihoods(values, process, chains, one_cluster, 1, exact=exact)

        self._one_pass = one_pass

    def _evaluate(self, params: Floats) -> Likelihoods:
        return self._one_pass(params.tobytes(), self.exact)

    def loglikeobs(self, params: Floats) -> Floats:
        return self._evaluate(params).logs * self.chains.weights

    def loglike(self, params: Floats) -> float:
        return float(self.loglikeobs(params).sum() - _RIDGE / 2 * params @ params)

    def score(self, params: Floats) -> Floats:
        (total,) = self._evaluate(params).scores
        score: Floats = total - _RIDGE * params
        return score

    def hessian(self, params: Floats) -> Floats:
        return self._evaluate(params).hessian - _RIDGE * np.eye(len(params))

    def impossible(self, params: Floats) -> Integers:
        """The places of the pairs that no parameters could explain."""
        return np.flatnonzero(self._evaluate(params).logs <= np.log(IMPOSSIBLE))

    def cluster_scores(self, params: Floats, clusters: Integers, count: int) -> Floats:
        """`[cluster, parameter]`, where `clusters` is `[pair]` and there are `count` of them."""
        likelihoods = chain_likelihoods(
            params, self.process, self.chains, clusters, count, exact=False
        )
        return likelihoods.scores

    def covariance(self, params: Floats) -> Floats:
        """The inverse of minus the Hessian, made positive definite away from the maximum too."""
        curvatures, directions = np.linalg.eigh(-self.hessian(params))
        inverse: Floats = directions / np.maximum(np.abs(curvatures), _RIDGE) @ directions.T
        return inverse

    def left_to_gain(self, params: Floats) -> Floats:
        """`[parameter]`: its part of the log likelihood that a step of Newton's would gain.

        Unlike the size of the score, this means the same in a sample of any size.
        """
        score = self.score(params)
        return score * (self.covariance(params) @ score) / 2
