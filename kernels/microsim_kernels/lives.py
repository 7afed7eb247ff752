"""What whole lives add up to, from `histories[step, person]`.

A 1 January counts as a year in that day's state, and the one of entry as half a year.
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Floats, Integers, kernel

_BLOCK = 2048


@kernel
def tally_lives(histories: Bytes, sets: Bytes, half_years: Integers, sums: Integers) -> None:
    """Add up lives for each of `sets`, a set of living states being one bit a state.

    `half_years[set, n]` counts the persons with `n` half-years in the set. `sums[set]` adds up
    their spells in it and, for those who reach it, the step at which they first do.
    """
    steps, number = histories.shape
    bits = np.zeros((steps + 1, _BLOCK), np.uint8)
    halves, spells = np.empty(_BLOCK, np.uint8), np.empty(_BLOCK, np.uint8)
    waited = np.empty(_BLOCK, np.uint8)
    for done in range(0, number, _BLOCK):
        size = min(_BLOCK, number - done)
        for step in range(steps):
            states, now = histories[step, done:], bits[step + 1]
            for at in range(size):
                now[at] = np.uint32(1) << np.uint32(states[at] & 15)
        for index, members in enumerate(sets):
            halves[:] = spells[:] = waited[:] = 0
            for step in range(steps):
                before, now, worth = bits[step], bits[step + 1], np.uint8(2 if step else 1)
                for at in range(size):
                    inside = np.uint8(now[at] & members != 0)
                    halves[at] += inside * worth
                    spells[at] += inside & np.uint8(before[at] & members == 0)
                    waited[at] += np.uint8(halves[at] == 0)
            all_spells = onsets = np.int64(0)
            for at in range(size):
                half_years[index, halves[at]] += 1
                all_spells += np.int64(spells[at])
                onsets += np.int64(waited[at]) if halves[at] else 0
            sums[index, 0] += all_spells
            sums[index, 1] += onsets


@kernel
def value_lives(
    histories: Bytes, costs: Floats, factors: Floats, annuity: Floats, cap: float, values: Floats
) -> None:
    """Fill `values[3, person]`: present values of all costs, of those past `cap`, and of `annuity`.

    `costs` and `annuity` are `[step, state or death]`. Costs count towards the cap as they are,
    and towards present values times `factors[step]`.
    """
    steps, number = histories.shape
    spent = np.zeros(number)
    values[:] = 0.0
    for step in range(steps):
        for at in range(number):
            state = histories[step, at]
            cost = costs[step, state]
            spent[at] += cost
            values[0, at] += cost * factors[step]
            values[1, at] += min(cost, max(spent[at] - cap, 0.0)) * factors[step]
            values[2, at] += annuity[step, state]


@kernel
def expect_lives(arrivals: Floats, sets: Bytes, half_years: Floats, sums: Floats) -> None:
    """What `tally_lives` gives on average for one person, from `arrivals[step, from, to]`."""
    steps, states, _ = arrivals.shape
    # The chance of being in each state with each number of half-years in the set so far.
    now, following = np.empty((states, 2 * steps + 2)), np.empty((states, 2 * steps + 2))
    for index, members in enumerate(sets):
        now[:] = following[:] = 0.0
        now[0, 0] = 1.0
        for step in range(steps):
            span, worth = max(2 * step, 1), 2 if step else 1
            following[:, : span + 2] = 0.0
            for i in range(states):
                present, surviving = now[i, :span].sum(), 0.0
                for j in range(states):
                    chance = arrivals[step, i, j]
                    if chance == 0:
                        continue
                    surviving += chance
                    inside = members >> j & 1
                    source, target = now[i], following[j, inside * worth :]
                    for n in range(span):
                        target[n] += source[n] * chance
                    if inside and not (step and members >> i & 1):
                        sums[index, 0] += present * chance
                        sums[index, 1] += now[i, 0] * chance * step
                for n in range(span):
                    half_years[index, n] += now[i, n] * max(1 - surviving, 0.0)
            now, following = following, now
        for i in range(states):
            for n in range(2 * steps):
                half_years[index, n] += now[i, n]
