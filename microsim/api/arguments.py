"""What callers pass, as a study or a table to read."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from microsim import limits
from microsim.errors import InputError, suggest
from microsim.keys.source import Source
from microsim.keys.spec import ScenarioSpec
from microsim.study.study import Study
from microsim.study.study_file import StudyLike, read_study_file
from microsim.study.validation import too_deep, validated

PathLike: TypeAlias = str | os.PathLike[str]
#: A path, a DataFrame, or a dict with one of them as `file` and the keys that say how to read it.
TableLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]


def source_of(table: TableLike, **keys: Any) -> Source:
    """A table with the keys that are not None."""
    stated = dict(table) if isinstance(table, Mapping) else {"file": table}
    stated |= {key: value for key, value in keys.items() if value is not None}
    file = stated.get("file")
    return validated(Source, stated, "the table" if isinstance(file, pd.DataFrame) else str(file))


def one_of(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. {suggest(value, choices)}")


def open_study(
    study: StudyLike,
    overrides: Mapping[str, Any] | None,
    scenarios: str | Sequence[str] | None = None,
) -> Study:
    """A study whose tables are yet to be read, with only the chosen scenarios, in their order."""
    if not isinstance(overrides or {}, Mapping):
        raise InputError('overrides must be a dict, as in {"study.last_year": 2050}')
    for key in overrides or ():
        if not isinstance(key, str):
            raise InputError(f'overrides has the key {key!r}; give text, as in "study.last_year"')
        if key.count(".") > limits.NESTING:
            raise too_deep(f"{key[:40]}…")
    file = read_study_file(study, overrides or {})
    if scenarios:
        known = file.spec.scenarios if isinstance(file.spec, ScenarioSpec) else {}
        names = [scenarios] if isinstance(scenarios, str) else scenarios
        for name in names:
            if not isinstance(name, str) or name not in known:
                hint = suggest(name, known) if known else "Its method has none"
                raise Study(file).error(f"has no scenario {name!r}. {hint}")
        spec = file.spec.model_copy(update={"scenarios": {name: known[name] for name in names}})
        file = dataclasses.replace(file, spec=spec)
    return Study(file)
