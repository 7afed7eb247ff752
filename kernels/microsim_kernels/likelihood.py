"""The likelihood of pairs of interviews under yearly multinomial logits, with its derivatives.

A pair's likelihood is `c[0] P(n) + c[1] P(n-1) + c[2] P(n-2)`, where `P(k)` is the probability of
its destination after the first `k` of its `n` yearly matrices. That covers a gap of whole years, a
gap interpolated between two, and a death in a known year. Parameters are `[move, term]`, flat;
staying is each origin's reference.
"""

import numpy as np

from microsim_kernels.compiling import Floats, Integers, kernel, part


@part
def _fill_matrix(logits: Floats, moves: Integers, matrix: Floats, scratch: Floats) -> None:
    size = len(matrix)
    for i in range(size):
        scratch[i] = 0.0
        for j in range(size):
            matrix[i, j] = 0.0
    for move in range(len(moves)):
        scratch[moves[move, 0]] = max(scratch[moves[move, 0]], logits[move])
    for move in range(len(moves)):
        matrix[moves[move, 0], moves[move, 1]] = np.exp(logits[move] - scratch[moves[move, 0]])
    for i in range(size):
        matrix[i, i] = np.exp(-scratch[i]) if scratch[i] else 1.0
        total = 0.0
        for j in range(size):
            total += matrix[i, j]
        for j in range(size):
            matrix[i, j] /= total


@kernel
def pair_likelihoods(
    parameters: Floats,
    moves: Integers,
    size: int,
    design: Floats,
    pairs: Integers,
    mixtures: Floats,
    weights: Floats,
    logs: Floats,
    scores: Floats,
    hessian: Floats,
) -> None:
    """Fill each pair's weighted `logs`, and add to `scores[cluster]` and to `hessian`.

    A row of `moves` is (from, to) among `size` states, the last being death. A row of `pairs` is
    (origin, destination, first row of `design`, steps, cluster), and one of `mixtures` is its `c`.
    """
    terms, count, longest = design.shape[1], len(parameters), pairs[:, 3].max()
    matrices, logits = np.empty((longest, size, size)), np.empty(len(moves))
    # After each step: the pair's likelihood from each state, and the chance of each state.
    backward, forward, following = np.empty((longest + 1, size)), np.empty(size), np.empty(size)
    slopes, next_slopes = np.empty((size, count)), np.empty((size, count))
    score, ahead, half = np.empty(count), np.empty(size), np.zeros((count, count))
    for pair in range(len(pairs)):
        origin, destination, first, steps, cluster = pairs[pair]
        for step in range(steps):
            for move in range(len(moves)):
                logit = 0.0
                for term in range(terms):
                    logit += parameters[move * terms + term] * design[first + step, term]
                logits[move] = logit
            _fill_matrix(logits, moves, matrices[step], ahead)
        for step in range(steps, -1, -1):
            for i in range(size):
                total = 0.0
                for j in range(size if step < steps else 0):
                    total += matrices[step, i, j] * backward[step + 1, j]
                backward[step, i] = total
            if steps - step < 3:
                backward[step, destination] += mixtures[pair, steps - step]
        likelihood = max(backward[0, origin], 1e-100)
        logs[pair] = weights[pair] * np.log(likelihood)
        scale = weights[pair] / likelihood

        score[:] = slopes[:] = forward[:] = 0.0
        forward[origin] = 1.0
        for step in range(steps):
            matrix, after, x = matrices[step], backward[step + 1], design[first + step]
            for i in range(size):
                ahead[i] = following[i] = 0.0
                for j in range(size):
                    ahead[i] += matrix[i, j] * after[j]
                    following[i] += forward[j] * matrix[j, i]
            more = step + 1 < steps
            if more:
                next_slopes[:] = 0.0
                for i in range(size if step else 0):
                    for j in range(size - 1):
                        if matrix[i, j] and forward[i]:
                            for at in range(count):
                                next_slopes[j, at] += slopes[i, at] * matrix[i, j]
            for move in range(len(moves)):
                i, k = moves[move]
                if forward[i] == 0:
                    continue
                gain = matrix[i, k] * (after[k] - ahead[i])
                for term in range(terms):
                    row = move * terms + term
                    score[row] += forward[i] * gain * x[term]
                    for j in range(size - 1 if more else 0):
                        shift = matrix[i, k] * ((j == k) - matrix[i, j])
                        next_slopes[j, row] += forward[i] * shift * x[term]
                    # This step's parameter with those of earlier steps.
                    factor = scale * gain * x[term]
                    for at in range(count if step else 0):
                        half[row, at] += factor * slopes[i, at]
                # Two parameters of this step. `half` is added to its transpose in the end.
                for other in range(len(moves)):
                    if moves[other, 0] == i:
                        curve = gain * ((other == move) / 2 - matrix[i, moves[other, 1]])
                        for term in range(terms):
                            factor = scale * forward[i] * curve * x[term]
                            for second in range(terms):
                                half[move * terms + term, other * terms + second] += (
                                    factor * x[second]
                                )
            forward, following = following, forward
            slopes, next_slopes = next_slopes, slopes
        for row in range(count):
            if score[row]:
                scores[cluster, row] += scale * score[row]
                factor = scale * score[row] / likelihood / 2
                for at in range(count):
                    half[row, at] -= factor * score[at]
    for row in range(count):
        for at in range(count):
            hessian[row, at] += half[row, at] + half[at, row]
