"""A study file, laid over the France study and under the caller's overrides."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import microsim_configs

from microsim.errors import InputError, suggest
from microsim.keys.source import as_sources
from microsim.keys.spec import FROM_PREVALENCE, SPECS, Spec
from microsim.labels import fold
from microsim.log import logger
from microsim.study.validation import read_toml, validated

StudyLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

CONFIGS = Path(microsim_configs.__file__).parent
BUILT_IN = {path.stem: path for path in sorted(CONFIGS.glob("*.toml"))}
#: Inputs whose value is a setting and not a table.
_SETTINGS = ("mortality_age", "mortality_forecast", "transition_years")
#: Overriding an input also drops what the file said that only makes sense with the old one.
_GOES_WITH = {
    "demography": ("population", "mortality", "mortality_age", "mortality_forecast", "entrants"),
    "population": ("entrants",),
    "mortality": ("mortality_age",),
    "transitions": ("transition_errors",),
}


@dataclass(frozen=True)
class StudyFile:
    name: str
    spec: Spec
    #: The inputs that the study did not name.
    fallbacks: frozenset[str]


def is_built_in(file: object) -> bool:
    """Whether an input's value is the name of figures that come with the package."""
    return isinstance(file, str) and (
        file in (*BUILT_IN, "france-2021", FROM_PREVALENCE) or file[:3].lower() == "un:"
    )


def _anchored(value: Any, folder: Path) -> Any:
    """An input with its paths taken from the study file's folder."""
    sources = as_sources(value)
    for at, source in enumerate(sources):
        file = source.get("file") if isinstance(source, Mapping) else None
        if isinstance(file, str) and not is_built_in(file):
            sources[at] = {**source, "file": str(folder / os.path.expanduser(file))}  # noqa: PTH111
    return sources


def _tables_in(section: Any) -> list[dict[str, Any]]:
    return (
        [one for one in section.values() if isinstance(one, dict)]
        if isinstance(section, dict)
        else []
    )


def _content(study: StudyLike) -> tuple[str, dict[str, Any]]:
    if isinstance(study, Mapping):
        return "the study", dict(study)
    if not isinstance(study, str | os.PathLike):
        raise InputError(f"a study is a name, a path or a dict, not a {type(study).__name__}")
    if isinstance(study, str) and study in BUILT_IN:
        return study, read_toml(BUILT_IN[study])
    path = Path(study)
    if os.path.isdir(path):  # noqa: PTH112 (Path's raises on a name that is too long)
        path /= "study.toml"
    elif not path.suffix and not os.path.exists(path):  # noqa: PTH110
        raise InputError(
            f"{study}: is neither a file nor a built-in study. {suggest(study, BUILT_IN)}"
        )
    content = read_toml(path)
    if isinstance(inputs := content.get("inputs"), dict):
        for key in inputs.keys() - _SETTINGS:
            inputs[key] = _anchored(inputs[key], path.parent)
    for owner in (content, *_tables_in(content.get("scenarios"))):
        for amount in _tables_in(owner.get("amounts")):
            for key in amount.keys() & {"table", "share_of"}:
                amount[key] = _anchored(amount[key], path.parent)
    return str(path), content


def _defaults(method: str) -> dict[str, Any]:
    """The France study, as far as a method has its keys."""
    defaults = read_toml(BUILT_IN["france"])
    if method == "dependants":
        spain = read_toml(BUILT_IN["spain"])["study"]
        defaults["study"] |= {key: spain[key] for key in ("states", "disabled", "first_age")}
    if method == "prevalence":
        defaults["scenarios"] = read_toml(BUILT_IN["belgium"])["scenarios"]
    fields = SPECS[method].model_fields
    inputs = fields["inputs"].annotation.model_fields  # type: ignore[union-attr]
    defaults["inputs"] = {key: value for key, value in defaults["inputs"].items() if key in inputs}
    return {section: keys for section, keys in defaults.items() if section in fields}


def _with(table: Any, key: str, value: Any, is_input: bool = False, whole: str = "") -> Any:
    """A copy of nested tables with one dotted key set."""
    if isinstance(table, list | tuple) and is_input:
        return [_with(source, key, value) for source in as_sources(table)]
    if not isinstance(table, Mapping):
        table = {"file": table} if is_input and table is not None else {}
    # A scenario's name may hold a dot, so the longest existing key wins over splitting at one.
    quoted = key.split('"')[1:2] if key.startswith('"') else []
    existing = [name for name in table if f"{key}.".startswith(f"{name}.")]
    head = quoted[0] if quoted else max(existing, key=len, default=key.split(".")[0])
    rest = key[len(head) + 2 * len(quoted) + 1 :]
    if rest:
        value = _with(table.get(head), rest, value, whole == "inputs", head if not whole else "?")
    return {**table, head: value}


def _has_french_states(outline: Any) -> bool:
    states = outline.get("states") if isinstance(outline, Mapping) else None
    french = read_toml(BUILT_IN["france"])["study"]["states"]
    return not isinstance(states, list | tuple) or {*map(fold, states)} == {*french}


def read_study_file(study: StudyLike, overrides: Mapping[str, Any]) -> StudyFile:
    """The validated keys of a built-in study, a TOML file or a dict like one."""
    name, content = _content(study)
    outline = content.get("study")
    stated = outline.get("method") if isinstance(outline, Mapping) else None
    method = overrides.get("study.method", stated) or "microsimulation"
    if not isinstance(method, str) or method not in SPECS:
        raise InputError(f"{name}: study.method is {method!r}. {suggest(method, SPECS)}")
    merged = _defaults(method)
    given = content.get("inputs")
    fallbacks = {*merged["inputs"]} - {*(given if isinstance(given, Mapping) else ())}
    for section, keys in content.items():
        mergeable = section != "scenarios" and isinstance(keys, Mapping)
        merged[section] = {**merged.get(section, {}), **keys} if mergeable else keys

    for key, dependants in _GOES_WITH.items():
        if f"inputs.{key}" in overrides and isinstance(merged["inputs"], dict):
            merged["inputs"] = {k: v for k, v in merged["inputs"].items() if k not in dependants}
    if "inputs.transitions" in overrides and isinstance(merged.get("alignment"), Mapping):
        new = overrides["inputs.transitions"]
        kept = isinstance(new, str) and new == FROM_PREVALENCE
        assumed = () if kept else ("relative_mortality", "recovery")
        merged["alignment"] = {k: v for k, v in merged["alignment"].items() if k not in assumed}
    for key, value in overrides.items():
        if key.startswith("simulation.") and "simulation" not in SPECS[method].model_fields:
            logger.warning(f"{key} is not used: the {method} method does not simulate persons")
            continue
        fallbacks.discard(key.removeprefix("inputs."))
        merged = _with(merged, key, value)
    if method == "dependants" and isinstance(merged["study"], Mapping):
        merged = _with(merged, "study.last_year", merged["study"].get("first_year"))
    if (
        "transitions" in fallbacks
        and isinstance(merged["inputs"], Mapping)
        and not _has_french_states(merged["study"])
    ):
        merged = _with(merged, "inputs.transitions", FROM_PREVALENCE)
    where = f"{name}, with its options" if overrides else name
    return StudyFile(name, validated(SPECS[method], merged, where), frozenset(fallbacks))
