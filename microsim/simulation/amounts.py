"""What persons need, cost or enjoy in each year: for being in a state, and for making a move.

Rates are one scenario's, by amount.
"""

from collections.abc import Sequence

import numpy as np

from microsim.model.amounts import DrawnRates
from microsim.projection.plan import of_groups
from microsim.projection.projection import Projections
from microsim.simulation.people import People
from microsim_kernels.arrays import Floats
from microsim_kernels.expected.stocks import add_up_one_offs


def pays_for_moves(rates: Sequence[DrawnRates]) -> bool:
    """Whether any amount has one-off sums, which need the probabilities of every move."""
    return any(rate.per_move is not None for rate in rates)


def expected_amounts(
    rates: Sequence[DrawnRates], people: People, projections: Projections
) -> Floats:
    """`[draw, group, year, amount]`, for the `people` of some projections."""
    if projections.has_moves or not pays_for_moves(rates):
        return amounts_of(rates, people, projections)
    by_part = [amounts_of(rates, People.projected(part), part) for part in projections.parts()]
    return np.concatenate(by_part, axis=1)


def amounts_of(
    rates: Sequence[DrawnRates], people: People, part: Projections | None = None
) -> Floats:
    """`[draw, group, year, amount]`. One-off sums are for the moves that a `part` expects."""
    years = people.shares.shape[2]
    totals = []
    for per_state, per_move in rates:
        per_state = per_state[:, :, :years]
        if part is not None:
            per_state = of_groups(per_state, part.groups)
        depends_on_age = per_state.shape[-2] > 1
        persons = people.by_age if depends_on_age else people.by_sex[..., None, :]
        # Each total is the sum of one contiguous row, so it rounds alike among any other draws.
        products = np.multiply(persons, per_state, order="C")
        total = np.einsum("...k->...", products.reshape(*products.shape[:3], -1))
        if per_move is not None:
            assert part is not None
            total = total + _one_offs(per_move, people, part)
        totals.append(total)
    return np.stack(np.broadcast_arrays(*totals), axis=-1)


def _one_offs(sums: Floats, people: People, part: Projections) -> Floats:
    """`[draw, group, year]`."""
    draws, groups, years, _ = people.sizes.shape
    totals = np.empty((max(draws, len(sums)), groups, years))
    moves, death = part.cohorts.moves, part.cohorts.death
    add_up_one_offs(part.plan.pattern, people.sizes, people.shares, moves, death, sums, totals)
    return totals
