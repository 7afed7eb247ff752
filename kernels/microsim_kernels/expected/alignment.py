"""Moves aligned to prevalence, as deaths are to mortality.

Moves to a better state keep their probabilities. From the worst state to the second, those who stay
in it or recover into it are known, so the rest of its target must come from better states. Such a
move is an *onset*. One factor on the odds of an onset, against staying or stopping short of that
state, brings the target about. Arrays are `[stage, cell]`, `[state, cell]` or `[move, cell]`.
"""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step
from microsim_kernels.expected.arguments import PrevalenceTarget, held
from microsim_kernels.moves import OddsScratch, Pattern, odds_scratch, scale_odds

#: A factor stops at this or at its inverse, where a move takes everyone that it can, or nobody.
_FURTHEST = 1e30
#: The most that one round of the search multiplies or divides a factor by.
_LONGEST_STRIDE = 1e6
_MOST_ROUNDS = 100
#: Each round squares the error, so one that changes a factor by less than this share is the last.
_LAST_CHANGE = 1e-7
#: Gaps between a share and its target. Under the first, its factor is left alone. Under the second,
#: the search may end. Over the third, the target counts as out of reach.
_EXACT, _CLOSE, _MISSED = 1e-15, 1e-13, 1e-10


class AlignmentScratch(NamedTuple):
    """Room to work in. Arrays are `[cell]`, but for the first two."""

    #: `[origin, cell]`: the chance of staying or stopping short of a state, and those who do that
    #: or enter it, as a share of all survivors.
    stopping_short: Floats
    at_risk: Floats
    #: What scales the target's shares to sum to 1.
    to_shares: Floats
    #: The share who should enter the state, that which does, and its slope in the log of the odds.
    wanted: Floats
    onsets: Floats
    slopes: Floats
    for_odds: OddsScratch


@step
def alignment_scratch(stages: int, cells: int) -> AlignmentScratch:
    return AlignmentScratch(
        np.empty((stages, cells)),
        np.empty((stages, cells)),
        np.empty(cells),
        np.empty(cells),
        np.empty(cells),
        np.empty(cells),
        odds_scratch(cells),
    )


@part
def meet_prevalence(
    pattern: Pattern,
    survivors: Floats,
    target: PrevalenceTarget,
    group: int,
    year: int,
    moves: Floats,
    room: AlignmentScratch,
) -> None:
    """Align the `moves` of a group's survivors in a year."""
    by_year = target.onset_odds[min(group, len(target.onset_odds) - 1)]
    row = min(year, len(by_year) - 1) if target.odds_are_known else year % len(by_year)
    onset_odds = by_year[row]
    if not target.odds_are_known:
        _sum_target(target, group, year, room.to_shares)
    for state in range(len(onset_odds) - 1, 0, -1):
        odds = onset_odds[state]
        if not target.odds_are_known:
            _set_out(pattern, state, survivors, moves, target, group, year, room)
            _guess_odds(by_year[row - 1, state], year > 0, odds)
            _solve_odds(pattern, state, moves, odds, target.bounded[group, year], room)
        for move in range(len(moves)):
            if _is_onset(pattern, move, state):
                stay = pattern.stays[pattern.origins[move]]
                scale_odds(pattern, move, range(stay, move + 1), odds, moves, room.for_odds)


@part
def _leads_to(pattern: Pattern, move: int, state: int) -> bool:
    return bool(pattern.states[pattern.destinations[move]] == state)


@part
def _is_onset(pattern: Pattern, move: int, state: int) -> bool:
    """An origin's moves are in order of their state, so those after staying are for the worse."""
    return _leads_to(pattern, move, state) and bool(move > pattern.stays[pattern.origins[move]])


@part
def _sum_target(target: PrevalenceTarget, group: int, year: int, to_shares: Floats) -> None:
    shares = target.shares[held(target.shares, group, year)]
    states, cells = shares.shape
    for cell in range(cells):
        to_shares[cell] = 0.0
    for state in range(states):
        factor = target.factors[year, state]
        for cell in range(cells):
            to_shares[cell] += shares[state, cell] * factor
    for cell in range(cells):
        to_shares[cell] = 1 / to_shares[cell]


