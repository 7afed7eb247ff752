"""Survivors' moves, as `[move, cell]`: a row for each move that exists, and none for the others.

They are kept apart from death. So when fewer people die, the extra survivors are shared among the
living states in the same proportions as before (the paper's beta, β).
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import step


class Pattern(NamedTuple):
    """The moves that exist, by origin and then from the best state to the worst.

    Moves are between *stages*. A stage is a state or, where the time already spent in a state
    matters, one duration of it. Staying in such a state is a move to its next stage.
    """

    #: `[stage]`: its state.
    states: Integers
    #: `[stage + 1]`: a stage's moves are those from its entry here up to the next one's.
    starts: Integers
    #: `[stage]`: the move that stays in its state.
    stays: Integers
    #: `[move]`: the stages at its two ends.
    origins: Integers
    destinations: Integers


@step
def scale_odds(pattern: Pattern, move: int, rivals: range, factors: Floats, moves: Floats) -> None:
    """Multiply the odds of a move against its `rivals` by `factors[cell]`.

    The rivals are moves from the same origin, and include the move itself and staying. Their sum
    is kept.
    """
    cells = len(factors)
    others = np.zeros(cells)
    for rival in rivals:
        if rival != move:
            for cell in range(cells):
                others[cell] += moves[rival, cell]

    rescaling = np.empty(cells)
    # Where the only move there was has been ruled out, those who would have made it stay.
    left_to_stay = np.empty(cells)
    for cell in range(cells):
        before = others[cell] + moves[move, cell]
        moves[move, cell] *= factors[cell]
        after = others[cell] + moves[move, cell]
        rescaling[cell] = before / after if after > 0 else 0.0
        left_to_stay[cell] = 0.0 if after > 0 else before

    for rival in rivals:
        for cell in range(cells):
            moves[rival, cell] *= rescaling[cell]
    stay = pattern.stays[pattern.origins[move]]
    for cell in range(cells):
        moves[stay, cell] += left_to_stay[cell]
