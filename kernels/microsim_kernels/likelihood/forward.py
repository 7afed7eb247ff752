"""The chances of being in each state, and their slopes, carried forward along a chain.

A step is crossed one power of its matrix at a time: `begin_step`, and then `advance_slopes` and
`advance_chances` for each power. Slopes are derivatives in the parameters. Those of death are not
carried, since they are minus the sum of the others.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import part
from microsim_kernels.likelihood.matrices import StepMatrices
from microsim_kernels.likelihood.pairs import Process, is_among


class Carried(NamedTuple):
    """Chances are `[state]`, and slopes `[living state, parameter]`."""

    #: The sum over the step's powers so far, each with its weight. After the last power, these are
    #: the values at the end of the step.
    chances: Floats
    slopes: Floats
    #: The values at the start of the step, times the present power of its matrix.
    power_chances: Floats
    power_slopes: Floats
    #: Room to work out those of the next power.
    next_chances: Floats
    next_slopes: Floats


def empty_carried(process: Process, parameters: int) -> Carried:
    """With 0 `parameters`, only the chances are carried, which is much quicker."""
    shape = process.size - 1, parameters
    return Carried(
        chances=np.empty(process.size),
        slopes=np.empty(shape),
        power_chances=np.empty(process.size),
        power_slopes=np.empty(shape),
        next_chances=np.empty(process.size),
        next_slopes=np.empty(shape),
    )


@part
def begin_chain(carried: Carried, origin: int, weight: float) -> None:
    """Put the whole weight in the first state, where no parameter changes it."""
    living, parameters = carried.slopes.shape
    for state in range(living + 1):
        carried.chances[state] = weight if state == origin else 0.0
    for state in range(living):
        for parameter in range(parameters):
            carried.slopes[state, parameter] = 0.0


@part
def keep_possible(carried: Carried, possible: int) -> None:
    """Drop the dead, and the living states that are not in the set."""
    living, parameters = carried.slopes.shape
    carried.chances[living] = 0.0
    for state in range(living):
        if not is_among(state, possible):
            carried.chances[state] = 0.0
            for parameter in range(parameters):
                carried.slopes[state, parameter] = 0.0


@part
def begin_step(carried: Carried, steps: StepMatrices, step: int) -> None:
    """Start the step's sum with the power 0, which moves nobody."""
    living, parameters = carried.slopes.shape
    weight = steps.power_weight[step, 0]
    for state in range(living + 1):
        carried.power_chances[state] = carried.chances[state]
        carried.chances[state] *= weight
    for state in range(living):
        for parameter in range(parameters):
            carried.power_slopes[state, parameter] = carried.slopes[state, parameter]
            carried.slopes[state, parameter] *= weight


@part
def _carry_slopes(carried: Carried, matrix: Floats, step: int) -> None:
    """The first half of the product rule: the slopes so far, times the matrix."""
    living, parameters = carried.slopes.shape
    for to in range(living):
        for parameter in range(parameters):
            carried.next_slopes[to, parameter] = 0.0
        for origin in range(living):
            chance = matrix[step, origin, to]
            if chance != 0:
                for parameter in range(parameters):
                    slope = carried.power_slopes[origin, parameter]
                    carried.next_slopes[to, parameter] += slope * chance


@part
def _add_matrix_slopes(
    carried: Carried, process: Process, steps: StepMatrices, step: int, design: Floats, row: int
) -> None:
    """The second half: the chances so far, times the slopes of the matrix."""
    terms = design.shape[1]
    for move in range(len(process.moves)):
        origin, destination = process.moves[move, 0], process.moves[move, 1]
        flow = carried.power_chances[origin] * steps.move_chance[step, move]
        if flow == 0:
            continue
        for state in range(process.size - 1):
            # A higher rate takes people from those who stay. Higher odds take them from every
            # destination, in proportion.
            if process.continuous:
                lost = 1.0 if state == origin else 0.0
            else:
                lost = steps.matrix[step, origin, state]
            gained = 1.0 if state == destination else 0.0
            if gained != lost:
                change = flow * (gained - lost)
                for term in range(terms):
                    carried.next_slopes[state, move * terms + term] += change * design[row, term]


@part
def advance_slopes(
    carried: Carried,
    process: Process,
    steps: StepMatrices,
    step: int,
    power: int,
    design: Floats,
    row: int,
) -> None:
    """Take the slopes from the power before to this one, and add them to the step's sum.

    This comes before `advance_chances`, because it needs the chances of the power before. `row` is
    the step's row in the design.
    """
    _carry_slopes(carried, steps.matrix, step)
    _add_matrix_slopes(carried, process, steps, step, design, row)
    living, parameters = carried.slopes.shape
    weight = steps.power_weight[step, power]
    for state in range(living):
        for parameter in range(parameters):
            slope = carried.next_slopes[state, parameter]
            carried.power_slopes[state, parameter] = slope
            carried.slopes[state, parameter] += weight * slope


@part
def advance_chances(carried: Carried, steps: StepMatrices, step: int, power: int) -> None:
    """Take the chances from the power before to this one, and add them to the step's sum."""
    size = len(carried.chances)
    weight = steps.power_weight[step, power]
    for to in range(size):
        total = 0.0
        for origin in range(size):
            total += carried.power_chances[origin] * steps.matrix[step, origin, to]
        carried.next_chances[to] = total
        carried.chances[to] += weight * total
    for state in range(size):
        carried.power_chances[state] = carried.next_chances[state]
