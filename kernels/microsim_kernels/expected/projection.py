"""The yearly loop of the expected projection."""

from microsim_kernels.compiling import kernel
from microsim_kernels.expected.ageing import grow_older, record_moves, survive
from microsim_kernels.expected.alignment import meet_prevalence
from microsim_kernels.expected.arguments import (
    Cohorts,
    GivenChances,
    MortalityTarget,
    PrevalenceTarget,
)
from microsim_kernels.expected.mortality import first_years_deaths, meet_it_again, meet_mortality
from microsim_kernels.expected.policy import Policy, apply_policy_to_deaths, apply_policy_to_moves
from microsim_kernels.moves import Pattern


@kernel
def project_cohorts(
    pattern: Pattern,
    given: GivenChances,
    mortality: MortalityTarget,
    prevalence: PrevalenceTarget,
    policy: Policy,
    cohorts: Cohorts,
) -> None:
    """Carry the cohorts of some groups that share a mortality table through the years."""
    groups, years = cohorts.death.shape[:2]
    first_death = first_years_deaths(given, mortality, cohorts)
    for year in range(years):
        death = meet_mortality(given, first_death, mortality, cohorts, year)
        if apply_policy_to_deaths(policy, year, death):
            death = meet_it_again(death, mortality, cohorts, year)
        for group in range(groups):
            survivors = survive(death, cohorts, group, year)
            moves = meet_prevalence(pattern, given, survivors, prevalence, cohorts, group, year)
            apply_policy_to_moves(policy, pattern, group, year, moves)
            grow_older(pattern, survivors, moves, cohorts, group, year)
            record_moves(pattern, moves, cohorts, group, year)
