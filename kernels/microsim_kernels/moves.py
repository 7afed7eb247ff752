"""Survivors' moves, as `[move, cell]`: a row for each move that exists, and none for the others.

They are kept apart from death. So when fewer people die, the extra survivors are shared among the
living states in the same proportions as before (the paper's beta, β).
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Floats, Integers
from microsim_kernels.compiling import kernel, part, step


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


@kernel
def part_deaths_from_moves(
    pattern: Pattern, matrices: Floats, death: Floats, moves: Floats
) -> None:
    """Fill `death[…, stage, cell]` and `moves[…, move, cell]`, from `matrices[…, stage, to, cell]`.

    The dots are a draw, a group and a year. The last destination is death.
    """
    stages, _, cells = matrices.shape[3:]
    survival = np.empty(cells)
    for table in np.ndindex(matrices.shape[:3]):
        given, own_death, own_moves = matrices[table], death[table], moves[table]
        for stage in range(stages):
            first, end = pattern.starts[stage], pattern.starts[stage + 1]
            for cell in range(cells):
                own_death[stage, cell] = given[stage, -1, cell]
                survival[cell] = 0.0
            for move in range(first, end):
                to = pattern.states[pattern.destinations[move]]
                for cell in range(cells):
                    own_moves[move, cell] = given[stage, to, cell]
                    survival[cell] += given[stage, to, cell]
            for move in range(first, end):
                # A row in which all die says nothing of survivors. If calibration leaves some,
                # they stay.
                if_all_die = 1.0 if move == pattern.stays[stage] else 0.0
                for cell in range(cells):
                    share = own_moves[move, cell] / survival[cell]
                    own_moves[move, cell] = share if survival[cell] != 0 else if_all_die


class OddsScratch(NamedTuple):
    """Room for `scale_odds` to work in: `[cell]`."""

    others: Floats
    rescaling: Floats
    #: Where the only move there was has been ruled out, those who would have made it stay.
    left_to_stay: Floats


@step
def odds_scratch(cells: int) -> OddsScratch:
    return OddsScratch(np.empty(cells), np.empty(cells), np.empty(cells))


@part
def scale_odds(
    pattern: Pattern, move: int, rivals: range, factors: Floats, moves: Floats, room: OddsScratch
) -> None:
    """Multiply the odds of a move against its `rivals` by `factors[cell]`.

    The rivals are moves from the same origin, and include the move itself and staying. Their sum
    is kept.
    """
    others, rescaling, left_to_stay = room
    cells = len(factors)
    for cell in range(cells):
        others[cell] = 0.0
    for rival in rivals:
        if rival != move:
            for cell in range(cells):
                others[cell] += moves[rival, cell]

    for cell in range(cells):
        before = others[cell] + moves[move, cell]
        scaled = moves[move, cell] * factors[cell]
        after = others[cell] + scaled
        rescaling[cell] = before / after if after > 0 else 0.0
        left_to_stay[cell] = 0.0 if after > 0 else before
        moves[move, cell] = scaled

    stay = pattern.stays[pattern.origins[move]]
    for rival in rivals:
        for cell in range(cells):
            staying = left_to_stay[cell] if rival == stay else 0.0
            moves[rival, cell] = moves[rival, cell] * rescaling[cell] + staying
