"""What whole lives add up to, from `histories[step, person]`.

A 1 January counts as a year in that day's state, and the one of entry as half a year.
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Floats, Integers, kernel, part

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
def _add_scaled(source: Floats, chance: float, span: int, target: Floats) -> None:
    for n in range(span):
        target[n] += source[n] * chance


@part
def _expect_step(
    matrix: Floats, members: int, step: int, now: Floats, following: Floats, ended: Floats
) -> None:
    """Take the chance of each state with each number of half-years so far one step on."""
    span, worth = max(2 * step, 1), 2 if step else 1
    for j in range(len(matrix)):
        row = following[j]
        for n in range(span + 2):
            row[n] = 0.0
    for i in range(len(matrix)):
        dying = 1.0
        for j in range(len(matrix)):
            if matrix[i, j]:
                dying -= matrix[i, j]
                _add_scaled(now[i], matrix[i, j], span, following[j, (members >> j & 1) * worth :])
        _add_scaled(now[i], max(dying, 0.0), span, ended)


@kernel
def expect_lives(arrivals: Floats, sets: Bytes, half_years: Floats, sums: Floats) -> None:
    """What `tally_lives` gives on average for one person, from `arrivals[step, from, to]`."""
    steps, states, _ = arrivals.shape
    chances, present = np.zeros((2, states, 2 * steps + 2)), np.zeros((steps + 1, states))
    present[0, 0] = 1.0
    for step in range(steps):
        for i in range(states):
            _add_scaled(arrivals[step, i], present[step, i], states, present[step + 1])
    for index, members in enumerate(sets):
        chances[:] = 0.0
        chances[0, 0, 0] = 1.0
        for step in range(steps):
            for i in range(states):
                entering = 0.0
                for j in range(states):
                    entering += arrivals[step, i, j] * (members >> j & 1)
                if not (step and members >> i & 1):
                    sums[index, 0] += present[step, i] * entering
                    sums[index, 1] += chances[step % 2, i, 0] * entering * step
            now, following = chances[step % 2], chances[1 - step % 2]
            _expect_step(arrivals[step], members, step, now, following, half_years[index])
        for i in range(states):
            _add_scaled(chances[steps % 2, i], 1.0, 2 * steps, half_years[index])
