"""The yearly loop of the expected projection, for many draws of the parameters at a time."""

import numpy as np

from microsim_kernels.arrays import Floats
from microsim_kernels.compiling import kernel, part, uncounted
from microsim_kernels.expected.ageing import grow_older, let_in, record_moves, start, survive
from microsim_kernels.expected.alignment import alignment_scratch, meet_prevalence
from microsim_kernels.expected.arguments import GivenChances, Recording, held, study_year
from microsim_kernels.expected.mortality import (
    calibrate_first_year,
    meet_it_again,
    meet_mortality,
    mortality_scratch,
)
from microsim_kernels.expected.one_pool import Arguments, one_pool
from microsim_kernels.expected.policy import (
    apply_policy_to_deaths,
    apply_policy_to_moves,
    policy_scratch,
)
from microsim_kernels.moves import Pattern


@kernel
def project_draws(pattern: Pattern, arguments: Arguments, recording: Recording) -> None:
    """Carry the cohorts through the years, under each draw. No draw has any bearing on another."""
    draws, all_groups, years, stages, cells = arguments.cohorts.shares.shape
    horizon, pools = arguments.cohorts.mortality.shape[2], len(arguments.mortality.base_q)
    groups = all_groups // pools
    room = (
        # What the steps hand to each other: a pool's deaths, and one group's survivors and moves.
        (np.empty((groups * stages, cells)), np.empty(cells), np.empty((stages, cells))),
        np.empty((len(pattern.origins), cells)),
        mortality_scratch(groups * stages, cells),
        alignment_scratch(stages, cells),
        policy_scratch(cells),
    )
    pattern, arguments, recording = uncounted((pattern, arguments, recording))
    for draw, pool in np.ndindex(draws, pools):
        (death, survival, survivors), moves, for_deaths, for_moves, for_policy = uncounted(room)
        own = one_pool(arguments, draw, pool, groups)
        entering, given, mortality, prevalence, policy, cohorts = own
        for group in range(groups):
            start(entering, cohorts, group)
        calibrate_first_year(given, mortality, cohorts, for_deaths)
        for year in range(horizon):
            now = study_year(cohorts, year)
            meet_mortality(given, mortality, cohorts, year, death, for_deaths)
            if apply_policy_to_deaths(policy, year, death):
                meet_it_again(mortality, cohorts, year, death, for_deaths)
            for group in range(groups):
                survive(death, cohorts, group, year, survival, survivors)
                _take_given_moves(given, group, now, moves)
                if prevalence.applies:
                    meet_prevalence(pattern, survivors, prevalence, group, now, moves, for_moves)
                apply_policy_to_moves(policy, pattern, group, year, moves, for_policy)
                record_moves(pattern, moves, recording, cohorts, group, year)
                if year + 1 < years:
                    grow_older(pattern, survivors, moves, cohorts.shares[group, year + 1])
                    let_in(entering, survival, cohorts, group, year + 1)


@part
def _take_given_moves(given: GivenChances, group: int, year: int, moves: Floats) -> None:
    own = given.moves[held(given.moves, group, year)]
    for move in range(len(moves)):
        for cell in range(moves.shape[1]):
            moves[move, cell] = own[move, cell]
