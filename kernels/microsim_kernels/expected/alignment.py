"""Moves aligned to prevalence, as deaths are to mortality.

Moves to a better state keep their probabilities. From the worst state to the second, those who stay
in it or recover into it are known, so the rest of its target must come from better states. One
factor on the odds of going there, against staying or stopping short of it, brings that about.
Arrays are `[stage, cell]`, `[state, cell]` or `[move, cell]`.
"""

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import step
from microsim_kernels.moves import Pattern, scale_odds

#: A factor stops at this or at its inverse, where a move takes everyone that it can, or nobody.
_FURTHEST = 1e30
#: A share that is further than this from its target has met a bound.
_MISSED = 1e-10


@step
def align_moves(
    pattern: Pattern,
    survivors: Floats,
    target: Floats,
    moves: Floats,
    onset_odds: Floats,
    bounded: Flags,
    work: Floats,
) -> None:
    """Scale `moves` by each state's `onset_odds`: those that meet a `target`, or those given."""
    for state in range(len(onset_odds) - 1, 0, -1):
        if len(target):
            _meet_prevalence(
                pattern, state, survivors, target[state], moves, onset_odds[state], bounded, work
            )
        for move, origin in enumerate(pattern.origins):
            stay = pattern.stays[origin]
            if pattern.states[pattern.destinations[move]] == state and move > stay:
                scale_odds(moves, move, stay, move + 1, stay, onset_odds[state], work)


@step
def _meet_prevalence(
    pattern: Pattern,
    state: int,
    survivors: Floats,
    target: Floats,
    moves: Floats,
    odds: Floats,
    bounded: Flags,
    work: Floats,
) -> None:
    """Fill `odds` with the factor at which the share of survivors in a state meets its target.

    The inverse of the inflow is concave in the inverse of the factor, and straight if there is one
    origin. So Newton's method on the two inverses cannot fail, and takes a few steps.
    """
    short, inflow, slope, wanted, cells = work[0], work[1], work[2], work[3], len(odds)
    for cell in range(cells):
        wanted[cell], odds[cell] = target[cell], 1.0
    for turn in range(100):
        for cell in range(cells):
            inflow[cell] = slope[cell] = 0.0
        for move, origin in enumerate(pattern.origins):
            if pattern.states[pattern.destinations[move]] != state:
                continue
            if move <= pattern.stays[origin]:
                for cell in range(cells if turn == 0 else 0):
                    wanted[cell] -= survivors[origin, cell] * moves[move, cell]
                continue
            for cell in range(cells):
                short[cell] = 0.0
            for other in range(pattern.stays[origin], move):
                for cell in range(cells):
                    short[cell] += moves[other, cell]
            for cell in range(cells):
                going = moves[move, cell] * odds[cell]
                scale = 1 / (going + short[cell]) if going > 0 else 0.0
                flow = survivors[origin, cell] * (moves[move, cell] + short[cell]) * going * scale
                inflow[cell] += flow
                slope[cell] += flow * short[cell] * scale
        moving = 0
        for cell in range(cells):
            gap = inflow[cell] - wanted[cell]
            step = 1 + gap * inflow[cell] / (wanted[cell] * slope[cell])
            better = odds[cell] / min(max(step, 1e-6), 1e6) if wanted[cell] > 0 else 0.0
            better = min(max(better, 1 / _FURTHEST), _FURTHEST)
            better = better if (abs(gap) > 1e-15) & (inflow[cell] > 0) else odds[cell]
            moving += (better != odds[cell]) & (abs(gap) > 1e-13)
            odds[cell] = better
        if not moving:
            break
    for cell in range(cells):
        bounded[cell] |= abs(inflow[cell] - wanted[cell]) > _MISSED
