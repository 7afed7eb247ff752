"""A method's tables as `Results`, with a manifest that records how they were made.

`kind` is the name of the command that made them, which chooses the layout of their report.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import pandas as pd

from microsim.api.logging_notes import log_notes, log_warnings
from microsim.methods.result_tables import ResultTables
from microsim.readers.reading import Reading
from microsim.results.results import Results
from microsim.results.storage.manifest import new_manifest
from microsim.study.study import Study


def results_of(
    kind: str, result_tables: ResultTables, readings: Sequence[Reading], **facts: Any
) -> Results:
    """Log the tables' warnings, and add a manifest. `facts` take the place of the tables' own."""
    log_warnings(result_tables.warnings)
    inputs = [dataclasses.asdict(reading) for reading in readings]
    entries = {"inputs": inputs, **result_tables.facts, **facts}
    manifest = new_manifest(kind, result_tables.warnings, **entries)
    return Results(result_tables.tables, manifest, result_tables.attachments)


def keys_of(study: Study) -> dict[str, Any]:
    """As a manifest has them."""
    return study.spec.model_dump(mode="json", by_alias=True, exclude_none=True)


def study_results(kind: str, study: Study, result_tables: ResultTables, command: str) -> Results:
    """The results of a command that takes a study."""
    caveats = [*study.spec.study.caveats, *result_tables.facts.get("caveats", ())]
    pandemic_year = study.demography.mortality.exceptional
    if pandemic_year in study.axes.years:
        caveats.append(
            f"A spike in {pandemic_year} is the pandemic, which the UN's figures have for that "
            "year alone."
        )
    results = results_of(
        kind, result_tables, study.readings, study=keys_of(study), caveats=caveats, command=command
    )
    # The study's own warnings were logged when it was read, so they are only recorded here.
    results.manifest["warnings"] = [*study.warnings, *results.manifest["warnings"]]
    return results


def table_results(
    kind: str, tables: dict[str, pd.DataFrame], reading: Reading, **options: Any
) -> Results:
    """The results of a command that reads one table. Options that are empty are not recorded."""
    log_notes([reading])
    warnings = [f"the {reading.name} {text}" for text in reading.warnings]
    stated = {key: value for key, value in options.items() if value not in (None, [], {})}
    return results_of(kind, ResultTables(tables, warnings), [reading], options=stated)
