"""A study's keys: its file, laid over the France study and under the caller's overrides."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from microsim.errors import InputError, suggest
from microsim.keys.source import as_sources
from microsim.keys.specs.by_method import SPECS
from microsim.keys.specs.common import Spec
from microsim.keys.specs.microsimulation import FROM_PREVALENCE
from microsim.labels.text import fold
from microsim.log import logger
from microsim.study.built_in import france
from microsim.study.built_in.names import STUDIES, is_built_in
from microsim.study.overrides import with_key, without_outdated_keys
from microsim.study.toml_file import read_toml
from microsim.study.validation import keys_in, validated

#: A built-in name, the path of a file or of its folder, or a dict like the file.
StudyLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

#: The keys of `[inputs]` that are not tables, and those of an amount that are.
_INPUT_SETTINGS = {"mortality_age", "mortality_forecast", "transition_years"}
_AMOUNT_TABLES = {"table", "share_of"}


@dataclass(frozen=True)
class StudyFile:
    """A study's validated keys. None of its tables has been read."""

    #: What messages call the study.
    name: str
    spec: Spec
    #: The inputs that the study did not name, and so takes from the France study.
    fallbacks: frozenset[str]


def read_study_file(study: StudyLike, overrides: Mapping[str, Any]) -> StudyFile:
    """The validated keys of a built-in study, a TOML file or a dict like one."""
    name, stated = _name_and_keys(study)
    method = _method(name, stated, overrides)
    defaults = _defaults(method)
    named_inputs = {
        *_section(stated, "inputs"),
        *(key.removeprefix("inputs.") for key in overrides),
    }
    fallbacks = frozenset(defaults["inputs"]) - named_inputs

    keys = _laid_over(defaults, stated)
    keys = _with_overrides(keys, overrides, method)
    keys = _with_implied_keys(keys, method, fallbacks)
    described = f"{name}, with its options" if overrides else name
    return StudyFile(name, validated(SPECS[method], keys, described), fallbacks)


def _section(keys: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """A table of keys, or an empty one if it is missing or is something that validation refuses."""
    section = keys.get(name)
    return section if isinstance(section, Mapping) else {}


def _name_and_keys(study: StudyLike) -> tuple[str, Mapping[str, Any]]:
    if isinstance(study, Mapping):
        return "the study", study
    if not isinstance(study, str | os.PathLike):
        raise InputError(
            f"a study is a name, a path or a dict, and this is of type {type(study).__name__}"
        )
    if isinstance(study, str) and study in STUDIES:
        return study, read_toml(STUDIES[study])
    path = Path(study)
    # `os.path` answers False to a name that is too long, where `Path` raises an error.
    if os.path.isdir(path):  # noqa: PTH112
        path /= "study.toml"
    elif not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(
            f"{study}: is neither a file nor a built-in study. {suggest(study, STUDIES)}"
        )
    keys = read_toml(path)
    _anchor_paths(keys, path.parent)
    return str(path), keys


def _anchor_paths(keys: dict[str, Any], folder: Path) -> None:
    """Make the path of each table start from the study file's folder, in place."""
    inputs = keys.get("inputs")
    if isinstance(inputs, dict):
        for name in inputs.keys() - _INPUT_SETTINGS:
            inputs[name] = _anchored(inputs[name], folder)
    amounts = _subsections(keys, "amounts")
    for scenario in _subsections(keys, "scenarios"):
        amounts += _subsections(scenario, "amounts")
    for amount in amounts:
        for name in amount.keys() & _AMOUNT_TABLES:
            amount[name] = _anchored(amount[name], folder)


def _subsections(keys: Mapping[str, Any], name: str) -> list[dict[str, Any]]:
    return [table for table in _section(keys, name).values() if isinstance(table, dict)]


def _anchored(value: Any, folder: Path) -> list[Any]:
    """An input's sources, with their paths taken from a folder."""
    sources = as_sources(value)
    for source in sources:
        file = source.get("file")
        if isinstance(file, str) and not is_built_in(file):
            # `Path.expanduser` raises an error if it knows no such user.
            source["file"] = str(folder / os.path.expanduser(file))  # noqa: PTH111
    return sources


def _method(name: str, stated: Mapping[str, Any], overrides: Mapping[str, Any]) -> str:
    """The method decides which keys there are, so it is checked before any of them."""
    in_file = _section(stated, "study").get("method")
    method = overrides.get("study.method", in_file) or "microsimulation"
    if not isinstance(method, str) or method not in SPECS:
        raise InputError(f"{name}: study.method is {method!r}. {suggest(method, SPECS)}")
    return method


def _defaults(method: str) -> dict[str, Any]:
    """The France study, as far as a method has its keys. That method's own study fills in."""
    defaults = read_toml(STUDIES["france"])
    if method == "dependants":
        spain = read_toml(STUDIES["spain"])["study"]
        defaults["study"] |= {key: spain[key] for key in ("states", "disabled", "first_age")}
    if method == "prevalence":
        defaults["scenarios"] = read_toml(STUDIES["belgium"])["scenarios"]
    inputs = keys_in(SPECS[method], ("inputs",))
    defaults["inputs"] = {key: value for key, value in defaults["inputs"].items() if key in inputs}
    sections = keys_in(SPECS[method], ())
    return {section: keys for section, keys in defaults.items() if section in sections}


def _laid_over(defaults: Mapping[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
    """Each section's stated keys, and the defaults of the rest. Scenarios replace all others."""
    keys = dict(defaults)
    for name, section in stated.items():
        if name != "scenarios" and isinstance(section, Mapping):
            keys[name] = {**defaults.get(name, {}), **section}
        else:
            keys[name] = section
    return keys


def _with_overrides(
    keys: dict[str, Any], overrides: Mapping[str, Any], method: str
) -> dict[str, Any]:
    keys = without_outdated_keys(keys, overrides)
    simulates = "simulation" in SPECS[method].model_fields
    for key, value in overrides.items():
        if key.startswith("simulation.") and not simulates:
            logger.warning(f"{key} is not used: the {method} method does not simulate persons")
        else:
            keys = with_key(keys, key, value)
    return keys


def _with_implied_keys(
    keys: dict[str, Any], method: str, fallbacks: frozenset[str]
) -> dict[str, Any]:
    """The keys that follow from others."""
    if method == "dependants" and isinstance(keys["study"], Mapping):
        # This method is of one year.
        keys = with_key(keys, "study.last_year", keys["study"].get("first_year"))
    takes_french_moves = "transitions" in fallbacks and isinstance(keys["inputs"], Mapping)
    if takes_french_moves and _has_own_states(keys):
        keys = with_key(keys, "inputs.transitions", FROM_PREVALENCE)
    return keys


def _has_own_states(keys: Mapping[str, Any]) -> bool:
    """Whether the states are other than those that the French transitions are between."""
    states = _section(keys, "study").get("states")
    if not isinstance(states, list | tuple):
        return False
    return {fold(state) for state in states} != set(france.STATES)
