"""The expected projection, calibrated to mortality one cell at a time.

Arrays are indexed `[group, year, sex, age, state]`, or by those of these axes that they have. A
matrix is held as each state's probability of `death` and its `moves` among survivors, so rows sum
to 1 whatever becomes of the first (the paper's beta).
"""

import numpy as np

from microsim_kernels.compiling import Bytes, Disabled, Floats, kernel, part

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
    states = len(disabled)
    groups = len(flags) // states
    _, years, sexes, ages, _ = shares.shape
    references = np.empty((sexes, ages, len(flags)))
    weight, reference, death = np.empty(len(flags)), np.empty(len(flags)), np.empty(len(flags))
    moves, alive = np.empty((states, states)), np.empty(states)
    for year in range(years):
        odds = stay_odds**year
        for sex in range(sexes):
            for age in range(ages):
                q = target[year, sex, age]
                cohort = 0.0
                for group in range(groups):
                    cohort += anchor_sizes[group, year, sex, age]
                for group in range(groups):
                    mix = 1 / groups
                    if groups > 1 and cohort > 0:
                        mix = anchor_sizes[group, year, sex, age] / cohort
                    for i in range(states):
                        weight[group * states + i] = mix * anchor_shares[group, year, sex, age, i]

                from_input = year == 0 or gains_from_input
                for at in range(len(flags)):
                    given = input_death[at // states, sex, age, at % states]
                    reference[at] = given if from_input else references[sex, age, at]
                share = gains_share if year or gains_from_input else HOMOGENEOUS
                stuck = _allocate(weight, reference, q, share, flags, death)
                if year == 0:
                    for at in range(len(flags)):
                        references[sex, age, at] = death[at]

                if factors.size:
                    touched = False
                    for at in range(len(flags)):
                        factor = factors[at // states, year, sex, age, at % states, states]
                        touched |= factor != 1
                        reference[at] = death[at] = min(death[at] * factor, 1.0)
                    if touched and realign:
                        stuck |= _allocate(weight, reference, q, HOMOGENEOUS, flags, death)
                bounded[year, sex, age] |= stuck

                for group in range(groups):
                    for i in range(states):
                        for j in range(states):
                            moves[i, j] = input_moves[group, sex, age, i, j]
                    if odds != 1:
                        _scale_move(moves, 0, 0, odds, states)
                    if factors.size:
                        for i in range(states):
                            for j in range(states):
                                factor = factors[group, year, sex, age, i, j]
                                if factor != 1:
                                    _scale_move(moves, i, j, factor, states)

                    dying = surviving = 0.0
                    for i in range(states):
                        present, risk = shares[group, year, sex, age, i], death[group * states + i]
                        alive[i] = present * (1 - risk)
                        dying += present * risk
                        surviving += alive[i]
                        if matrices.size:
                            for j in range(states):
                                matrices[group, year, sex, age, i, j] = moves[i, j] * (1 - risk)
                            matrices[group, year, sex, age, i, states] = risk
                    mortality[group, year, sex, age] = min(dying, 1.0)
                    if year + 1 == years or age + 1 == ages:
                        continue

                    sizes[group, year + 1, sex, age + 1] = sizes[group, year, sex, age] * surviving
                    if surviving == 0:
                        # An extinct cohort keeps shares, since the life table still needs them.
                        surviving = 1.0
                        for i in range(states):
                            alive[i] = shares[group, year, sex, age, i]
                    scale = 1 / surviving
                    for j in range(states):
                        arriving = 0.0
                        for i in range(states):
                            arriving += alive[i] * moves[i, j]
                        shares[group, year + 1, sex, age + 1, j] = arriving * scale


@part
def _scale_move(moves: Floats, origin: int, destination: int, odds: float, states: int) -> None:
    """Multiply the odds of one move against all the other moves of survivors."""
    total = 0.0
    for j in range(states):
        total += moves[origin, j] * (odds if j == destination else 1.0)
    if total > 0:
        scale = 1 / total
        for j in range(states):
            moves[origin, j] *= scale * odds if j == destination else scale
    elif origin != destination:
        # The only move there was has been ruled out, which leaves staying.
        moves[origin, destination], moves[origin, origin] = 0.0, 1.0
