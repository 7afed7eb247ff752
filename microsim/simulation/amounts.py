"""What persons need, cost or enjoy in each year: for being in a state, and for making a move.

Rates are by scenario and then by amount. Results are `[scenario, group, year, amount]`.
"""

from collections.abc import Sequence

import numpy as np

from microsim.model.amounts import Rates
from microsim.projection.projection import Projection
from microsim_kernels.arrays import Floats


def state_amounts(rates: Sequence[Sequence[Rates]], stocks: Floats) -> Floats:
    """The sums for the persons in `stocks[scenario, group, year, sex, age, state]`."""
    scenarios, groups, years = stocks.shape[:3]
    amounts = np.empty((scenarios, groups, years, len(rates[0])))
    for scenario, by_age in enumerate(stocks):
        all_ages = np.einsum("gtsai->gtsi", by_age)[:, :, :, None]
        for amount, rate in enumerate(rates[scenario]):
            depends_on_age = rate.per_state.shape[3] > 1
            persons = by_age if depends_on_age else all_ages
            amounts[scenario, ..., amount] = (persons * rate.per_state).sum(axis=(2, 3, 4))
    return amounts


def expected_move_amounts(rates: Sequence[Sequence[Rates]], parts: Sequence[Projection]) -> Floats:
    """The one-off sums for the persons that each scenario's part itself expects."""
    return move_amounts(rates, parts, [part.sizes[..., None] * part.stage_shares for part in parts])


def move_amounts(
    rates: Sequence[Sequence[Rates]], parts: Sequence[Projection], persons: Sequence[Floats]
) -> Floats:
    """The one-off sums for the moves and the deaths that are expected of some persons.

    Each scenario has a part of its projection, and its `persons[group, year, sex, age, stage]`.
    """
    pattern = parts[0].pattern
    groups, years = persons[0].shape[:2]
    from_states, to_states = pattern.states[pattern.origins], pattern.states[pattern.destinations]
    amounts = np.zeros((len(parts), groups, years, len(rates[0])))
    for scenario, (part, by_stage) in enumerate(zip(parts, persons, strict=True)):
        at_risk = by_stage[..., pattern.origins]
        moves = np.einsum("gtsam,gtsam->gtm", at_risk, part.moves[:, :years])
        deaths = np.einsum("gtsai,gtsai->gti", by_stage, part.death[:, :years])
        for amount, rate in enumerate(rates[scenario]):
            if rate.per_move is None:
                continue
            per_move = rate.per_move[:, from_states, to_states]
            per_death = rate.per_move[:, pattern.states, -1]
            for_moves = (moves * per_move).sum(axis=-1)
            for_deaths = (deaths * per_death).sum(axis=-1)
            amounts[scenario, ..., amount] = for_moves + for_deaths
    return amounts
