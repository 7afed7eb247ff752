"""Whether a panel needs continuous time, and moves that jump over a state."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from microsim.estimation.fit.fitting import Search, SearchProgress, move_parameters
from microsim.estimation.panel.moves import Allowed, made_moves, seen_moves, within_reach
from microsim.estimation.panel.pairs import Pairs
from microsim.readers.reading import Reading
from microsim_kernels.likelihood.pairs import Process

#: Rival models are tried on about this many pairs at most.
_TRIAL_PAIRS = 20_000
#: Yearly steps take a straight line for part of a year. That will do while no more than
#: `_SHARE_OF_SHORT_GAPS` of the gaps are under `_SHORT_GAP` years.
_SHORT_GAP = 0.8
_SHARE_OF_SHORT_GAPS = 0.05
#: The log likelihood by which the data must favour a model over the one that is presumed.
_EVIDENCE = 3.0
#: A rate whose logarithm has a smaller standard error than this is two errors or more above 0.
_CLEAR_ERROR = 0.5


class ChosenModel(NamedTuple):
    continuous: bool
    allowed: Allowed


class _Trial(NamedTuple):
    """A model that has been fitted roughly, with one search for each part of the panel."""

    log_likelihood: float
    searches: list[Search]

    @property
    def parameter_count(self) -> int:
        return sum(len(search.params) for search in self.searches)


def process_of(pairs: Pairs, allowed: Allowed, continuous: bool) -> Process:
    """The process with those of the allowed moves that these pairs made or passed through."""
    size = len(allowed)
    return Process(made_moves(allowed, seen_moves(pairs, size - 1)), size, continuous)


def _has_many_short_gaps(parts: Sequence[Pairs]) -> bool:
    gaps = np.concatenate([part.frame["gap"][part.frame["possible"] > 0] for part in parts])
    return bool((gaps < _SHORT_GAP).sum() > _SHARE_OF_SHORT_GAPS * len(gaps))


def _anyone_jumps(parts: Sequence[Pairs], allowed: Allowed) -> bool:
    """Whether a change was seen that no single allowed move makes."""
    living = len(allowed) - 1
    return any((seen_moves(part, living) & ~allowed).any() for part in parts)


def _possible_in_yearly_steps(pairs: Pairs, allowed: Allowed) -> bool:
    """Whether every pair has years enough for its change, at one move a year."""
    search = Search(pairs, "1", process_of(pairs, allowed, continuous=False))
    return len(search.model.impossible(search.params)) == 0


def _thinned(parts: Sequence[Pairs]) -> list[Pairs]:
    stride = math.ceil(sum(len(part.frame) for part in parts) / _TRIAL_PAIRS)
    return [part.part(part.frame[::stride]) for part in parts]


def _with_clear_jumps(trial: _Trial, allowed: Allowed) -> Allowed:
    """The moves allowed, and any others whose rate at the mean terms is clearly above 0."""
    needed = allowed.copy()
    for search in trial.searches:
        mean_terms = search.model.chains.design.mean(axis=0)
        covariance = search.model.covariance(search.params)
        for move, (origin, destination) in enumerate(search.model.process.moves):
            block = move_parameters(move, len(mean_terms))
            if mean_terms @ covariance[block, block] @ mean_terms < _CLEAR_ERROR**2:
                needed[origin, destination] = True
    return needed


def choose(
    parts: Sequence[Pairs],
    formula: str,
    allowed: Allowed,
    *,
    steps: str,
    may_jump: bool,
    progress: SearchProgress,
    reading: Reading,
) -> ChosenModel:
    """Whether time is continuous, and the moves, for all the parts that are fitted apart.

    Yearly steps stay unless gaps are short, or people are seen to jump over a state. Then the
    likelihood decides between yearly steps, continuous time, and continuous time with jumps.
    """
    yearly = ChosenModel(continuous=False, allowed=allowed)
    continuous = ChosenModel(continuous=True, allowed=allowed)
    if steps == "yearly":
        return yearly
    may_be_yearly = steps == "auto" and not _has_many_short_gaps(parts)
    if not _anyone_jumps(parts, allowed):
        if may_be_yearly:
            return yearly
        if steps == "auto":
            reading.note("fitted in continuous time, since many gaps are under a year")
        return continuous

    progress.task = "trying models"
    samples = _thinned(parts)

    def tried(model: ChosenModel) -> _Trial:
        searches = [
            Search(sample, formula, process_of(sample, model.allowed, model.continuous))
            for sample in samples
        ]
        return _Trial(sum(search.roughly(progress) for search in searches), searches)

    presumed = tried(continuous)
    to_beat = presumed.log_likelihood + _EVIDENCE
    may_be_yearly = may_be_yearly and all(
        _possible_in_yearly_steps(part, allowed) for part in parts
    )
    if may_be_yearly and tried(yearly).log_likelihood > to_beat:
        return yearly
    if steps == "auto":
        reading.note("fitted in continuous time, since people pass over a state between interviews")
    if may_jump:
        living = len(allowed) - 1
        with_jumps = tried(ChosenModel(continuous=True, allowed=within_reach(living, living)))
        # As in Akaike's criterion, each further parameter must gain 1 of log likelihood.
        further_parameters = with_jumps.parameter_count - presumed.parameter_count
        if with_jumps.log_likelihood > to_beat + further_parameters:
            return ChosenModel(continuous=True, allowed=_with_clear_jumps(with_jumps, allowed))
    return continuous
