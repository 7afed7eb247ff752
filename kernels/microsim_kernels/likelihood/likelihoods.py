"""The log likelihood of each chain, with the scores and the Hessian of their weighted sum."""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import kernel
from microsim_kernels.likelihood.backward import Ahead, empty_ahead, look_back
from microsim_kernels.likelihood.derivatives import (
    StepDerivatives,
    add_matrix_curvature,
    add_power,
    add_to_hessian,
    add_to_score,
    clear,
    empty_derivatives,
    subtract_outer_product,
)
from microsim_kernels.likelihood.forward import (
    Carried,
    advance_chances,
    advance_slopes,
    begin_chain,
    begin_step,
    empty_carried,
    keep_possible,
)
from microsim_kernels.likelihood.matrices import StepMatrices, empty_matrices, fill_matrices
from microsim_kernels.likelihood.pairs import IMPOSSIBLE, Chains, Process


class Likelihoods(NamedTuple):
    #: `[chain]`: log likelihoods, without the chains' weights.
    logs: Floats
    #: `[cluster, parameter]`: weighted sums of the slopes of those.
    scores: Floats
    #: `[parameter, parameter]`: of the weighted sum over all chains.
    hessian: Floats


@kernel
def _add_chains(
    parameters: Floats,
    process: Process,
    chains: Chains,
    clusters: Integers,
    exact: bool,
    steps: StepMatrices,
    ahead: Ahead,
    carried: Carried,
    derivatives: StepDerivatives,
    score: Floats,
    logs: Floats,
    scores: Floats,
    half_hessian: Floats,
) -> None:
    """Go back along each chain for its likelihood, and then forward for the derivatives."""
    design = chains.design
    for chain in range(len(logs)):
        fill_matrices(parameters, process, chains, chain, steps)
        likelihood = max(look_back(chains, chain, steps, ahead), IMPOSSIBLE)
        logs[chain] = np.log(likelihood)

        weight = chains.weights[chain]
        first, end = chains.firsts[chain], chains.firsts[chain + 1]
        score.fill(0.0)
        begin_chain(carried, chains.origins[chain], 1.0)
        for step, row in enumerate(range(first, end)):
            begin_step(carried, steps, step)
            clear(derivatives)
            highest = steps.highest_power[step]
            for power in range(1, highest + 1):
                add_power(derivatives, process, steps, step, power, carried, ahead)
                if row == end - 1 and power == highest:
                    # Nothing uses the chances at the very end of the chain.
                    break
                if exact:
                    advance_slopes(carried, process, steps, step, power, design, row)
                advance_chances(carried, steps, step, power)
            keep_possible(carried, chains.possible[row])
            add_to_score(derivatives, design, row, likelihood, score)
            if exact:
                add_matrix_curvature(derivatives, process, steps, step, design, row)
                scale = weight / likelihood
                add_to_hessian(derivatives, step, process, design, row, scale, half_hessian)

        subtract_outer_product(score, weight, half_hessian)
        for parameter in range(len(score)):
            scores[clusters[chain], parameter] += weight * score[parameter]


def chain_likelihoods(
    parameters: Floats,
    process: Process,
    chains: Chains,
    clusters: Integers,
    cluster_count: int,
    *,
    exact: bool,
) -> Likelihoods:
    """The likelihoods of chains that are each in one of some clusters: `clusters` is `[chain]`.

    Unless it is `exact`, the Hessian is minus the outer product of the scores, at a fraction of
    the cost.
    """
    count = len(parameters)
    curved_count = count if exact else 0
    steps = empty_matrices(process, chains)
    logs = np.empty(len(chains.origins))
    scores = np.zeros((cluster_count, count))
    half_hessian = np.zeros((count, count))
    _add_chains(
        # Copies, since a read-only array or another type would compile the kernel again.
        np.array(parameters, float),
        process,
        chains,
        np.array(clusters, np.int64),
        exact,
        steps,
        ahead=empty_ahead(steps),
        carried=empty_carried(process, curved_count),
        derivatives=empty_derivatives(process, curved_count),
        score=np.empty(count),
        logs=logs,
        scores=scores,
        half_hessian=half_hessian,
    )
    return Likelihoods(logs, scores, half_hessian + half_hessian.T)
