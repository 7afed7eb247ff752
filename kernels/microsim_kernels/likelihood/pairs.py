"""The likelihood of what is seen of a person between two known states, with its derivatives.

A chain is a run of steps from a known state. Each step takes the chances `f` of the living states
to `f (c[0] + c[1] A + c[2] A² + …)`, for a matrix of probabilities `A`:

- In yearly steps `A` is a multinomial logit with staying as the reference, and a part `h` of a year
  has `c = (1 - h, h)`.
- In continuous time the rates `Q` are log-linear, `A = I + h Q / λ`, and `c` is Poisson with mean
  `λ`. That is `exp(h Q)`, in a form that has no negative term (uniformisation).

After each step, only the states that the person may be in are kept, and a death in that step counts
with a weight: the chance of what was recorded, had the person died then. Parameters are
`[move, term]`, flat. A row of `moves` is (from, to), and the last state is death.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import kernel, part

#: No move is made more than weekly, which bounds the powers of `A` that a step needs.
_FASTEST = 52.0
_POWERS = 640
_NEGLIGIBLE = 1e-10
IMPOSSIBLE = 1e-100


class Process(NamedTuple):
    moves: Integers
    size: int
    continuous: bool


class Chains(NamedTuple):
    #: By chain. `firsts` are their first steps, with one more for the end of the last.
    origins: Integers
    firsts: Integers
    weights: Floats
    #: By step. `possible` has a bit for each living state.
    design: Floats
    spans: Floats
    possible: Integers
    deaths: Floats


@part
def _logits(moves: Integers, pulls: Floats, matrix: Floats) -> None:
    """Turn `pulls` from log odds into probabilities, and fill the matrix with them."""
    for move in range(len(moves)):
        odds = np.exp(min(pulls[move], 300.0))
        matrix[moves[move, 0], moves[move, 1]] = odds
    for i in range(len(matrix) - 1):
        total = 0.0
        for j in range(len(matrix)):
            total += matrix[i, j]
        for j in range(len(matrix)):
            matrix[i, j] /= total
    for move in range(len(moves)):
        pulls[move] = matrix[moves[move, 0], moves[move, 1]]


@part
def _rates(moves: Integers, span: float, pulls: Floats, matrix: Floats) -> float:
    """The same from log rates. Returns `λ`."""
    for move in range(len(moves)):
        rate = np.exp(min(pulls[move], 300.0))
        matrix[moves[move, 0], moves[move, 1]] = span * min(rate, _FASTEST)
        pulls[move] = span * rate if rate < _FASTEST else 0.0
    pace = 1e-6
    for i in range(len(matrix) - 1):
        matrix[i, i] = leaving = 0.0
        for j in range(len(matrix)):
            leaving += matrix[i, j]
        matrix[i, i] = -leaving
        pace = max(pace, leaving)
    for i in range(len(matrix) - 1):
        for j in range(len(matrix)):
            matrix[i, j] /= pace
        matrix[i, i] += 1.0
    for move in range(len(moves)):
        pulls[move] /= pace
    return pace


@part
def _fill_step(
    parameters: Floats,
    process: Process,
    x: Floats,
    span: float,
    matrix: Floats,
    pulls: Floats,
    mixture: Floats,
) -> int:
    """Fill `A` and `c`, and return the highest power. A move's pull scales its slope in `A`."""
    for move in range(len(pulls)):
        total = 0.0
        for term in range(len(x)):
            total += parameters[move * len(x) + term] * x[term]
        pulls[move] = total
    for i in range(process.size):
        for j in range(process.size):
            matrix[i, j] = i == j
    if not process.continuous:
        _logits(process.moves, pulls, matrix)
        mixture[0], mixture[1] = 1 - span, span
        return 1
    pace, power = _rates(process.moves, span, pulls, matrix), 0
    mixture[0] = np.exp(-pace)
    # However short the step, it must have powers enough to pass through every state.
    while power < _POWERS - 1 and (power < process.size + pace or mixture[power] > _NEGLIGIBLE):
        power += 1
        mixture[power] = mixture[power - 1] * pace / power
    return power


@part
def _advance(matrix: Floats, now: Floats, then: Floats) -> None:
    for j in range(len(matrix)):
        total = 0.0
        for i in range(len(matrix)):
            total += now[i] * matrix[i, j]
        then[j] = total


