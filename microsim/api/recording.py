"""An answer as results, with a record of how it was made."""

import dataclasses
import json
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from microsim.log import logger
from microsim.methods.result_tables import ResultTables
from microsim.readers.reading import Reading
from microsim.results.results import Results
from microsim.results.storage.manifest import new_manifest
from microsim.study.study import Study
from microsim.study.study_file import StudyLike


def tell(readings: Iterable[Reading], warnings: Iterable[str] = ()) -> None:
    """Log what was assumed of the user's own tables, and any warnings."""
    for reading in readings:
        for note in () if reading.built_in else reading.notes:
            logger.info(f"{reading.name}: {note}")
    for warning in warnings:
        logger.warning(warning)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(f"{json.dumps(str(key))} = {_toml(item)}" for key, item in value.items())
            + "}"
        )
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, pd.DataFrame):
        return '"<DataFrame>"'
    return json.dumps(
        value.item() if hasattr(value, "item") else value, ensure_ascii=False, default=str
    )


def command_line(
    command: str,
    study: StudyLike,
    overrides: Mapping[str, Any] | None,
    scenarios: Iterable[str] = (),
) -> str:
    """How to ask for the same again."""
    if isinstance(study, Mapping):
        return f'microsim.{command}(microsim.load(FOLDER).manifest["study"])'
    words = ["microsim", command, os.fspath(study)]
    words += [word for name in scenarios for word in ("--scenario", name)]
    for key, value in (overrides or {}).items():
        option = key.removeprefix("simulation.")
        if option in ("persons", "replications", "seed", "uncertainty", "histories"):
            words += [f"--{option}", str(value)]
        else:
            words += ["--set", f"{key}={_toml(value)}"]
    return shlex.join(words)


def results_of(
    kind: str, answer: ResultTables, readings: Sequence[Reading], **facts: Any
) -> Results:
    """An answer with its manifest. Its warnings are logged."""
    tell((), answer.warnings)
    inputs = [dataclasses.asdict(reading) for reading in readings]
    manifest = new_manifest(kind, answer.warnings, **{"inputs": inputs, **answer.facts, **facts})
    return Results(answer.tables, manifest, answer.attachments)


def study_results(kind: str, study: Study, answer: ResultTables, command: str) -> Results:
    caveats = [*study.spec.study.caveats, *answer.facts.get("caveats", ())]
    if (year := study.demography.mortality.exceptional) in study.axes.years:
        caveats.append(
            f"A spike in {year} is the pandemic, which the UN's figures have for that year alone."
        )
    keys = study.spec.model_dump(mode="json", by_alias=True, exclude_none=True)
    results = results_of(kind, answer, study.readings, study=keys, caveats=caveats, command=command)
    results.manifest["warnings"][:0] = study.warnings
    return results


def table_results(
    kind: str, tables: dict[str, pd.DataFrame], reading: Reading, **options: Any
) -> Results:
    """The results of a command that reads one table."""
    tell([reading])
    warnings = [f"the {reading.name} {text}" for text in reading.warnings]
    stated = {key: value for key, value in options.items() if value not in (None, [], {})}
    return results_of(kind, ResultTables(tables, warnings), [reading], options=stated)
