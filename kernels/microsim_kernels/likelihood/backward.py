"""The likelihood of all that is still to be recorded, carried back from the end of a chain."""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import part
from microsim_kernels.likelihood.matrices import MOST_POWERS, StepMatrices
from microsim_kernels.likelihood.pairs import Chains, is_among


class Ahead(NamedTuple):
    """The likelihood of all that follows, for someone in each state."""

    #: `[step, power, state]`: within a step, after that many powers of its matrix.
    after_power: Floats
    #: `[state]`: at the end of the step in hand.
    after_step: Floats


def empty_ahead(steps: StepMatrices) -> Ahead:
    longest, size, _ = steps.matrix.shape
    return Ahead(after_power=np.empty((longest, MOST_POWERS, size)), after_step=np.empty(size))


@part
def _cross_step(steps: StepMatrices, step: int, ahead: Ahead) -> None:
    """From the end of a step to its start, by Horner's rule."""
    size, highest = len(ahead.after_step), steps.highest_power[step]
    for state in range(size):
        weight = steps.power_weight[step, highest]
        ahead.after_power[step, highest, state] = weight * ahead.after_step[state]
    for power in range(highest - 1, -1, -1):
        for state in range(size):
            total = steps.power_weight[step, power] * ahead.after_step[state]
            for to in range(size):
                total += steps.matrix[step, state, to] * ahead.after_power[step, power + 1, to]
            ahead.after_power[step, power, state] = total


@part
def look_back(chains: Chains, chain: int, steps: StepMatrices, ahead: Ahead) -> float:
    """Fill `ahead` for one chain, and return the chain's likelihood."""
    first = chains.firsts[chain]
    last_step = chains.firsts[chain + 1] - first - 1
    dead = len(ahead.after_step) - 1
    for step in range(last_step, -1, -1):
        for state in range(dead):
            if not is_among(state, chains.possible[first + step]):
                ahead.after_step[state] = 0.0
            elif step == last_step:
                ahead.after_step[state] = 1.0
            else:
                ahead.after_step[state] = ahead.after_power[step + 1, 0, state]
        ahead.after_step[dead] = chains.deaths[first + step]
        _cross_step(steps, step, ahead)
    likelihood: float = ahead.after_power[0, 0, chains.origins[chain]]
    return likelihood