@part
def _advance_slopes(
    process: Process,
    matrix: Floats,
    pulls: Floats,
    x: Floats,
    chances: Floats,
    now: Floats,
    then: Floats,
) -> None:
    """The slopes `[living state, parameter]` of the chances, one power of `A` on."""
    living, count = now.shape
    for j in range(living):
        for at in range(count):
            then[j, at] = 0.0
        for i in range(living):
            chance = matrix[i, j]
            if chance:
                for at in range(count):
                    then[j, at] += now[i, at] * chance
    for move in range(len(pulls)):
        i, k = process.moves[move, 0], process.moves[move, 1]
        flow = chances[i] * pulls[move]
        if flow:
            for j in range(living):
                shift = (j == k) - (1.0 * (j == i) if process.continuous else matrix[i, j])
                if shift:
                    for term in range(len(x)):
                        then[j, move * len(x) + term] += flow * shift * x[term]


@part
def _add(total: Floats, factor: float, values: Floats) -> None:
    for at in range(len(values)):
        total[at] += factor * values[at]


@part
def _look_back(
    matrix: Floats, mixture: Floats, highest: int, after: Floats, before: Floats
) -> None:
    """`before[k]`: the likelihood of all that follows, from each state after `k` powers."""
    for power in range(highest, -1, -1):
        for i in range(len(matrix)):
            total = mixture[power] * after[i]
            for j in range(len(matrix) if power < highest else 0):
                total += matrix[i, j] * before[power + 1, j]
            before[power, i] = total


@part
def _gain(process: Process, matrix: Floats, move: int, ahead: Floats) -> float:
    """What the likelihood gains by a move, over what its probability is taken from."""
    i, k = process.moves[move, 0], process.moves[move, 1]
    if process.continuous:
        return ahead[k] - ahead[i]  # type: ignore[no-any-return]
    gain: float = ahead[k]
    for j in range(process.size):
        gain -= matrix[i, j] * ahead[j]
    return gain


@part
def _bend(process: Process, pulls: Floats, x: Floats, move: int, slope: float, row: Floats) -> None:
    """Add half the curvature of `A` itself, between one move and every parameter."""
    for other in range(len(pulls)):
        if process.moves[other, 0] == process.moves[move, 0]:
            curve = (other == move) / 2 - (0.0 if process.continuous else pulls[other])
            for term in range(len(x)):
                row[other * len(x) + term] += slope * curve * x[term]


