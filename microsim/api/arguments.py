"""What callers pass, as a study or a table to read."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.keys.source import Source
from microsim.keys.specs.common import ScenarioSpec
from microsim.study.nesting import too_deep
from microsim.study.study import Study
from microsim.study.study_file import StudyFile, StudyLike, read_study_file
from microsim.study.validation import validated

PathLike: TypeAlias = str | os.PathLike[str]
#: A path, a DataFrame, or a dict with one of them as `file` and the keys that say how to read it.
TableLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]


def source_of(table: TableLike, **keys: Any) -> Source:
    """A table with the keys that say how to read it. A key that is None is left out."""
    stated = dict(table) if isinstance(table, Mapping) else {"file": table}
    stated |= {key: value for key, value in keys.items() if value is not None}
    file = stated.get("file")
    name = "the table" if isinstance(file, pd.DataFrame) else str(file)
    return validated(Source, stated, name)


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an argument that is not among its choices."""
    if value not in choices:
        raise InputError(f"{name} is {value!r}. {suggest(value, choices)}")


def scenario_names(scenarios: str | Sequence[str] | None) -> list[str]:
    """The scenarios that a caller chose by name. None at all stands for every one."""
    if not scenarios:
        return []
    return [scenarios] if isinstance(scenarios, str) else list(scenarios)


def checked_overrides(overrides: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if not overrides:
        return {}
    if not isinstance(overrides, Mapping):
        raise InputError('overrides must be a dict, as in {"study.last_year": 2050}')
    for key in overrides:
        if not isinstance(key, str):
            raise InputError(f'overrides has the key {key!r}; give text, as in "study.last_year"')
        if key.count(".") > limits.NESTING:
            raise too_deep(f"{key[:40]}…")
    return overrides


def _with_only(names: list[str], file: StudyFile) -> StudyFile:
    """The study with only the named scenarios, in that order."""
    known = file.spec.scenarios if isinstance(file.spec, ScenarioSpec) else {}
    for name in names:
        if not isinstance(name, str) or name not in known:
            hint = suggest(name, known) if known else "Its method has none"
            raise Study(file).error(f"has no scenario {name!r}. {hint}")
    spec = file.spec.model_copy(update={"scenarios": {name: known[name] for name in names}})
    return dataclasses.replace(file, spec=spec)


def open_study(
    study: StudyLike,
    overrides: Mapping[str, Any] | None,
    scenarios: str | Sequence[str] | None = None,
) -> Study:
    """A study whose tables are yet to be read, with only the chosen scenarios, in their order."""
    file = read_study_file(study, checked_overrides(overrides))
    if names := scenario_names(scenarios):
        file = _with_only(names, file)
    return Study(file)
