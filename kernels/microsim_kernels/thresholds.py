"""Probabilities as the integers that `persons` compares 32-bit draws with.

Each cell has a square table, with a column for each state of a year before, death being the last:

- row 0 is the first state that can follow;
- row 1 is the highest draw that survives;
- each later row is the highest draw that goes no more than 0, 1, … states past the first.

Starting from the first possible state keeps probabilities of 0 and 1 exact, and lets a model whose
moves are all short skip the last rows.
"""

from microsim_kernels.compiling import Floats, Words, kernel

_DRAWS = 2**32


@kernel
def fill_thresholds(arrivals: Floats, thresholds: Words) -> None:
    """Fill `thresholds[cell, row, from]` from the chances `arrivals[cell, from, living state]`."""
    cells, dead, _ = arrivals.shape
    for cell in range(cells):
        for i in range(dead + 1):
            first, row, cumulated, highest = dead, 2, 0.0, _DRAWS - 1
            for k in range(dead):
                if i < dead:
                    cumulated += arrivals[cell, i, k]
                # Rounding absorbs the error of the sum, so a certain move takes every draw.
                draws = min(int(cumulated * _DRAWS + 0.5), _DRAWS)
                if draws > 0:
                    first, highest = min(first, k), draws - 1
                    if row <= dead:
                        thresholds[cell, row, i] = highest
                        row += 1
            thresholds[cell, 0, i], thresholds[cell, 1, i] = first, highest
            for unused in range(row, dead + 1):
                thresholds[cell, unused, i] = highest
