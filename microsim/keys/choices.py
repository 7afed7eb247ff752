"""Which scenarios someone could choose between. Each comes as its keys, as a manifest has them."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Scenarios: TypeAlias = Mapping[str, Mapping[str, Any]]

#: The keys that assume a future, which is nobody's choice.
OF_PREVALENCE = ("prevalence_trend", "dependency_years")
_OF_THE_FUTURE = (*OF_PREVALENCE, "life_expectancy_shift", "survival_gains")


def other_futures(scenarios: Scenarios) -> dict[str, list[str]]:
    """Those that assume another future than the first, with the keys in which they do."""
    first = next(iter(scenarios.values()))
    differing = {
        name: [key for key in _OF_THE_FUTURE if keys.get(key) != first.get(key)]
        for name, keys in scenarios.items()
    }
    return {name: keys for name, keys in differing.items() if keys}


def choices(scenarios: Scenarios) -> list[str]:
    """All but those that only assume another future. If that leaves just the first, then all."""
    others = other_futures(scenarios)
    chosen = [
        name
        for name, keys in scenarios.items()
        if name not in others or keys.get("interventions") or keys.get("amounts")
    ]
    return chosen if len(chosen) > 1 else list(scenarios)
