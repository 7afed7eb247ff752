"""What a scenario does to the calibrated moves and deaths."""

from typing import NamedTuple

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import step
from microsim_kernels.moves import Pattern, scale_odds


class Policy(NamedTuple):
    """The first axis of each array is the intervention."""

    #: `[year]`: the factor on the odds of staying in the first state, `stay_autonomous` (the
    #: paper's alpha, α) to the power of the years since the first.
    stay_autonomous: Floats
    #: `[intervention, year]`, which is 1 in the years that it leaves alone.
    factors: Floats
    #: Whether it applies to each group, cell and move, and to each stage's probability of death.
    groups: Flags
    cells: Flags
    moves: Flags
    deaths: Flags


@step
def apply_policy_to_moves(
    policy: Policy, pattern: Pattern, group: int, year: int, moves: Floats, work: Floats
) -> None:
    """Scale the odds of moves: first that of staying autonomous, then those of interventions."""
    factors, stay_autonomous = work[2], policy.stay_autonomous[year]
    if stay_autonomous != 1:
        for cell in range(len(factors)):
            factors[cell] = stay_autonomous
        for stage in range(len(pattern.states)):
            if pattern.states[stage] == 0:
                _scale_move(pattern, pattern.stays[stage], factors, moves, work)
    for one in range(len(policy.factors)):
        if policy.factors[one, year] != 1 and policy.groups[one, group]:
            for cell in range(len(factors)):
                factors[cell] = policy.factors[one, year] if policy.cells[one, cell] else 1.0
            for move in range(len(moves)):
                if policy.moves[one, move]:
                    _scale_move(pattern, move, factors, moves, work)


@step
def _scale_move(pattern: Pattern, move: int, factors: Floats, moves: Floats, work: Floats) -> None:
    """Against all the other moves from its origin."""
    origin = pattern.origins[move]
    first, stop = pattern.starts[origin], pattern.starts[origin + 1]
    scale_odds(moves, move, first, stop, pattern.stays[origin], factors, work)


@step
def apply_policy_to_deaths(policy: Policy, year: int, death: Floats) -> bool:
    """Scale `death[group and stage, cell]`, and say whether any intervention did."""
    stages, scaled = policy.deaths.shape[1], False
    for row in range(len(death)):
        touched = False
        for one in range(len(policy.factors)):
            factor = policy.factors[one, year]
            if factor != 1 and policy.groups[one, row // stages] & policy.deaths[one, row % stages]:
                touched = scaled = True
                for cell in range(death.shape[1]):
                    death[row, cell] *= factor if policy.cells[one, cell] else 1.0
        if touched:
            for cell in range(death.shape[1]):
                death[row, cell] = min(death[row, cell], 1.0)
    return scaled
