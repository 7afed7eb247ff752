"""The chances of ending a chain in each state, whatever was seen on the way."""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import kernel
from microsim_kernels.likelihood.forward import (
    Carried,
    advance_chances,
    advance_slopes,
    begin_chain,
    begin_step,
    empty_carried,
)
from microsim_kernels.likelihood.matrices import StepMatrices, empty_matrices, fill_matrices
from microsim_kernels.likelihood.pairs import Chains, Process


class Arrivals(NamedTuple):
    """Weighted sums over the chains of each cell."""

    #: `[cell, state]`
    chances: Floats
    #: `[cell, state, parameter]`, with no parameter if slopes were not asked for.
    slopes: Floats


@kernel
def _add_arrivals(
    parameters: Floats,
    process: Process,
    chains: Chains,
    cells: Integers,
    steps: StepMatrices,
    carried: Carried,
    arrivals: Arrivals,
) -> None:
    dead = process.size - 1
    slope_count = carried.slopes.shape[1]
    for chain in range(len(cells)):
        fill_matrices(parameters, process, chains, chain, steps)
        begin_chain(carried, chains.origins[chain], chains.weights[chain])
        for step, row in enumerate(range(chains.firsts[chain], chains.firsts[chain + 1])):
            begin_step(carried, steps, step)
            for power in range(1, steps.highest_power[step] + 1):
                if slope_count > 0:
                    advance_slopes(carried, process, steps, step, power, chains.design, row)
                advance_chances(carried, steps, step, power)

        cell = cells[chain]
        for state in range(process.size):
            arrivals.chances[cell, state] += carried.chances[state]
        for state in range(dead):
            for parameter in range(slope_count):
                arrivals.slopes[cell, state, parameter] += carried.slopes[state, parameter]
                arrivals.slopes[cell, dead, parameter] -= carried.slopes[state, parameter]


def chain_arrivals(
    parameters: Floats, process: Process, chains: Chains, cells: Integers, *, with_slopes: bool
) -> Arrivals:
    """The arrivals of chains that are each in one of some cells: `cells` is `[chain]`."""
    slope_count = len(parameters) if with_slopes else 0
    shape = cells.max() + 1, process.size
    arrivals = Arrivals(chances=np.zeros(shape), slopes=np.zeros((*shape, slope_count)))
    _add_arrivals(
        # Copies, since a read-only array or another type would compile the kernel again.
        np.array(parameters, float),
        process,
        chains,
        np.array(cells, np.int64),
        empty_matrices(process, chains),
        empty_carried(process, slope_count),
        arrivals,
    )
    return arrivals
