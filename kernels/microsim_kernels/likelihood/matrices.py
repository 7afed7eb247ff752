"""The matrix of each step of a chain.

A step takes the chances `f` of the states to `f (c[0] + c[1] A + c[2] A² + …)`, for a matrix of
probabilities `A`:

- In yearly steps `A` is a multinomial logit with staying as the reference, and a part `h` of a year
  has `c = (1 - h, h)`.
- In continuous time the rates `Q` are log-linear, `A = I + h Q / λ`, and `c` is Poisson with mean
  `λ`. That is `exp(h Q)`, in a form that has no negative term (uniformisation).
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import part
from microsim_kernels.likelihood.pairs import Chains, Process

#: No move is made more than weekly, which bounds the powers of `A` that a step needs.
_FASTEST_RATE = 52.0
MOST_POWERS = 640
#: Past the mean of `c`, the powers end with the first whose weight is this small.
_NEGLIGIBLE_WEIGHT = 1e-10
#: Log odds and log rates are capped here, so that their exponentials can be added up.
_LARGEST_LOG = 300.0
#: `λ` is a divisor, so it must be above 0 even if nobody moves.
_SLOWEST_PACE = 1e-6


class StepMatrices(NamedTuple):
    """`A` and `c` for the steps of one chain, counted from its first."""

    #: `[step, from, to]`: `A`.
    matrix: Floats
    #: `[step, move]`: the move's entry in `A`, to which the slopes of `A` in that move's
    #: parameters are proportional. It is 0 for a capped rate, which has no slope.
    move_chance: Floats
    #: `[step, power]`: `c`, up to the step's highest power.
    power_weight: Floats
    #: `[step]`
    highest_power: Integers


def empty_matrices(process: Process, chains: Chains) -> StepMatrices:
    """Room for the longest of the chains."""
    longest = np.diff(chains.firsts).max(initial=1)
    return StepMatrices(
        matrix=np.empty((longest, process.size, process.size)),
        move_chance=np.empty((longest, len(process.moves))),
        power_weight=np.empty((longest, MOST_POWERS)),
        highest_power=np.empty(longest, np.int64),
    )


@part
def _odds_or_rate(parameters: Floats, move: int, design: Floats, row: int) -> float:
    """The exponential of a move's regression, at one row of the design."""
    terms = design.shape[1]
    total = 0.0
    for term in range(terms):
        total += parameters[move * terms + term] * design[row, term]
    value: float = np.exp(min(total, _LARGEST_LOG))
    return value


@part
def _fill_yearly(process: Process, span: float, steps: StepMatrices, step: int) -> None:
    """Make `A` and `c`, from an identity matrix and each move's odds in `move_chance`."""
    moves, size, matrix = process.moves, process.size, steps.matrix
    for move in range(len(moves)):
        matrix[step, moves[move, 0], moves[move, 1]] = steps.move_chance[step, move]
    for origin in range(size - 1):
        total = 0.0
        for to in range(size):
            total += matrix[step, origin, to]
        for to in range(size):
            matrix[step, origin, to] /= total
    for move in range(len(moves)):
        steps.move_chance[step, move] = matrix[step, moves[move, 0], moves[move, 1]]
    steps.power_weight[step, 0] = 1 - span
    steps.power_weight[step, 1] = span
    steps.highest_power[step] = 1


@part
def _fill_uniformised(process: Process, span: float, steps: StepMatrices, step: int) -> float:
    """Make `A`, from an identity matrix and each move's rate in `move_chance`. Return `λ`."""
    moves, size, matrix = process.moves, process.size, steps.matrix
    for move in range(len(moves)):
        rate = steps.move_chance[step, move]
        matrix[step, moves[move, 0], moves[move, 1]] = span * min(rate, _FASTEST_RATE)
        steps.move_chance[step, move] = span * rate if rate < _FASTEST_RATE else 0.0
    pace = _SLOWEST_PACE
    for origin in range(size - 1):
        matrix[step, origin, origin] = 0.0
        leaving = 0.0
        for to in range(size):
            leaving += matrix[step, origin, to]
        matrix[step, origin, origin] = -leaving
        pace = max(pace, leaving)
    for origin in range(size - 1):
        for to in range(size):
            matrix[step, origin, to] /= pace
        matrix[step, origin, origin] += 1.0
    for move in range(len(moves)):
        steps.move_chance[step, move] /= pace
    return pace


@part
def _fill_poisson(pace: float, steps: StepMatrices, step: int) -> None:
    """Make `c`, the Poisson probabilities with mean `pace`, as far as they matter."""
    # However short the step, it must have powers enough to pass through every state.
    fewest = steps.matrix.shape[1] + pace
    weight = np.exp(-pace)
    power = 0
    steps.power_weight[step, power] = weight
    while power < MOST_POWERS - 1 and (power < fewest or weight > _NEGLIGIBLE_WEIGHT):
        power += 1
        weight = weight * pace / power
        steps.power_weight[step, power] = weight
    steps.highest_power[step] = power


@part
def fill_matrices(
    parameters: Floats, process: Process, chains: Chains, chain: int, steps: StepMatrices
) -> None:
    """Fill `steps` for one chain."""
    first = chains.firsts[chain]
    for step in range(chains.firsts[chain + 1] - first):
        row = first + step
        for move in range(len(process.moves)):
            steps.move_chance[step, move] = _odds_or_rate(parameters, move, chains.design, row)
        for origin in range(process.size):
            for to in range(process.size):
                steps.matrix[step, origin, to] = 1.0 if origin == to else 0.0
        if process.continuous:
            pace = _fill_uniformised(process, chains.spans[row], steps, step)
            _fill_poisson(pace, steps, step)
        else:
            _fill_yearly(process, chains.spans[row], steps, step)
