"""Survivors' moves, as `[move, cell]`: a row for each move that exists, and none for the others.

They are kept apart from death. So when fewer people die, the extra survivors are shared among the
living states in the same proportions as before (the paper's beta, β).
"""

from typing import NamedTuple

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
def scale_odds(
    moves: Floats, move: int, first: int, stop: int, stay: int, factors: Floats, work: Floats
) -> None:
    """Multiply the odds of a move against the others from `first` to `stop`, keeping their sum."""
    cells = len(factors)
    for cell in range(cells):
        work[0, cell] = 0.0
    for other in range(first, stop):
        if other != move:
            for cell in range(cells):
                work[0, cell] += moves[other, cell]
    for cell in range(cells):
        total = work[0, cell] + moves[move, cell]
        moves[move, cell] *= factors[cell]
        scaled = work[0, cell] + moves[move, cell]
        work[0, cell] = total / scaled if scaled > 0 else 0.0
        # If the only move there was has been ruled out, that leaves staying.
        work[1, cell] = 0.0 if scaled > 0 else total
    for other in range(first, stop):
        for cell in range(cells):
            moves[other, cell] *= work[0, cell]
    for cell in range(cells):
        moves[stay, cell] += work[1, cell]
