"""Moves aligned to prevalence, as deaths are to mortality.

Moves to a better state keep their probabilities. From the worst state to the second, those who stay
in it or recover into it are known, so the rest of its target must come from better states. Such a
move is an *onset*. One factor on the odds of an onset, against staying or stopping short of that
state, brings the target about. Arrays are `[stage, cell]`, `[state, cell]` or `[move, cell]`.
"""

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step
from microsim_kernels.expected.arguments import (
    Cohorts,
    GivenChances,
    PrevalenceTarget,
    held,
    study_year,
)
from microsim_kernels.moves import Pattern, scale_odds

#: A factor stops at this or at its inverse, where a move takes everyone that it can, or nobody.
_FURTHEST = 1e30
#: The most that one round of the search multiplies or divides a factor by.
_LONGEST_STRIDE = 1e6
_MOST_ROUNDS = 100
#: Gaps between a share and its target. Under the first, its factor is left alone. When all are
#: under the second, the search ends. Over the third, the target counts as out of reach.
_EXACT, _CLOSE, _MISSED = 1e-15, 1e-13, 1e-10


@step
def meet_prevalence(
    pattern: Pattern,
    given: GivenChances,
    survivors: Floats,
    target: PrevalenceTarget,
    cohorts: Cohorts,
    group: int,
    year: int,
) -> Floats:
    """The moves of a group's survivors in a year: the given ones, aligned if there is a target."""
    now = study_year(cohorts, year)
    moves: Floats = given.moves[held(given.moves, group, now)].copy()
    if not target.applies:
        return moves

    onset_odds = target.onset_odds[held(target.onset_odds, group, now)]
    for state in range(len(onset_odds) - 1, 0, -1):
        odds = onset_odds[state]
        if not target.odds_are_known:
            shares = target.shares[held(target.shares, group, now)]
            wanted = _wanted_onsets(pattern, state, survivors, moves, shares[state])
            _solve_odds(pattern, state, survivors, moves, wanted, odds, target.bounded[group, now])
        for move in range(len(moves)):
            if _is_onset(pattern, move, state):
                stay = pattern.stays[pattern.origins[move]]
                scale_odds(pattern, move, range(stay, move + 1), odds, moves)
    return moves


@part
def _leads_to(pattern: Pattern, move: int, state: int) -> bool:
    return bool(pattern.states[pattern.destinations[move]] == state)


@part
def _is_onset(pattern: Pattern, move: int, state: int) -> bool:
    """An origin's moves are in order of their state, so those after staying are for the worse."""
    return _leads_to(pattern, move, state) and bool(move > pattern.stays[pattern.origins[move]])


@step
def _wanted_onsets(
    pattern: Pattern, state: int, survivors: Floats, moves: Floats, share: Floats
) -> Floats:
    """`[cell]`: a state's target `share`, less those who stay in it or recover into it."""
    wanted = share.copy()
    for move in range(len(moves)):
        if _leads_to(pattern, move, state) and not _is_onset(pattern, move, state):
            origin = pattern.origins[move]
            for cell in range(len(wanted)):
                wanted[cell] -= survivors[origin, cell] * moves[move, cell]
    return wanted


@step
def _onsets_at(
    pattern: Pattern, state: int, survivors: Floats, moves: Floats, odds: Floats
) -> tuple[Floats, Floats]:
    """`[cell]`: the share who enter a state under some factors, and its slope in their log."""
    cells = len(odds)
    onsets = np.zeros(cells)
    slopes = np.zeros(cells)
    for move in range(len(moves)):
        if not _is_onset(pattern, move, state):
            continue
        origin = pattern.origins[move]
        stopping_short = np.zeros(cells)
        for other in range(pattern.stays[origin], move):
            for cell in range(cells):
                stopping_short[cell] += moves[other, cell]
        for cell in range(cells):
            at_risk = survivors[origin, cell] * (moves[move, cell] + stopping_short[cell])
            going = moves[move, cell] * odds[cell]
            scale = 1 / (going + stopping_short[cell]) if going > 0 else 0.0
            entering = at_risk * going * scale
            onsets[cell] += entering
            slopes[cell] += entering * stopping_short[cell] * scale
    return onsets, slopes


@step
def _solve_odds(
    pattern: Pattern,
    state: int,
    survivors: Floats,
    moves: Floats,
    wanted: Floats,
    odds: Floats,
    bounded: Flags,
) -> None:
    """Fill `odds` with the factors that give the `wanted` onsets; set `bounded` where none does.

    The inverse of the onsets is concave in the inverse of the factor, and straight if there is one
    origin. So Newton's method on the two inverses cannot fail, and takes a few rounds.
    """
    cells = len(odds)
    for cell in range(cells):
        odds[cell] = 1.0
    for _ in range(_MOST_ROUNDS):
        onsets, slopes = _onsets_at(pattern, state, survivors, moves, odds)
        is_settled = True
        for cell in range(cells):
            better = _better_odds(odds[cell], onsets[cell], slopes[cell], wanted[cell])
            is_settled &= (better == odds[cell]) | (abs(onsets[cell] - wanted[cell]) <= _CLOSE)
            odds[cell] = better
        if is_settled:
            break
    for cell in range(cells):
        # Every state writes to the same flags, and one that is met must not clear another's.
        bounded[cell] |= abs(onsets[cell] - wanted[cell]) > _MISSED


@part
def _better_odds(odds: float, onsets: float, slope: float, wanted: float) -> float:
    """One round of Newton's method. It has no early return, so that cells fit in vectors."""
    gap = onsets - wanted
    stride = 1 + gap * onsets / (wanted * slope)
    stride = min(max(stride, 1 / _LONGEST_STRIDE), _LONGEST_STRIDE)
    better = odds / stride if wanted > 0 else 0.0
    better = min(max(better, 1 / _FURTHEST), _FURTHEST)
    can_improve = (abs(gap) > _EXACT) & (onsets > 0)
    return better if can_improve else odds
