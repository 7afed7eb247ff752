"""The warnings that more than one method gives. Each function yields those that apply."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from microsim.errors import listed
from microsim.keys.choices import OF_PREVALENCE, other_futures
from microsim.keys.distributions import Assumed, Law
from microsim.keys.scenario import Scenario
from microsim.keys.specs.common import ScenarioSpec

#: With fewer replications, not one is expected in each 2.5% tail of an interval.
FEWEST_REPLICATIONS = 40


def few_replications(count: int) -> Iterator[str]:
    if 0 < count < FEWEST_REPLICATIONS:
        subject = "1 replication is" if count == 1 else f"{count} replications are"
        yield (
            f"{subject} too few for a 95% interval, which will be too narrow and may leave out "
            f"the expected value. Ask for at least {FEWEST_REPLICATIONS}"
        )


def medians_used(uncertain: Sequence[Assumed], cure: str) -> Iterator[str]:
    """Of numbers that are given as laws, where nothing is drawn."""
    if uncertain:
        keys = listed(dict.fromkeys(assumed.key for assumed in uncertain), 3)
        yield f"the study has distributions ({keys}), and their medians are used. {cure}"


def comparison_warnings(spec: ScenarioSpec) -> Iterator[str]:
    """What would make a scenario's difference from the first mean something else than it seems."""
    yield from _policies_with_another_future(spec)
    yield from _freed_unlike_the_first(spec)
    yield from _rates_left_out(spec)
    yield from _rates_that_start_late(spec)
    yield from _left_out_of_the_appraisal(spec)
    if (
        spec.costs
        and "costs" in spec.amounts
        and spec.appraisal
        and "costs" in spec.appraisal.costs
    ):
        yield (
            'the appraisal counts the amount called "costs", and leaves out the section [costs]. '
            "To count both, rename that amount and add its new name to appraisal.costs"
        )


def _policies_with_another_future(spec: ScenarioSpec) -> Iterator[str]:
    first_name, scenarios = next(iter(spec.scenarios)), spec.scenario_keys
    confounded, keys = [], set()
    for name, differing in other_futures(scenarios).items():
        in_prevalence = any(key in OF_PREVALENCE for key in differing)
        # An appraisal treats every scenario as a policy.
        if spec.appraisal or (in_prevalence and scenarios[name].get("interventions")):
            confounded.append(name)
            keys.update(differing)
    if confounded:
        yield (
            f"the difference between {listed(confounded)} and {first_name} is not a policy's "
            "alone, as they also assume different futures. Give a policy the first scenario's "
            f"{listed(sorted(keys))}, and choose those to compare with --scenario"
        )


def _freed_unlike_the_first(spec: ScenarioSpec) -> Iterator[str]:
    """Under free mortality, a `stay_autonomous` that both have lengthens only the one's lives."""
    (first_name, baseline), *others = spec.scenarios.items()
    if not isinstance(baseline, Scenario) or baseline.stay_autonomous == 1:
        return
    for name, scenario in others:
        shares_it = scenario.stay_autonomous == baseline.stay_autonomous
        is_unlike = scenario.total_mortality != baseline.total_mortality
        if scenario.interventions and shares_it and is_unlike:
            yield (
                f"the difference between {name} and {first_name} is not its interventions' alone, "
                "as stay_autonomous changes life expectancy in only one of them. Give both the "
                "same total_mortality"
            )


def _rates_left_out(spec: ScenarioSpec) -> Iterator[str]:
    """A scenario's `per_state` replaces the study's whole, so a state left out costs nothing."""
    for name, scenario in spec.scenarios.items():
        for amount_name, change in (scenario.amounts or {}).items():
            if change.per_state is None:
                continue
            amount = spec.amounts[amount_name]
            rated_states = spec.study.states if amount.table else tuple(amount.per_state or ())
            left_out = [state for state in rated_states if state not in change.per_state]
            if left_out:
                yield (
                    f"scenario {name} replaces all the rates of {amount_name}, and so has none for "
                    f"{listed(left_out)}. Repeat the rates that stay, if need be as 0, or give the "
                    "programme an amount of its own"
                )


def _rates_that_start_late(spec: ScenarioSpec) -> Iterator[str]:
    """A programme's cost from 2028 on is easily written without the 0 that comes before it."""
    for name, scenario in spec.scenarios.items():
        for amount_name, change in (scenario.amounts or {}).items():
            rates = [*(change.per_state or {}).values(), *(x.amount for x in change.per_move or ())]
            starts = [min(x) for x in rates if isinstance(x, dict) and x[min(x)] != 0]
            if max(starts, default=0) > spec.study.first_year:
                yield (
                    f"in scenario {name}, the rate that {amount_name} has from {max(starts)} also "
                    f"holds before then. If it should not, add {spec.study.first_year} = 0"
                )


def _left_out_of_the_appraisal(spec: ScenarioSpec) -> Iterator[str]:
    if spec.appraisal is None:
        return
    costs, effect = spec.appraisal.costs, spec.appraisal.effect
    units = {spec.amounts[name].unit if name in spec.amounts else "" for name in costs}
    changed = {name for scenario in spec.scenarios.values() for name in scenario.amounts or ()}
    for name in sorted(changed - {*costs, effect}):
        if spec.amounts[name].unit in units:
            yield (
                f"a scenario has rates of its own for {name}, which the appraisal does not count. "
                "If it is a cost, add it to appraisal.costs"
            )
    rates = (spec.amounts[effect].per_state if effect in spec.amounts else None) or {}
    are_gains = all(isinstance(rate, dict | Law) or rate > 0 for rate in rates.values())
    if rates and are_gains and spec.study.states[0] not in rates:
        yield (
            f"the appraisal's effect, {effect}, has no rate for {spec.study.states[0]}, so keeping "
            "people in that state counts as a loss. Give it one, if need be 0"
        )


def share_warnings(tables: Mapping[str, Any]) -> Iterator[str]:
    """An amount larger than what it is a share of, such as GDP, is most likely in another unit."""
    if "amounts" not in tables:
        return
    too_large = tables["amounts"].query("measure == 'share' and expected > 1")
    for row in too_large.drop_duplicates("amount").itertuples():
        yield (
            f"{row.amount} is {row.expected:,.1f} times what it is a share of, in {row.year}. "
            "Check that both are in the same unit, and not one in millions"
        )


def bounded_rule(scenario: str, cells: int) -> Iterator[str]:
    """In `cells` cells, no prevalence could give the years that `dependency_years` sets."""
    if cells:
        yield (
            f"scenario {scenario}: prevalence stopped at 0 or 1 in {cells:,} cells (a year, a sex "
            "and an age), which miss their years in dependency"
        )
