"""Questions put to a study's expected projection."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, Literal

from microsim.api.arguments import one_of, open_study, scenario_names
from microsim.api.logging_notes import log_study
from microsim.api.recording import study_results
from microsim.api.repeating import command_line
from microsim.errors import InputError
from microsim.methods import solving
from microsim.methods.decomposition import decomposition, sensitivity
from microsim.methods.microsimulation.caveats import input_caveats
from microsim.methods.microsimulation.preparing import PreparedMicrosimulation, prepare
from microsim.methods.result_tables import ResultTables
from microsim.results.precision import Choice
from microsim.results.results import Results
from microsim.study.study import Study
from microsim.study.study_file import StudyLike

_DEFAULT_SIZE = 0.1


def _prepare_for_a_question(study: Study) -> PreparedMicrosimulation:
    if study.spec.study.method != "microsimulation":
        raise study.error(
            'has no transitions to work on. Give a study whose method is "microsimulation"'
        )
    prepared = prepare(study, to_run=False)
    log_study(study)
    return prepared


def solve(
    study: StudyLike = "france",
    *,
    parameter: str = "stay_autonomous",
    result: str = "dfle_ratio",
    target: float | Literal["first-year"] = "first-year",
    sex: Literal["female", "male", "all"] = "all",
    year: int | None = None,
    scenario: str | None = None,
    compared: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> float:
    """The value of a scenario's parameter at which an expected result meets a target.

    Args:
        study: A built-in name, a path or a dict.
        parameter: A key of a scenario, or `"intervention"` for the factor or the chance of its
            first one. One of its trends by state is named as in `"prevalence_trend.home"`.
        result: A state, `"disabled"`, `"all"`, `"le"`, `"dfle"` or `"dfle_ratio"`.
        target: A number, or `"first-year"` for the result's own value then.
        sex, year, scenario: Which result. By default, everyone's in the last year of the first
            scenario. An expectancy needs one sex.
        compared: Whether the target is an index, the first scenario being 100.
        overrides: Keys of the study to set.

    Example:
        microsim.solve(result="dfle_ratio", sex="female")
    """
    # A state's name, after a dot, can be checked only against the study.
    one_of("parameter", str(parameter).partition(".")[0], list(solving.RANGES))
    is_number = isinstance(target, Real) and math.isfinite(target)
    if not is_number and target != solving.FIRST_YEAR:
        raise InputError(f"target is {target!r}; give a number, or {solving.FIRST_YEAR}")
    prepared = _prepare_for_a_question(open_study(study, overrides))
    if scenario is not None:
        one_of("scenario", scenario, list(prepared.job.spec.scenarios))
    choice = Choice(result=result, scenario=scenario, year=year, sex=sex, compared=compared)
    return solving.solve(prepared.job, prepared.tabulator, parameter, choice, target)


def decompose(
    study: StudyLike = "france",
    *,
    scenario: str | None = None,
    size: float = _DEFAULT_SIZE,
    overrides: Mapping[str, Any] | None = None,
) -> Results:
    """Split the change in the number of disabled people by cause.

    Args:
        study: A built-in name, a path or a dict.
        scenario: Its name. By default, the first.
        size: The fraction by which each move's odds are lowered and raised.
        overrides: Keys of the study to set.

    Returns:
        Results with the `decomposition`, and the `sensitivity` of the last year to each move.

    Example:
        microsim.decompose(scenario="remain-3").decomposition
    """
    if not 0 < size <= 1:
        raise InputError(f"size is {size}; give a fraction over 0 and up to 1, such as 0.1")
    opened = open_study(study, overrides, scenario)
    scenario_model = _prepare_for_a_question(opened).job.scenario_models[0]
    tables = {
        "decomposition": decomposition(scenario_model.model, scenario_model.scenario),
        "sensitivity": sensitivity(scenario_model.model, scenario_model.scenario, size),
    }
    result_tables = ResultTables(tables, facts={"caveats": input_caveats(opened)})
    stated_size = None if size == _DEFAULT_SIZE else size
    command = command_line(
        "decompose", study, overrides, scenario_names(scenario), size=stated_size
    )
    return study_results("decompose", opened, result_tables, command)
