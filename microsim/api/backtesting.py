"""Holding a study's projections from past years against what was then observed."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from microsim import limits
from microsim.api.arguments import open_study
from microsim.api.recording import command_line, study_results, tell
from microsim.errors import InputError
from microsim.methods.backtest import REPLICATIONS, back_test
from microsim.results.results import Results
from microsim.study.study_file import StudyLike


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
    count = REPLICATIONS if replications is None else replications
    if not isinstance(count, Integral) or not 0 <= count <= limits.REPLICATIONS:
        raise InputError(f"replications is {count!r}; give from 0 to {limits.REPLICATIONS:,}")
    opened = open_study(study, overrides, scenarios)
    years = list(origins) if isinstance(origins, Iterable) else [] if origins is None else [origins]
    answer = back_test(opened, years, int(count))
    tell(opened.readings, opened.warnings)
    chosen = [scenarios] if isinstance(scenarios, str) else scenarios or ()
    command = command_line("backtest", study, overrides, chosen)
    if not isinstance(study, Mapping):
        command += "".join(f" --origin {year}" for year in years)
        command += f" --replications {count}" * (replications is not None)
    return study_results("backtest", opened, answer, command)
