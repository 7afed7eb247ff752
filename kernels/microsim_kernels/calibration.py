"""The expected projection, calibrated to mortality one cell at a time.

Arrays are indexed `[group, year, sex, age, state]`, or by those of these axes that they have. A
matrix is held as each state's probability of `death` and its `moves` among survivors, so rows sum
to 1 whatever becomes of the first (the paper's beta).
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Disabled, Floats, at, kernel, part, scratch

#: Stands for "no share set aside for the states that are not disabled".
HOMOGENEOUS = -1.0


@part
def _keep_in_bounds(
    weight: Floats, reference: Floats, target: float, size: int, death: Floats
) -> None:
    """Clip `death` to [0, 1], and spread what the target then lacks according to `reference`."""
    # Each round either meets the target or brings one more state to its bound.
    for _ in range(size + 2):
        rest = target
        for i in range(size):
            death[i] = min(max(death[i], 0.0), 1.0)
            rest -= weight[i] * death[i]
        if abs(rest) < 1e-15:
            return
        bound = 1.0 if rest > 0 else 0.0
        free = deaths = 0.0
        for i in range(size):
            if death[i] != bound:
                free += weight[i]
                deaths += weight[i] * reference[i]
        if free == 0:
            return
        for i in range(size):
            if death[i] != bound:
                # Only when nobody else can die does a state that had no deaths get some.
                death[i] += rest * (reference[i] / deaths if deaths > 0 else 1 / free)


@part
def _allocate(
    weight: Floats, reference: Floats, target: float, share: float, flags: Disabled, death: Floats
) -> bool:
    """Fill `death` to average `target`, and say whether a bound was in the way.

    `share` (mu) of the gain over `reference` goes to the states that are not disabled.
    """
    able = disabled = 0.0
    for i in range(len(flags)):
        deaths = weight[i] * reference[i]
        able += 0.0 if flags[i] else deaths
        disabled += deaths if flags[i] else 0.0
    if share == HOMOGENEOUS:
        stuck = able + disabled == 0 and target > 0
        able_factor = disabled_factor = target / (able + disabled) if able + disabled > 0 else 1.0
    else:
        gain = able + disabled - target
        stuck = (able == 0 and share * gain != 0) or (disabled == 0 and (1 - share) * gain != 0)
        able_factor = 1 - share * gain / able if able > 0 else 1.0
        disabled_factor = 1 - (1 - share) * gain / disabled if disabled > 0 else 1.0
    for i in range(len(flags)):
        death[i] = reference[i] * (disabled_factor if flags[i] else able_factor)
        stuck |= (death[i] < 0) | (death[i] > 1)
    if stuck:
        _keep_in_bounds(weight, reference, target, len(flags), death)
    return stuck


@kernel
def project_cohorts(
    target: Floats,
    input_death: Floats,
    input_moves: Floats,
    gains_share: float,
    gains_from_input: bool,
    stay_odds: float,
    factors: Floats,
    realign: bool,
    anchor_sizes: Floats,
    anchor_shares: Floats,
    disabled: Disabled,
    flags: Disabled,
    sizes: Floats,
    shares: Floats,
    mortality: Floats,
    bounded: Bytes,
    matrices: Floats,
) -> None:
    """Carry cohorts' `sizes` and `shares` on from the first year and age, where they are given.

    The groups are calibrated together to `target[year, sex, age]`, with the weights of the anchors:
    `sizes` and `shares` themselves, or those of a projection without interventions. `flags` is
    `disabled` once for each group. Interventions are `factors[..., from, to]` on the odds of moves
    and, last, on death; with `realign` the target is met again after them. `mortality` receives
    each group's probability of death. `factors` and `matrices` may be empty.
    """
    states, groups = len(disabled), len(flags) // len(disabled)
    _, years, sexes, ages = sizes.shape
    # With flat arrays and one index a cell, this takes half the time.
    rows, cells = sexes * ages, years * sexes * ages
    targets, hits, risks = target.ravel(), bounded.ravel(), mortality.ravel()
    size, share = sizes.ravel(), shares.ravel()
    anchor_size, anchor_share = anchor_sizes.ravel(), anchor_shares.ravel()
    given_death, given_moves = input_death.ravel(), input_moves.ravel()
    factor, matrix = factors.ravel(), matrices.ravel()
    references = np.empty(rows * len(flags))
    weight, reference, death = scratch(flags), scratch(flags), scratch(flags)
    moves, arriving = scratch(disabled), scratch(disabled)
    for year in range(years):
        odds = stay_odds**year
        gains = gains_share if year or gains_from_input else HOMOGENEOUS
        for row in range(rows):
            cell = year * rows + row
            cohort = 0.0
            for group in range(groups):
                cohort += anchor_size[at(group * cells + cell)]
            for group in range(groups):
                here, mix = group * cells + cell, 1 / groups
                if groups > 1 and cohort > 0:
                    mix = anchor_size[at(here)] / cohort
                for i in range(states):
                    one = group * states + i
                    weight[one] = mix * anchor_share[at(here * states + i)]
                    if year == 0 or gains_from_input:
                        reference[one] = given_death[at((group * rows + row) * states + i)]
                    else:
                        reference[one] = references[at(row * len(flags) + one)]

            stuck = _allocate(weight, reference, targets[at(cell)], gains, flags, death)
            if year == 0:
                for one in range(len(flags)):
                    references[at(row * len(flags) + one)] = death[one]
            if len(factor):
                touched = False
                for one in range(len(flags)):
                    line = ((one // states * cells + cell) * states + one % states) * (states + 1)
                    touched |= factor[at(line + states)] != 1
                    reference[one] = death[one] = min(death[one] * factor[at(line + states)], 1.0)
                if touched and realign:
                    stuck |= _allocate(
                        weight, reference, targets[at(cell)], HOMOGENEOUS, flags, death
                    )
            hits[at(cell)] = stuck

            for group in range(groups):
                here, dying, surviving = group * cells + cell, 0.0, 0.0
                for i in range(states):
                    dying += share[at(here * states + i)] * death[group * states + i]
                    surviving += share[at(here * states + i)] * (1 - death[group * states + i])
                    arriving[i] = 0.0
                risks[at(here)] = min(dying, 1.0)
                for i in range(states):
                    line, risk = (here * states + i) * (states + 1), death[group * states + i]
                    for j in range(states):
                        moves[j] = given_moves[at(((group * rows + row) * states + i) * states + j)]
                    if i == 0 and odds != 1:
                        _scale_move(moves, 0, 0, odds, states)
                    if len(factor):
                        for j in range(states):
                            if factor[at(line + j)] != 1:
                                _scale_move(moves, i, j, factor[at(line + j)], states)
                    if len(matrix):
                        for j in range(states):
                            matrix[at(line + j)] = moves[j] * (1 - risk)
                        matrix[at(line + states)] = risk
                    # An extinct cohort keeps shares, since the life table still needs them.
                    alive = share[at(here * states + i)] * (1 - risk if surviving else 1.0)
                    for j in range(states):
                        arriving[j] += alive * moves[j]
                if year + 1 < years and row + 1 != ages and row + 1 != rows:
                    size[at(here + rows + 1)] = size[at(here)] * surviving
                    scale = 1 / surviving if surviving else 1.0
                    for j in range(states):
                        share[at((here + rows + 1) * states + j)] = arriving[j] * scale


@part
def _scale_move(moves: Floats, origin: int, destination: int, odds: float, states: int) -> None:
    """Multiply the odds of one of an origin's moves against all its other moves of survivors."""
    total = 0.0
    for j in range(states):
        total += moves[j] * (odds if j == destination else 1.0)
    for j in range(states):
        scaled = moves[j] * (odds if j == destination else 1.0) * (1 / total)
        # If the only move there was has been ruled out, that leaves staying.
        moves[j] = scaled if total > 0 else 1.0 * (j == origin)
