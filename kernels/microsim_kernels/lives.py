"""What whole lives add up to, from `histories[step, person]`.

A 1 January counts as a year in that day's state, and the one of entry as half a year.
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Disabled, Floats, Integers, kernel, part, scratch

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


@part
def _mix(weights: Floats, rows: Floats, span: int, states: int, mixed: Floats) -> None:
    """Add the weighted sum of the rows' first `span` numbers to `mixed`."""
    for n in range(span):
        total = 0.0
        for i in range(states):
            total += weights[i] * rows[i, n]
        mixed[n] += total


@kernel
def expect_lives(
    arrivals: Floats, sets: Bytes, disabled: Disabled, half_years: Floats, sums: Floats
) -> None:
    """What `tally_lives` gives on average for one person, from `arrivals[step, from, to]`."""
    steps, states = len(arrivals), len(disabled)
    weights, present = scratch(disabled), np.zeros((steps + 1, states))
    present[0, 0] = 1.0
    for step in range(steps):
        _mix(present[step], arrivals[step], states, states, present[step + 1])
    # Before each step, the chance of each state with each number of half-years in the set.
    chances = np.empty((2, states, 2 * steps + 2))
    for index, members in enumerate(sets):
        chances[0] = 0.0
        chances[0, 0, 0] = 1.0
        for step in range(steps):
            now, following = chances[step % 2], chances[1 - step % 2]
            span, worth = max(2 * step, 1), 2 if step else 1
            for j in range(states):
                for n in range(span + 2):
                    following[j, n] = 0.0
                inside = members >> j & 1
                for i in range(states):
                    weights[i] = arrivals[step, i, j]
                    if inside and not (step and members >> i & 1):
                        sums[index, 0] += present[step, i] * weights[i]
                        sums[index, 1] += now[i, 0] * weights[i] * step
                _mix(weights, now, span, states, following[j, inside * worth :])
            for i in range(states):
                weights[i] = 1.0
                for j in range(states):
                    weights[i] = max(weights[i] - arrivals[step, i, j], 0.0)
            _mix(weights, now, span, states, half_years[index])
        weights[:] = 1.0
        _mix(weights, chances[steps % 2], 2 * steps, states, half_years[index])
