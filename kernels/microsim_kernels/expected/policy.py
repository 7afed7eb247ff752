"""What a scenario does to the calibrated deaths and moves."""

from typing import NamedTuple

import numpy as np

from microsim_kernels.arrays import Flags, Floats
from microsim_kernels.compiling import part, step
from microsim_kernels.moves import OddsScratch, Pattern, odds_scratch, scale_odds


class Policy(NamedTuple):
    """Its years go on past the study's last for as long as an intervention changes."""

    #: `[year]`, by draw: the factor on the odds of staying in the first state. It is
    #: `stay_autonomous` (the paper's alpha, α) to the power of the years since the first.
    stay_autonomous: Floats
    #: `[intervention, year]`, by draw: its factor, which is 1 in the years that it leaves alone.
    factors: Floats
    #: The same of its chance, which is 0 then. It has no years if no intervention has a chance.
    chances: Floats
    #: What each applies to: `[group, intervention]`, `[intervention, cell]`,
    #: `[intervention, move]`, and `[intervention, stage]` for that stage's probability of death.
    groups: Flags
    cells: Flags
    moves: Flags
    deaths: Flags


class PolicyScratch(NamedTuple):
    """Room to work in."""

    #: `[cell]`.
    factors: Floats
    for_odds: OddsScratch


@step
def policy_scratch(cells: int) -> PolicyScratch:
    return PolicyScratch(np.empty(cells), odds_scratch(cells))


@part
def _acts(policy: Policy, intervention: int, group: int, year: int) -> bool:
    return bool(policy.factors[intervention, year] != 1 and policy.groups[group, intervention])


@part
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
    if policy.chances.size > 0:
        any_scaled |= _send_to_death(policy, year, death)
    return any_scaled


@step
def _send_to_death(policy: Policy, year: int, death: Floats) -> bool:
    """Add the share of the survivors that interventions take, and say whether any did."""
    interventions, stages = policy.deaths.shape
    any_sent = False
    for row, cell in np.ndindex(death.shape):
        group, stage = divmod(row, stages)
        sent = 0.0
        for intervention in range(interventions):
            if policy.deaths[intervention, stage]:
                sent += _chance(policy, intervention, group, year, cell)
        any_sent |= sent > 0
        death[row, cell] += min(sent, 1.0) * (1 - death[row, cell])
    return any_sent


@part
def _chance(policy: Policy, intervention: int, group: int, year: int, cell: int) -> float:
    applies = policy.groups[group, intervention] & policy.cells[intervention, cell]
    return float(policy.chances[intervention, year]) if applies else 0.0


@part
def apply_policy_to_moves(
    policy: Policy, pattern: Pattern, group: int, year: int, moves: Floats, room: PolicyScratch
) -> None:
    """Scale the odds of staying autonomous, then those of other moves, then take any chances."""
    factors, cells = room.factors, moves.shape[1]
    if policy.stay_autonomous[year] != 1:
        for cell in range(cells):
            factors[cell] = policy.stay_autonomous[year]
        for stage in range(len(pattern.states)):
            if pattern.states[stage] == 0:
                _scale_against_all(pattern, pattern.stays[stage], moves, room)

    for intervention in range(len(policy.factors)):
        if not _acts(policy, intervention, group, year):
            continue
        factor = policy.factors[intervention, year]
        for cell in range(cells):
            factors[cell] = factor if policy.cells[intervention, cell] else 1.0
        for move in range(len(moves)):
            if policy.moves[intervention, move]:
                _scale_against_all(pattern, move, moves, room)
    if policy.chances.size > 0:
        _send_survivors(policy, pattern, group, year, moves, factors)


@step
def _send_survivors(
    policy: Policy, pattern: Pattern, group: int, year: int, moves: Floats, sent: Floats
) -> None:
    """Each intervention takes its own share of an origin, so their order makes no difference.

    The others move as they would have. `sent[cell]` is room for the sum of those shares.
    """
    interventions, cells = policy.cells.shape
    for origin in range(len(pattern.states)):
        first, count = pattern.starts[origin], pattern.starts[origin + 1] - pattern.starts[origin]
        for cell in range(cells):
            sent[cell] = 0.0
        for intervention, rank in np.ndindex(interventions, count):
            if policy.moves[intervention, first + rank]:
                for cell in range(cells):
                    sent[cell] += _chance(policy, intervention, group, year, cell)
        for move in range(first, first + count):
            for cell in range(cells):
                moves[move, cell] *= max(1 - sent[cell], 0.0)
        for intervention, rank in np.ndindex(interventions, count):
            if policy.moves[intervention, first + rank]:
                for cell in range(cells):
                    # Drawn chances may add up to more than everyone.
                    chance = _chance(policy, intervention, group, year, cell)
                    moves[first + rank, cell] += chance / max(sent[cell], 1.0)


@step
def _scale_against_all(pattern: Pattern, move: int, moves: Floats, room: PolicyScratch) -> None:
    """Scale a move's odds against all the other moves from its origin."""
    origin = pattern.origins[move]
    rivals = range(pattern.starts[origin], pattern.starts[origin + 1])
    scale_odds(pattern, move, rivals, room.factors, moves, room.for_odds)
