"""Why one study's projection differs from another's."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import replace

from microsim.api.arguments import open_study
from microsim.api.logging_notes import log_notes
from microsim.api.recording import keys_of, results_of
from microsim.keys.specs.common import ScenarioSpec
from microsim.methods.choosing import check_inputs
from microsim.methods.comparing.differences import differences
from microsim.results.results import Results
from microsim.study.study import Study
from microsim.study.study_file import StudyLike


def _with_one_scenario(study: StudyLike, scenario: str | None) -> Study:
    if scenario is None:
        spec = open_study(study, None).spec
        scenario = next(iter(spec.scenarios)) if isinstance(spec, ScenarioSpec) else None
    return open_study(study, None, scenario)


def _command(old: StudyLike, new: StudyLike, scenario: str | None) -> str:
    if isinstance(old, Mapping) or isinstance(new, Mapping):
        return 'microsim.compare(**microsim.load(FOLDER).manifest["studies"])'
    chosen = [] if scenario is None else ["--scenario", scenario]
    return shlex.join(["microsim", "compare", os.fspath(old), os.fspath(new), *chosen])


def compare(old: StudyLike, new: StudyLike, *, scenario: str | None = None) -> Results:
    """Split the difference between two studies' projections among the parts in which they differ.

    Args:
        old, new: Each a built-in name, a path or a dict.
        scenario: The name of one that both have. By default, each study's first.

    Returns:
        Results with the `differences` in the disabled, and in each amount that both have.

    Example:
        microsim.compare("last-year.toml", "this-year.toml").differences
    """
    studies = {"old": _with_one_scenario(old, scenario), "new": _with_one_scenario(new, scenario)}
    readings, warnings = [], []
    for role, study in studies.items():
        check_inputs(study)
        readings += [replace(one, name=f"{role}.{one.name}") for one in study.readings]
        warnings += [f"in the {role} study, {warning}" for warning in study.warnings]
    log_notes(readings)
    result_tables = differences(*studies.values())
    result_tables.warnings += warnings
    keys = {role: keys_of(study) for role, study in studies.items()}
    command = _command(old, new, scenario)
    return results_of("compare", result_tables, readings, studies=keys, command=command)
