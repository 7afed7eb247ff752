"""The score and the Hessian of one chain's log likelihood.

Wherever a step's matrix is applied, the likelihood `L` is the chances so far, times the matrix,
times the likelihood of what lies ahead. So its slope is a sum over those places, with the matrix's
slope in place of the matrix. The Hessian of `log L` is `L'' / L` less the outer product of the
score. `L''` has a term for each two places, and one for the curvature of the matrix at each.
Each two places are met in one order only, so the Hessian is the half that is made here plus its
transpose.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import part
from microsim_kernels.likelihood.backward import Ahead
from microsim_kernels.likelihood.forward import Carried
from microsim_kernels.likelihood.matrices import StepMatrices
from microsim_kernels.likelihood.pairs import Process


class StepDerivatives(NamedTuple):
    """The derivatives of a chain's likelihood in each move's log odds or log rate, in one step."""

    #: `[move]`
    slopes: Floats
    #: `[move, parameter]`: the slopes of those in the parameters, as far as they count towards the
    #: half of the Hessian.
    curvatures: Floats


def empty_derivatives(process: Process, parameters: int) -> StepDerivatives:
    """With 0 `parameters`, no curvature is worked out."""
    moves = len(process.moves)
    return StepDerivatives(slopes=np.empty(moves), curvatures=np.empty((moves, parameters)))


@part
def clear(derivatives: StepDerivatives) -> None:
    moves, parameters = derivatives.curvatures.shape
    for move in range(moves):
        derivatives.slopes[move] = 0.0
    for move in range(moves):
        for parameter in range(parameters):
            derivatives.curvatures[move, parameter] = 0.0


@part
def add_power(
    derivatives: StepDerivatives,
    process: Process,
    steps: StepMatrices,
    step: int,
    power: int,
    carried: Carried,
    ahead: Ahead,
) -> None:
    """Add the place where the matrix takes `carried` from the power before to this one."""
    # At the very start of a chain the chances are known, so their slopes are all 0.
    has_slopes = step > 0 or power > 1
    for move in range(len(process.moves)):
        origin, destination = process.moves[move, 0], process.moves[move, 1]
        # What the likelihood gains by the move, over what the person would otherwise have done.
        gain = ahead.after_power[step, power, destination]
        if process.continuous:
            gain -= ahead.after_power[step, power, origin]
        else:
            for state in range(process.size):
                gain -= steps.matrix[step, origin, state] * ahead.after_power[step, power, state]
        gain *= steps.move_chance[step, move]
        derivatives.slopes[move] += carried.power_chances[origin] * gain
        if has_slopes:
            for parameter in range(derivatives.curvatures.shape[1]):
                slope = carried.power_slopes[origin, parameter]
                derivatives.curvatures[move, parameter] += gain * slope


@part
def add_matrix_curvature(
    derivatives: StepDerivatives,
    process: Process,
    steps: StepMatrices,
    step: int,
    design: Floats,
    row: int,
) -> None:
    """Add half the curvature of the matrix itself. It links only moves from the same state."""
    terms = design.shape[1]
    for move in range(len(process.moves)):
        slope = derivatives.slopes[move]
        if slope == 0:
            continue
        for other in range(len(process.moves)):
            if process.moves[other, 0] == process.moves[move, 0]:
                curve = 0.5 if other == move else 0.0
                if not process.continuous:
                    curve -= steps.move_chance[step, other]
                for term in range(terms):
                    change = slope * curve * design[row, term]
                    derivatives.curvatures[move, other * terms + term] += change


@part
def add_to_score(
    derivatives: StepDerivatives, design: Floats, row: int, likelihood: float, score: Floats
) -> None:
    """Add a step's part of the slopes `[parameter]` of the chain's log likelihood."""
    terms = design.shape[1]
    for move in range(len(derivatives.slopes)):
        slope = derivatives.slopes[move] / likelihood
        for term in range(terms):
            score[move * terms + term] += slope * design[row, term]


@part
def add_to_hessian(
    derivatives: StepDerivatives,
    step: int,
    process: Process,
    design: Floats,
    row: int,
    scale: float,
    half_hessian: Floats,
) -> None:
    """Add a step's part of `L''`, times `scale`."""
    moves, parameters = derivatives.curvatures.shape
    terms = design.shape[1]
    for move in range(moves):
        # In a first yearly step, moves from other states than the chain's own have nothing to add.
        if step == 0 and not process.continuous and derivatives.slopes[move] == 0:
            continue
        for term in range(terms):
            factor = scale * design[row, term]
            for parameter in range(parameters):
                curvature = derivatives.curvatures[move, parameter]
                half_hessian[move * terms + term, parameter] += factor * curvature


@part
def subtract_outer_product(score: Floats, weight: float, half_hessian: Floats) -> None:
    for first in range(len(score)):
        if score[first] != 0:
            factor = weight * score[first] / 2
            for second in range(len(score)):
                half_hessian[first, second] -= factor * score[second]
