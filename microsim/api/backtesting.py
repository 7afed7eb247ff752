"""Holding a study's projections from past years against what was then observed."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from microsim import limits
from microsim.api.arguments import open_study, scenario_names
from microsim.api.logging_notes import log_study
from microsim.api.recording import study_results
from microsim.api.repeating import command_line
from microsim.errors import InputError
from microsim.methods.backtest import DEFAULT_REPLICATIONS, back_test
from microsim.results.results import Results
from microsim.study.study_file import StudyLike


def _as_list(origins: int | Sequence[int] | None) -> list[int]:
    if origins is None:
        return []
    if isinstance(origins, Iterable) and not isinstance(origins, str):
        return list(origins)
    return [origins]


def backtest(
    study: StudyLike,
    *,
    origins: int | Sequence[int] | None = None,
    scenarios: str | Sequence[str] | None = None,
    replications: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Results:
    """Start a study in past years, hide what came after, and compare it with what was observed.

    Args:
        study: A built-in name, a path or a dict. Its prevalence must have several years.
        origins: The years to start from. By default, every year of the prevalence but the last.
        scenarios: The names of those to test. By default, all.
        replications: The draws behind each interval, 1,000 by default. 0 gives no intervals.
        overrides: Keys of the study to set, as in `{"simulation.seed": 2}`.

    Returns:
        Results with each forecast in `backtest`, and each scenario's errors in `scores`.

    Example:
        microsim.backtest("france-apa", origins=[2019]).scores
    """
    count = DEFAULT_REPLICATIONS if replications is None else replications
    if not isinstance(count, Integral) or not 0 <= count <= limits.REPLICATIONS:
        raise InputError(f"replications is {count!r}; give from 0 to {limits.REPLICATIONS:,}")
    opened = open_study(study, overrides, scenarios)
    years = _as_list(origins)
    result_tables = back_test(opened, years, int(count))
    log_study(opened)
    command = command_line(
        "backtest",
        study,
        overrides,
        scenario_names(scenarios),
        origins=[int(year) for year in years] or None,
        replications=replications,
    )
    return study_results("backtest", opened, result_tables, command)
