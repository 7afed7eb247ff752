"""One draw of one pool, as views of the arguments that have them all."""

from typing import Any, NamedTuple

from microsim_kernels.compiling import part
from microsim_kernels.expected.arguments import (
    Cohorts,
    Entering,
    GivenChances,
    MortalityTarget,
    PrevalenceTarget,
)
from microsim_kernels.expected.policy import Policy


class Arguments(NamedTuple):
    entering: Entering
    given: GivenChances
    mortality: MortalityTarget
    prevalence: PrevalenceTarget
    policy: Policy
    cohorts: Cohorts


@part
def _drawn(values: Any, draw: int) -> Any:
    """One draw of an array, whose only draw may stand for all."""
    return values[min(draw, len(values) - 1)]


@part
def _own(values: Any, draw: int, first_group: int, groups: int) -> Any:
    """Some groups of one draw of an array, whose only group may stand for all."""
    by_group = _drawn(values, draw)
    first = first_group if len(by_group) > 1 else 0
    return by_group[first : first + groups]


@part
def one_pool(arguments: Arguments, draw: int, pool: int, groups: int) -> Arguments:
    """Each pool has so many `groups`."""
    entering, given, mortality, prevalence, policy, cohorts = arguments
    own = draw, pool * groups, groups
    return Arguments(
        Entering(
            _own(entering.sizes, *own),
            entering.given_years,
            _own(entering.first_shares, *own),
            _own(entering.entrant_shares, *own),
        ),
        GivenChances(_own(given.death, *own), _own(given.moves, *own)),
        MortalityTarget(
            mortality.applies,
            _drawn(mortality.q, draw)[pool],
            mortality.base_q[pool],
            mortality.gains_are_homogeneous,
            _drawn(mortality.gains_of_the_able, draw),
            mortality.gains_from_input,
            mortality.is_disabled,
            mortality.bounded[draw, pool],
        ),
        PrevalenceTarget(
            prevalence.applies,
            prevalence.odds_are_known,
            _own(prevalence.shares, *own),
            _drawn(prevalence.factors, draw),
            _own(prevalence.onset_odds, *own),
            _own(prevalence.bounded, *own),
        ),
        Policy(
            _drawn(policy.stay_autonomous, draw),
            _drawn(policy.factors, draw),
            _drawn(policy.chances, draw),
            policy.groups[pool * groups : (pool + 1) * groups],
            policy.cells,
            policy.moves,
            policy.deaths,
        ),
        Cohorts(
            _own(cohorts.sizes, *own),
            _own(cohorts.shares, *own),
            _own(cohorts.death, *own),
            _own(cohorts.mortality, *own),
            _own(cohorts.moves, *own),
        ),
    )
