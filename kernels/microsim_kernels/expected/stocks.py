"""From a projection's sizes and shares to numbers of people, and to sums for their moves.

`sizes` is `[draw, group, year, cell]`, and `shares` is `[draw, group, year, stage, cell]`.
"""

import numpy as np

from microsim_kernels.arrays import Floats, unsigned
from microsim_kernels.compiling import kernel, uncounted
from microsim_kernels.expected.arguments import SEXES
from microsim_kernels.moves import Pattern


@kernel
def count_by_sex(sizes: Floats, shares: Floats, people: Floats) -> None:
    """Fill `people[draw, group, year, sex, stage]`. One draw or year of sizes stands for all."""
    draws, groups, years, _, stages = people.shape
    ages = shares.shape[-1] // SEXES
    sizes, shares = uncounted((sizes, shares))
    for draw, group, year in np.ndindex(draws, groups, years):
        own_sizes = sizes[min(draw, len(sizes) - 1), group, min(year, sizes.shape[2] - 1)]
        own_shares = shares[draw, group, year]
        for stage in range(stages):
            # Two sums at once take no longer than one, whose additions wait for each other.
            women = men = 0.0
            for age in range(ages):
                male_cell = unsigned(ages + age)
                women += own_sizes[age] * own_shares[stage, age]
                men += own_sizes[male_cell] * own_shares[stage, male_cell]
            people[draw, group, year, 0, stage] = women
            people[draw, group, year, 1, stage] = men


@kernel
def count_by_age(
    sizes: Floats, shares: Floats, scenario: int, first_level: int, people: Floats
) -> None:
    """Fill one scenario's groups of `people[draw, scenario, level, year, cell, state]`.

    The shares are by state. A single draw of them and of the sizes stands for all.
    """
    draws, _, levels, years, cells, states = people.shape
    sizes, shares, people = uncounted((sizes, shares, people))
    for draw, group, year in np.ndindex(draws, levels - first_level, years):
        own = min(draw, len(sizes) - 1), group, year
        own_sizes, own_shares = sizes[own], shares[own]
        filled = people[draw, scenario, first_level + group, year]
        for state in range(states):
            for cell in range(cells):
                filled[cell, state] = own_sizes[cell] * own_shares[state, cell]


@kernel
def add_up_one_offs(
    pattern: Pattern,
    sizes: Floats,
    shares: Floats,
    moves: Floats,
    death: Floats,
    sums: Floats,
    totals: Floats,
) -> None:
    """Fill `totals[draw, group, year]`, for `sums[draw, year, from state, state or death]`.

    `moves` and `death` are as the projection has them. A single draw of any stands for all.
    """
    cells = sizes.shape[-1]
    states, origins, destinations = pattern.states, pattern.origins, pattern.destinations
    sizes, shares, moves, death, sums = uncounted((sizes, shares, moves, death, sums))
    each = np.empty(cells)
    for draw, group, year in np.ndindex(totals.shape):
        own = min(draw, len(sizes) - 1), group, year
        own_sizes, own_shares, own_moves, own_death = (
            sizes[own],
            shares[own],
            moves[own],
            death[own],
        )
        own_sums = sums[min(draw, len(sums) - 1), year]
        for cell in range(cells):
            each[cell] = 0.0
        for move in range(len(own_moves)):
            origin = origins[move]
            paid = own_sums[states[origin], states[destinations[move]]]
            if paid != 0:
                for cell in range(cells):
                    each[cell] += paid * own_shares[origin, cell] * own_moves[move, cell]
        for stage in range(len(states)):
            paid = own_sums[states[stage], -1]
            if paid != 0:
                for cell in range(cells):
                    each[cell] += paid * own_shares[stage, cell] * own_death[stage, cell]
        total = 0.0
        for cell in range(cells):
            total += each[cell] * own_sizes[cell]
        totals[draw, group, year] = total
