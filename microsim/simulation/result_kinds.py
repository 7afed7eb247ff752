"""Every array that a replication can return: its name, and the labels of its axes."""

from microsim.axes import SEXES
from microsim.keys.specs.common import ScenarioSpec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.measures.lifetime_costs import COST_MEASURES
from microsim.measures.lifetimes import MEASURES
from microsim.simulation.result_arrays import Labels, ResultKind


def _by_year(spec: ScenarioSpec) -> Labels:
    return {"year": spec.study.axes.years}


def _by_year_and_sex(spec: ScenarioSpec) -> Labels:
    return _by_year(spec) | {"sex": SEXES}


def _by_cohort_and_sex(spec: MicrosimulationSpec) -> Labels:
    return {"cohort": spec.cohorts, "sex": SEXES}


def _by_cohort_sex_and_state(spec: MicrosimulationSpec) -> Labels:
    return _by_cohort_and_sex(spec) | {"state": spec.study.axes.reported_states}


def _lengths_of_time(spec: MicrosimulationSpec) -> list[float]:
    """Every number of years that a life can spend in a state."""
    return [half_years / 2 for half_years in range(2 * len(spec.study.axes.ages))]


STOCKS = ResultKind("stocks", lambda spec: _by_year_and_sex(spec) | {"state": spec.study.states})
STOCKS_BY_AGE = ResultKind(
    "stocks_by_age",
    lambda spec: _by_year_and_sex(spec) | {"age": spec.study.axes.ages, "state": spec.study.states},
    pooled=True,
)
AGE_GROUPS = ResultKind(
    "stocks_by_age_group",
    lambda spec: (
        _by_year_and_sex(spec) | {"ages": list(spec.study.spans), "state": spec.study.states}
    ),
)
EXPECTANCIES = ResultKind(
    "expectancies",
    lambda spec: (
        _by_year_and_sex(spec) | {"age": spec.study.expectancy_ages, "measure": ("le", "dfle")}
    ),
)
STANDARDISED = ResultKind("standardised", _by_year)
AMOUNTS = ResultKind("amounts", lambda spec: _by_year(spec) | {"amount": spec.amount_labels})
#: These two make no table. With a follow-up, `[amount]`: the present value of the years after the
#: last. And `[year]`: the prices of `[costs]`, if their growth is drawn.
LATER_AMOUNTS = ResultKind("later_amounts", labels=None)
PRICES = ResultKind("prices", labels=None)

LIFETIMES = ResultKind(
    "lifetimes", lambda spec: _by_cohort_sex_and_state(spec) | {"measure": MEASURES}
)
LIFETIME_YEARS = ResultKind(
    "lifetime_years",
    lambda spec: _by_cohort_sex_and_state(spec) | {"years": _lengths_of_time(spec)},
    pooled=True,
)
COSTS = ResultKind("costs", lambda spec: _by_cohort_and_sex(spec) | {"measure": COST_MEASURES})
#: These two make no table: they let the costs of all replications' lives be taken together.
COST_BINS = ResultKind("cost_bins", labels=None, pooled=True)
ANNUITIES = ResultKind("annuities", labels=None)

#: In the order in which their tables are made.
RESULTS = (
    STOCKS,
    EXPECTANCIES,
    STOCKS_BY_AGE,
    LIFETIMES,
    LIFETIME_YEARS,
    COSTS,
    COST_BINS,
    ANNUITIES,
    STANDARDISED,
    AGE_GROUPS,
    AMOUNTS,
    LATER_AMOUNTS,
    PRICES,
)
POOLED = frozenset(kind.name for kind in RESULTS if kind.pooled)
