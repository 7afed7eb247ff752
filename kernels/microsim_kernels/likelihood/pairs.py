"""A panel's pairs as the kernels take them: chains of steps, and the process that moves people.

A chain is a run of steps from a known state. After each step, only the states that the person may
be in are kept, and a death in that step counts with a weight: the chance of what was recorded, had
the person died then. The process's parameters are `[move, term]`, flat.
"""

from typing import NamedTuple

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import part

#: The likelihood of a chain that cannot happen. Zero would have no logarithm.
IMPOSSIBLE = 1e-100
#: A set of living states with every bit on, for a step after which nothing was recorded.
ANY_STATE = ~0


class Process(NamedTuple):
    #: `[move, 2]`: the state that each move is from, and the one that it is to.
    moves: Integers
    #: The number of states. The last is death.
    size: int
    #: Whether moves happen in continuous time, or else in yearly steps.
    continuous: bool


class Chains(NamedTuple):
    #: `[chain]`: the state at the start.
    origins: Integers
    #: `[chain + 1]`: each chain's first step, and then the end of the last chain.
    firsts: Integers
    #: `[chain]`
    weights: Floats
    #: `[step, term]`
    design: Floats
    #: `[step]`: its length in years.
    spans: Floats
    #: `[step]`: the living states that the person may be in after it, with a bit for each.
    possible: Integers
    #: `[step]`: the weight of a death in it.
    deaths: Floats


@part
def is_among(state: int, states: int) -> bool:
    """Whether a set of living states, with a bit for each, has this one."""
    return (states >> state) & 1 == 1