@part
def _set_out(
    pattern: Pattern,
    state: int,
    survivors: Floats,
    moves: Floats,
    target: PrevalenceTarget,
    group: int,
    year: int,
    room: AlignmentScratch,
) -> None:
    """Fill in the onsets that a state wants, and who could make them."""
    stopping_short, at_risk, wanted = room.stopping_short, room.at_risk, room.wanted
    shares, factor = target.shares[held(target.shares, group, year)], target.factors[year, state]
    cells = len(wanted)
    for cell in range(cells):
        wanted[cell] = shares[state, cell] * factor * room.to_shares[cell]
    for move in range(len(moves)):
        origin = pattern.origins[move]
        if _is_onset(pattern, move, state):
            stay = pattern.stays[origin]
            for cell in range(cells):
                stopping_short[origin, cell] = moves[stay, cell]
            for other in range(stay + 1, move):
                for cell in range(cells):
                    stopping_short[origin, cell] += moves[other, cell]
            for cell in range(cells):
                either = moves[move, cell] + stopping_short[origin, cell]
                at_risk[origin, cell] = survivors[origin, cell] * either
        elif _leads_to(pattern, move, state):
            for cell in range(cells):
                wanted[cell] -= survivors[origin, cell] * moves[move, cell]


@part
def _guess_odds(before: Floats, are_found: bool, odds: Floats) -> None:
    """Start from the odds of the year `before`, if there was one and they met no bound."""
    for cell in range(len(odds)):
        last = before[cell]
        is_a_guide = are_found & (last > 1 / _LONGEST_STRIDE) & (last < _LONGEST_STRIDE)
        odds[cell] = last if is_a_guide else 1.0


@part
def _onsets_at(
    pattern: Pattern, state: int, moves: Floats, odds: Floats, room: AlignmentScratch
) -> None:
    """Fill in the onsets under some factors, and their slopes."""
    stopping_short, at_risk = room.stopping_short, room.at_risk
    onsets, slopes = room.onsets, room.slopes
    cells = len(odds)
    for cell in range(cells):
        onsets[cell] = 0.0
        slopes[cell] = 0.0
    for move in range(len(moves)):
        if not _is_onset(pattern, move, state):
            continue
        origin = pattern.origins[move]
        for cell in range(cells):
            going, short = moves[move, cell] * odds[cell], stopping_short[origin, cell]
            scale = 1 / (going + short) if going > 0 else 0.0
            entering = at_risk[origin, cell] * going * scale
            onsets[cell] += entering
            slopes[cell] += entering * short * scale


@part
def _solve_odds(
    pattern: Pattern,
    state: int,
    moves: Floats,
    odds: Floats,
    bounded: Flags,
    room: AlignmentScratch,
) -> None:
    """Improve `odds` until they give the wanted onsets; set `bounded` where none does.

    The inverse of the onsets is concave in the inverse of the factor, and straight if there is one
    origin. So Newton's method on the two inverses cannot fail, and takes a few rounds.
    """
    wanted, onsets, slopes = room.wanted, room.onsets, room.slopes
    cells = len(odds)
    for _ in range(_MOST_ROUNDS):
        _onsets_at(pattern, state, moves, odds, room)
        unsettled = 0
        for cell in range(cells):
            before = odds[cell]
            odds[cell] = _better_odds(before, onsets[cell], slopes[cell], wanted[cell])
            is_moving = abs(odds[cell] - before) > _LAST_CHANGE * before
            unsettled += is_moving & (abs(onsets[cell] - wanted[cell]) > _CLOSE)
        if unsettled == 0:
            break
    for cell in range(cells):
        # The onsets are those before the last round, whose own small change met the rest.
        within_reach = _MISSED + 2 * _LAST_CHANGE * slopes[cell]
        # Every state writes to the same flags, and one that is met must not clear another's.
        bounded[cell] |= abs(onsets[cell] - wanted[cell]) > within_reach


@part
def _better_odds(odds: float, onsets: float, slope: float, wanted: float) -> float:
    """One round of Newton's method. It has no early return, so that cells fit in vectors."""
    gap = onsets - wanted
    # The factor is multiplied by `pull / push`, which is kept within the longest stride.
    pull = wanted * slope
    push = pull + gap * onsets
    stride = pull / push if push > 0 else _LONGEST_STRIDE
    stride = min(max(stride, 1 / _LONGEST_STRIDE), _LONGEST_STRIDE)
    better = odds * stride if wanted > 0 else 0.0
    better = min(max(better, 1 / _FURTHEST), _FURTHEST)
    improved = better if abs(gap) > _EXACT else odds
    # With nobody to move, the factor must not keep its guess: a policy may bring people there.
    return improved if onsets > 0 else 1.0
