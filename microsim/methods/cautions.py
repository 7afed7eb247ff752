"""The warnings that more than one method gives. Each function yields those that apply."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from microsim.errors import listed
from microsim.keys.distributions import Assumed
from microsim.keys.scenario import Scenario
from microsim.keys.specs.common import ScenarioSpec
from microsim.keys.specs.prevalence import PrevalenceScenario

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


def _future_of_prevalence(scenario: Scenario | PrevalenceScenario) -> tuple[object, object]:
    trend = scenario.prevalence_trend if isinstance(scenario, Scenario) else None
    return trend, scenario.dependency_years


def _policies_with_another_future(spec: ScenarioSpec) -> Iterator[str]:
    first_name, baseline = next(iter(spec.scenarios.items()))
    confounded = []
    for name, scenario in spec.scenarios.items():
        intervenes = isinstance(scenario, Scenario) and len(scenario.interventions) > 0
        # An appraisal treats every scenario as a policy.
        is_policy = intervenes or spec.appraisal is not None
        if is_policy and _future_of_prevalence(scenario) != _future_of_prevalence(baseline):
            confounded.append(name)
    if confounded:
        yield (
            f"the difference between {listed(confounded)} and {first_name} is not a policy's "
            "alone, as they also assume different futures for prevalence. Give a policy the "
            "prevalence_trend or dependency_years of the first scenario, and choose those to "
            "compare with --scenario"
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
