"""What one would write without this tool: two loops in Numba, and NumPy."""

import numba
import numpy as np

from benchmarks.chain import Chain

_BLOCK = 4096
_u = np.uint64


@numba.njit
def _tuned_loop(cuts: np.ndarray, persons: int, seed: int) -> np.ndarray:
    """`cuts[year, from, 4]` are cumulated probabilities, as 32-bit draws. State 4 is death."""
    counts, states = np.zeros((len(cuts), 4), np.int64), np.empty(_BLOCK, np.uint8)
    counter = _u(seed)
    for done in range(0, persons, _BLOCK):
        size, states[:] = min(_BLOCK, persons - done), 0
        for year in range(len(cuts)):
            table, kept, tally = cuts[year], _u(0), _u(0)
            for person in range(size):
                # Splitmix64, by Steele, Lea and Flood (2014).
                counter += _u(0x9E3779B97F4A7C15)
                mixed = (counter ^ counter >> _u(30)) * _u(0xBF58476D1CE4E5B9)
                draw = (mixed ^ mixed >> _u(27)) * _u(0x94D049BB133111EB) >> _u(32)
                row = table[states[person]]
                state = (draw >= row[0]) + (draw >= row[1]) + (draw >= row[2]) + (draw >= row[3])
                states[kept] = state
                kept += _u(state < 4)
                tally += _u(1) << _u(15 * state)
            size = np.int64(kept)
            for state in range(4):
                counts[year, state] += np.int64(tally) >> 15 * state & 0x7FFF
    return counts


def tuned_numba(chain: Chain, persons: int) -> float:
    """Blocks of persons a year at a time, without a branch, and the dead dropped as they die."""
    chances = np.concatenate([np.tile(chain.start, (1, 5, 1)), chain.matrices])[:, :4, :4]
    cuts = np.rint(chances.cumsum(axis=-1) * 2**32).astype(np.uint64)
    return float(_tuned_loop(cuts, persons, 1).sum())


@numba.njit
def _plain_loop(start: np.ndarray, cumulated: np.ndarray, persons: int, seed: int) -> np.ndarray:
    np.random.seed(seed)
    years, size, _ = cumulated.shape
    counts = np.zeros((years + 1, size), np.int64)
    for _ in range(persons):
        row = start
        for year in range(years + 1):
            draw, state = np.random.random(), 0
            while state < size - 1 and draw >= row[state]:
                state += 1
            if state == size - 1:
                break
            counts[year, state] += 1
            if year < years:
                row = cumulated[year, state]
    return counts


def plain_numba(chain: Chain, persons: int) -> float:
    return float(
        _plain_loop(chain.start.cumsum(), chain.matrices.cumsum(axis=-1), persons, 1).sum()
    )


def following(state: np.ndarray, draws: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Each person's next state, a destination at a time, which is NumPy's fastest way."""
    cuts = matrix.cumsum(axis=-1).T[:-1]
    return sum((draws >= cut.take(state)).view(np.int8) for cut in cuts)


def plain_numpy(chain: Chain, persons: int) -> float:
    random, size = np.random.default_rng(1), len(chain.start)
    state = random.choice(size, persons, p=chain.start)
    counts = [np.bincount(state, minlength=size)]
    for matrix in chain.matrices:
        state = following(state, random.random(len(state)), matrix)
        state = state[state < size - 1]
        counts.append(np.bincount(state, minlength=size))
    return float(np.sum(counts))
