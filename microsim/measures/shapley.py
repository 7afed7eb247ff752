"""Sharing a change among its causes, which act on each other, so that no order is favoured."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import comb

from microsim_kernels.arrays import Floats


def shapley_values(
    causes: Sequence[str], result_under: Callable[[frozenset[str]], Floats]
) -> dict[str, Floats]:
    """Each cause's effect, averaged over every order in which the causes could come to act.

    `result_under` is called once for each set of causes. The values add up to the result under all
    of them, less that under none.
    """
    count = len(causes)
    sets = [frozenset(some) for size in range(count + 1) for some in combinations(causes, size)]
    results = {acting: result_under(acting) for acting in sets}
    values = {}
    for cause in causes:
        # The cause is as likely to come at each place in the order, and at one place each set of
        # the others is as likely to have come before it.
        first, *later = (
            (results[others | {cause}] - results[others]) / (count * comb(count - 1, len(others)))
            for others in sets
            if cause not in others
        )
        values[cause] = sum(later, start=first)
    return values
