"""What one would write without this tool: two loops in Numba, and NumPy."""

import numba
import numpy as np

from benchmarks.chain import Chain

_BLOCK = 4096
_DEAD = 4
#: A block's count of each living state has this many bits of one integer.
_COUNT_BITS = 15
_unsigned = np.uint64


@numba.njit(inline="always")
def _splitmix(counter: np.uint64) -> np.uint64:
    """The high 32 bits of Splitmix64, by Steele, Lea and Flood (2014), before its last mixing."""
    mixed = (counter ^ (counter >> _unsigned(30))) * _unsigned(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> _unsigned(27))) * _unsigned(0x94D049BB133111EB)
    return mixed >> _unsigned(32)


@numba.njit
def _tuned_loop(cuts: np.ndarray, persons: int, seed: int) -> np.ndarray:
    """Counts by `[year, state]`. `cuts[year, from, to]` are cumulated chances, as 32-bit draws.

    Comparisons are added up as numbers, because the processor cannot foresee a branch on a draw.
    """
    counts = np.zeros((len(cuts), _DEAD), np.int64)
    states = np.empty(_BLOCK, np.uint8)
    counter = _unsigned(seed)
    for done in range(0, persons, _BLOCK):
        size = min(_BLOCK, persons - done)
        states[:] = 0
        for year in range(len(cuts)):
            table = cuts[year]
            kept = packed_counts = _unsigned(0)
            for person in range(size):
                counter += _unsigned(0x9E3779B97F4A7C15)
                draw, row = _splitmix(counter), table[states[person]]
                state = (draw >= row[0]) + (draw >= row[1]) + (draw >= row[2]) + (draw >= row[3])
                # The next person overwrites one who has died.
                states[kept] = state
                kept += _unsigned(state < _DEAD)
                packed_counts += _unsigned(1) << _unsigned(_COUNT_BITS * state)
            size = np.int64(kept)
            for state in range(_DEAD):
                from_own_bits = np.int64(packed_counts) >> (_COUNT_BITS * state)
                counts[year, state] += from_own_bits & (2**_COUNT_BITS - 1)
    return counts


def tuned_numba(chain: Chain, persons: int) -> float:
    """Blocks of persons a year at a time, without a branch, and the dead dropped as they die."""
    # Entry is a year of moves like any other, with the same row for every state.
    entry = np.tile(chain.start, (1, len(chain.start), 1))
    chances = np.concatenate([entry, chain.matrices])[:, :_DEAD, :_DEAD]
    cuts = np.rint(chances.cumsum(axis=-1) * 2**32).astype(np.uint64)
    return float(_tuned_loop(cuts, persons, seed=1).sum())


@numba.njit
def _plain_loop(start: np.ndarray, cumulated: np.ndarray, persons: int, seed: int) -> np.ndarray:
    """Counts by `[year, state]`, from `start[state]` and `cumulated[year, from, to]`."""
    np.random.seed(seed)
    years, size, _ = cumulated.shape
    dead = size - 1
    counts = np.zeros((years + 1, size), np.int64)
    for _ in range(persons):
        row = start
        for year in range(years + 1):
            draw, state = np.random.random(), 0
            while state < dead and draw >= row[state]:
                state += 1
            if state == dead:
                break
            counts[year, state] += 1
            if year < years:
                row = cumulated[year, state]
    return counts


def plain_numba(chain: Chain, persons: int) -> float:
    """One person at a time, with NumPy's generator."""
    counts = _plain_loop(chain.start.cumsum(), chain.matrices.cumsum(axis=-1), persons, seed=1)
    return float(counts.sum())


def following(state: np.ndarray, draws: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Each person's next state, a destination at a time, which is NumPy's fastest way."""
    cuts = matrix.cumsum(axis=-1).T[:-1]
    return sum((draws >= cut.take(state)).view(np.int8) for cut in cuts)


def plain_numpy(chain: Chain, persons: int) -> float:
    """Everyone at once, a year at a time."""
    random, size = np.random.default_rng(1), len(chain.start)
    dead = size - 1
    state = random.choice(size, persons, p=chain.start)
    counts = [np.bincount(state, minlength=size)]
    for matrix in chain.matrices:
        state = following(state, random.random(len(state)), matrix)
        state = state[state != dead]
        counts.append(np.bincount(state, minlength=size))
    return float(np.sum(counts))
