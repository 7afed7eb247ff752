"""What a scenario does to the calibrated deaths and moves."""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step
from microsim_kernels.moves import Pattern, scale_odds


class Policy(NamedTuple):
    """Its years go on past the study's last for as long as an intervention changes."""

    #: `[year]`: the factor on the odds of staying in the first state. It is `stay_autonomous`
    #: (the paper's alpha, α) to the power of the years since the first.
    stay_autonomous: Floats
    #: `[intervention, year]`: its factor, which is 1 in the years that it leaves alone.
    factors: Floats
    #: What each applies to: `[intervention, group]`, `[intervention, cell]`,
    #: `[intervention, move]`, and `[intervention, stage]` for that stage's probability of death.
    groups: Flags
    cells: Flags
    moves: Flags
    deaths: Flags


@part
def _acts(policy: Policy, intervention: int, group: int, year: int) -> bool:
    return bool(policy.factors[intervention, year] != 1 and policy.groups[intervention, group])


@step
def apply_policy_to_deaths(policy: Policy, year: int, death: Floats) -> bool:
    """Scale `death[group and stage, cell]`, and say whether any intervention did."""
    rows, cells = death.shape
    interventions, stages = policy.deaths.shape
    any_scaled = False
    for row in range(rows):
        group, stage = divmod(row, stages)
        is_scaled = False
        for intervention in range(interventions):
            if _acts(policy, intervention, group, year) and policy.deaths[intervention, stage]:
                is_scaled = True
                factor = policy.factors[intervention, year]
                for cell in range(cells):
                    death[row, cell] *= factor if policy.cells[intervention, cell] else 1.0
        # Interventions multiply, so a probability is stopped at 1 only after all of them.
        if is_scaled:
            any_scaled = True
            for cell in range(cells):
                death[row, cell] = min(death[row, cell], 1.0)
    return any_scaled


@step
def apply_policy_to_moves(
    policy: Policy, pattern: Pattern, group: int, year: int, moves: Floats
) -> None:
    """Scale the odds of moves: first that of staying autonomous, then those of interventions."""
    cells = moves.shape[1]
    factors = np.empty(cells)
    if policy.stay_autonomous[year] != 1:
        for cell in range(cells):
            factors[cell] = policy.stay_autonomous[year]
        for stage in range(len(pattern.states)):
            if pattern.states[stage] == 0:
                _scale_against_all(pattern, pattern.stays[stage], factors, moves)

    for intervention in range(len(policy.factors)):
        if not _acts(policy, intervention, group, year):
            continue
        factor = policy.factors[intervention, year]
        for cell in range(cells):
            factors[cell] = factor if policy.cells[intervention, cell] else 1.0
        for move in range(len(moves)):
            if policy.moves[intervention, move]:
                _scale_against_all(pattern, move, factors, moves)


@step
def _scale_against_all(pattern: Pattern, move: int, factors: Floats, moves: Floats) -> None:
    """Scale a move's odds against all the other moves from its origin."""
    origin = pattern.origins[move]
    rivals = range(pattern.starts[origin], pattern.starts[origin + 1])
    scale_odds(pattern, move, rivals, factors, moves)