@kernel
def chain_likelihoods(
    parameters: Floats,
    process: Process,
    chains: Chains,
    clusters: Integers,
    exact: bool,
    logs: Floats,
    scores: Floats,
    hessian: Floats,
) -> None:
    """Fill each chain's `logs`, and add its weighted slopes to `scores[cluster]` and `hessian`.

    Unless it is `exact`, the Hessian is minus the outer product of the scores, at a fraction of
    the cost.
    """
    size, moves, terms = process.size, len(process.moves), chains.design.shape[1]
    count, living, longest = len(parameters), size - 1, 1
    for chain in range(len(logs)):
        longest = max(longest, chains.firsts[chain + 1] - chains.firsts[chain])
    matrices, pulls = np.empty((longest, size, size)), np.empty((longest, moves))
    mixtures, highest = np.empty((longest, _POWERS)), np.empty(longest, np.int64)
    backward, after = np.empty((longest, _POWERS, size)), np.empty(size)
    # The first two take turns as the present power and the next, and the third is their sum.
    chances, slopes = np.empty((3, size)), np.empty((3, living, count))
    gains, crossed = np.empty(moves), np.empty((moves, count))
    score, half = np.empty(count), np.zeros((count, count))
    for chain in range(len(logs)):
        first, weight = chains.firsts[chain], chains.weights[chain]
        steps = chains.firsts[chain + 1] - first
        for step in range(steps - 1, -1, -1):
            at, matrix, mixture = first + step, matrices[step], mixtures[step]
            x, span = chains.design[at], chains.spans[at]
            highest[step] = _fill_step(parameters, process, x, span, matrix, pulls[step], mixture)
            for i in range(living):
                ahead = backward[step + 1, 0, i] if step + 1 < steps else 1.0
                after[i] = ahead * (chains.possible[at] >> i & 1)
            after[living] = chains.deaths[at]
            _look_back(matrix, mixture, highest[step], after, backward[step])
        likelihood = max(backward[0, 0, chains.origins[chain]], IMPOSSIBLE)
        logs[chain] = np.log(likelihood)

        score[:] = chances[2] = 0.0
        chances[2, chains.origins[chain]] = 1.0
        if exact:
            slopes[2] = 0.0
        for step in range(steps):
            matrix, x, pull = matrices[step], chains.design[first + step], pulls[step]
            possible = chains.possible[first + step - 1] if step else -1
            gains[:] = chances[0, living] = 0.0
            for i in range(living):
                kept = possible >> i & 1
                chances[0, i] = kept * chances[2, i]
                chances[2, i] = mixtures[step, 0] * chances[0, i]
                for at in range(count if exact else 0):
                    slopes[0, i, at] = kept * slopes[2, i, at]
                    slopes[2, i, at] = mixtures[step, 0] * slopes[0, i, at]
            if exact:
                crossed[:] = 0.0
            for power in range(highest[step]):
                now, then, share = power & 1, ~power & 1, mixtures[step, power + 1]
                for move in range(moves):
                    i = process.moves[move, 0]
                    gain = pull[move] * _gain(process, matrix, move, backward[step, power + 1])
                    gains[move] += chances[now, i] * gain
                    if exact and (step or power):
                        _add(crossed[move], gain, slopes[now, i])
                if step + 1 == steps and power + 1 == highest[step]:
                    break
                _advance(matrix, chances[now], chances[then])
                _add(chances[2], share, chances[then])
                if exact:
                    _advance_slopes(
                        process, matrix, pull, x, chances[now], slopes[now], slopes[then]
                    )
                    for i in range(living):
                        _add(slopes[2, i], share, slopes[then, i])
            for move in range(moves):
                _add(score[move * terms :], gains[move] / likelihood, x)
                if exact and (gains[move] or step or process.continuous):
                    _bend(process, pull, x, move, gains[move], crossed[move])
                    for term in range(terms):
                        factor = weight / likelihood * x[term]
                        _add(half[move * terms + term], factor, crossed[move])
        _add(scores[clusters[chain]], weight, score)
        for row in range(count):
            if score[row]:
                _add(half[row], -weight * score[row] / 2, score)
    for row in range(count):
        for at in range(count):
            hessian[row, at] += half[row, at] + half[at, row]


@kernel
def chain_arrivals(
    parameters: Floats,
    process: Process,
    chains: Chains,
    cells: Integers,
    arrivals: Floats,
    arrival_slopes: Floats,
) -> None:
    """Add each chain's weighted chances of ending in each state to `arrivals[cell, state]`.

    What was seen on the way plays no part. `arrival_slopes` is `[cell, state, parameter]`, and may
    have no parameter.
    """
    size, living, count = process.size, process.size - 1, arrival_slopes.shape[2]
    matrix, mixture = np.empty((size, size)), np.empty(_POWERS)
    pulls = np.empty(len(process.moves))
    chances, slopes = np.empty((3, size)), np.empty((3, living, count))
    for chain in range(len(cells)):
        chances[2] = slopes[2] = 0.0
        chances[2, chains.origins[chain]] = chains.weights[chain]
        for step in range(chains.firsts[chain], chains.firsts[chain + 1]):
            x, span = chains.design[step], chains.spans[step]
            highest = _fill_step(parameters, process, x, span, matrix, pulls, mixture)
            for i in range(size):
                chances[0, i] = chances[2, i]
                chances[2, i] *= mixture[0]
                for at in range(count if i < living else 0):
                    slopes[0, i, at] = slopes[2, i, at]
                    slopes[2, i, at] *= mixture[0]
            for power in range(highest):
                now, then = power & 1, ~power & 1
                _advance(matrix, chances[now], chances[then])
                _add(chances[2], mixture[power + 1], chances[then])
                if count:
                    _advance_slopes(
                        process, matrix, pulls, x, chances[now], slopes[now], slopes[then]
                    )
                    for i in range(living):
                        _add(slopes[2, i], mixture[power + 1], slopes[then, i])
        _add(arrivals[cells[chain]], 1.0, chances[2])
        for i in range(living):
            _add(arrival_slopes[cells[chain], i], 1.0, slopes[2, i])
            _add(arrival_slopes[cells[chain], living], -1.0, slopes[2, i])
