"""Probabilities as the integer thresholds that `persons` compares draws with."""

from microsim_kernels.compiling import Floats, Words, kernel
from microsim_kernels.philox import DRAW_RANGE


@kernel
def fill_thresholds(arrivals: Floats, thresholds: Words) -> None:
    """Fill `thresholds[cell, k, from]` from the chances `arrivals[cell, from, living state]`."""
    cells, states, _ = arrivals.shape
    for cell in range(cells):
        for i in range(states):
            cumulated = 0.0
            for k in range(states):
                cumulated += arrivals[cell, i, k]
                # Rounding absorbs the error of the sum: a probability of 0 or 1 stays exactly that.
                thresholds[cell, k, i] = min(int(cumulated * DRAW_RANGE + 0.5), DRAW_RANGE)
