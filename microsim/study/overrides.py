"""Setting keys of a study from outside its file, as `--set` and `overrides` do.

Nothing is validated yet, so any value may have the wrong type, and is then left for validation.
"""

from collections.abc import Mapping
from typing import Any

from microsim.keys.source import as_sources
from microsim.keys.specs.microsimulation import FROM_PREVALENCE

#: The inputs that only make sense with the one that the file gave beside them.
_GOES_WITH = {
    "demography": ("population", "mortality", "mortality_age", "mortality_forecast", "entrants"),
    "population": ("entrants",),
    "mortality": ("mortality_age",),
    "transitions": ("transition_errors",),
}
#: The keys of `[alignment]` that only transitions from prevalence have.
_TURNOVER = ("relative_mortality", "recovery")


def without_outdated_keys(keys: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The study without what it said that goes with an input which is about to be overridden."""
    for name, companions in _GOES_WITH.items():
        if f"inputs.{name}" in overrides:
            keys = _without(keys, "inputs", companions)
    if "inputs.transitions" in overrides:
        transitions = overrides["inputs.transitions"]
        # A DataFrame cannot be compared with text.
        if not (isinstance(transitions, str) and transitions == FROM_PREVALENCE):
            keys = _without(keys, "alignment", _TURNOVER)
    return keys


def _without(keys: dict[str, Any], section: str, names: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(keys.get(section), Mapping):
        return keys
    kept = {name: value for name, value in keys[section].items() if name not in names}
    return {**keys, section: kept}


def with_key(keys: Mapping[str, Any], dotted_key: str, value: Any) -> dict[str, Any]:
    """A copy of a study's keys with one set, such as `study.last_year`."""
    return _with_key(keys, dotted_key, value, path=())


def _with_key(table: Any, dotted_key: str, value: Any, path: tuple[str, ...]) -> dict[str, Any]:
    """`path` has the keys that lead to `table`, which may not exist yet."""
    if not isinstance(table, Mapping):
        table = {}
    name, rest = _split_first(dotted_key, table)
    if rest and path == ("inputs",):
        value = _input_with_key(table.get(name), rest, value)
    elif rest:
        value = _with_key(table.get(name), rest, value, (*path, name))
    return {**table, name: value}


def _input_with_key(given: Any, dotted_key: str, value: Any) -> Any:
    """An input is a path, a table of keys or a list of those, and each of them gets the key."""
    # Any path other than ("inputs",) will do, since no input is inside another.
    path = ("inputs", "source")
    if given is None:
        return _with_key({}, dotted_key, value, path)
    sources = [_with_key(source, dotted_key, value, path) for source in as_sources(given)]
    return sources if isinstance(given, list | tuple) else sources[0]


def _split_first(dotted_key: str, table: Mapping[str, Any]) -> tuple[str, str]:
    """The first name in a dotted key, and the rest of the key, which is empty if there is none.

    A name may hold a dot, as the scenario "remain-1.5" does. So it may be in quotes, and otherwise
    the longest name that the table already has wins over splitting at the first dot.
    """
    if dotted_key.startswith('"'):
        name, _, after_quote = dotted_key[1:].partition('"')
        return name, after_quote[1:]
    existing = [name for name in table if f"{dotted_key}.".startswith(f"{name}.")]
    name = max(existing, key=len, default=dotted_key.split(".")[0])
    return name, dotted_key[len(name) + 1 :]
