"""Whether a panel needs continuous time, and moves that jump over a state."""

from collections.abc import Sequence

import numpy as np

from microsim.estimation.fit.fitting import Progress, Search
from microsim.estimation.panel.moves import Allowed, made_moves, seen_moves, within_reach
from microsim.estimation.panel.pairs import Pairs
from microsim.readers.reading import Reading
from microsim_kernels.likelihood.pairs import Process

#: Rival models are tried on about this many pairs at most.
_TRIAL = 20_000
#: Yearly steps take a straight line for part of a year, which will do for a few short gaps.
_SHORT, _FEW = 0.8, 0.05
#: The log likelihood by which the data must favour a model over the one that is presumed.
_EVIDENCE = 3.0


def process_of(pairs: Pairs, allowed: Allowed, continuous: bool) -> Process:
    moves = made_moves(allowed, seen_moves(pairs, len(allowed) - 1))
    return Process(moves, len(allowed), continuous)


def _thinned(parts: Sequence[Pairs]) -> list[Pairs]:
    every = -(-sum(len(part.frame) for part in parts) // _TRIAL)
    return [part.part(part.frame[::every]) for part in parts]


def _jumps_needed(searches: Sequence[Search], allowed: Allowed) -> Allowed:
    """The moves beyond those allowed whose mean rate is clearly above 0."""
    needed = allowed.copy()
    for search in searches:
        typical = search.model.chains.design.mean(axis=0)
        covariance = search.model.inverse(search.params)
        for at, move in enumerate(search.model.process.moves):
            own = slice(at * len(typical), (at + 1) * len(typical))
            needed[*move] |= typical @ covariance[own, own] @ typical < 0.5**2
    return needed


def choose(
    parts: Sequence[Pairs],
    formula: str,
    allowed: Allowed,
    *,
    steps: str,
    may_jump: bool,
    progress: Progress,
    reading: Reading,
) -> tuple[bool, Allowed]:
    """Whether time is continuous, and the moves, for all the parts that are fitted apart.

    Yearly steps stay unless gaps are short, or people are seen to jump over a state. Then the
    likelihood decides between yearly steps, continuous time, and continuous time with jumps.
    """
    if steps == "yearly":
        return False, allowed
    gaps = np.concatenate([part.frame["gap"][part.frame["possible"] > 0] for part in parts])
    short = (gaps < _SHORT).sum() > _FEW * len(gaps)
    living = len(allowed) - 1
    if not any((seen_moves(part, living) & ~allowed).any() for part in parts):
        if short and steps == "auto":
            reading.note("fitted in continuous time, since many gaps are under a year")
        return bool(short) or steps == "continuous", allowed

    progress.task, trial = "trying models", _thinned(parts)

    def tried(moves: Allowed, continuous: bool) -> tuple[float, list[Search]]:
        searches = [Search(part, formula, process_of(part, moves, continuous)) for part in trial]
        return sum(search.roughly(progress) for search in searches), searches

    presumed, plain = tried(allowed, True)
    rival = steps == "auto" and not short and all(_fits_in_years(part, allowed) for part in parts)
    if rival and tried(allowed, False)[0] > presumed + _EVIDENCE:
        return False, allowed
    if steps == "auto":
        reading.note("fitted in continuous time, since people pass over a state between interviews")
    if may_jump:
        gained, searches = tried(within_reach(living, living), True)
        more = sum(len(one.params) for one in searches) - sum(len(one.params) for one in plain)
        if gained > presumed + _EVIDENCE + more:
            return True, _jumps_needed(searches, allowed)
    return True, allowed


def _fits_in_years(pairs: Pairs, allowed: Allowed) -> bool:
    search = Search(pairs, "1", process_of(pairs, allowed, False))
    return not len(search.model.impossible(search.params))
