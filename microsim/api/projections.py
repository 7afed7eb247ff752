"""Running a study, and rebuilding its report."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from microsim.api.arguments import PathLike, open_study
from microsim.api.recording import command_line, study_results, tell
from microsim.errors import InputError
from microsim.inputs.study_file import StudyLike
from microsim.methods import method_named
from microsim.outputs.folder import check_destination
from microsim.outputs.results import CHECKPOINT, WORKBOOK, Results, load
from microsim.simulation.executors import worker_count
from microsim.simulation.replications import Execution


def run(
    study: StudyLike = "france",
    *,
    scenarios: str | Sequence[str] | None = None,
    persons: int | Literal["all"] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    uncertainty: Literal["persons", "parameters"] | None = None,
    histories: int | Literal["all"] | None = None,
    precision: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    resume: bool = False,
    report: bool = True,
    excel: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run a study: a built-in name, the path of a TOML file, or a dict with the same keys.

    `scenarios` chooses some, and the first is the one that the others are compared with.
    `persons` to `histories` stand for those keys of `[simulation]`, and `precision` for its
    `precision.relative_se`. `overrides` sets any key, as in `{"inputs.prevalence": frame}`.

    `workers` is the number of threads, and `scheduler` a Dask address or `Client`; neither changes
    a result. With `out`, replications are saved as they finish and the results are written there;
    `resume` then carries on an interrupted or finished run. `progress(done, total)` is called
    between replications.
    """
    settings = {
        "persons": persons,
        "replications": replications,
        "seed": seed,
        "uncertainty": uncertainty,
        "histories": histories,
        "precision.relative_se": precision,
    }
    stated = {f"simulation.{key}": value for key, value in settings.items() if value is not None}
    overrides = {**(overrides or {}), **stated}
    opened = open_study(study, overrides, scenarios)
    if resume and out is None:
        raise InputError("resume needs the folder of the run to carry on; give it as out")
    checkpoint = earlier = None
    if out is not None:
        check_destination(Path(out), "run")
        checkpoint = Path(f"{Path(out).resolve()}.partial")
        earlier = Path(out, CHECKPOINT) if resume else None
    execution = Execution(worker_count(workers), scheduler, progress, checkpoint, earlier)

    method = method_named(opened.spec.study.method)
    prepared = method.prepare(opened)
    tell(opened.readings, opened.warnings)
    answer = method.answer(prepared, execution)
    chosen = [scenarios] if isinstance(scenarios, str) else scenarios or ()
    results = study_results("run", opened, answer, command_line("run", study, overrides, chosen))
    if out is not None:
        results.save(out, report=report, excel=excel)
        if checkpoint and CHECKPOINT in answer.attachments:
            checkpoint.unlink(missing_ok=True)
    return results


def report(folder: PathLike, *, excel: bool = False) -> Path:
    """Make the report and figures of saved results again, and return the page's path."""
    load(folder).save(folder, excel=excel or Path(folder, WORKBOOK).exists())
    return Path(folder, "report.html")
