"""Running a study, and rebuilding its report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

from microsim.api.arguments import PathLike, checked_overrides, open_study, scenario_names
from microsim.api.logging_notes import log_study
from microsim.api.recording import study_results
from microsim.api.repeating import command_line
from microsim.errors import InputError
from microsim.execution.executors import worker_count
from microsim.execution.replications import Execution
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.methods.choosing import prepare_run
from microsim.results.results import Results
from microsim.results.storage.destination import check_destination
from microsim.results.storage.loading import open_folder
from microsim.results.storage.manifest import CHECKPOINT, WORKBOOK
from microsim.results.storage.partial_runs import PartialRuns
from microsim.study.fingerprint import fingerprint
from microsim.study.study import Study
from microsim.study.study_file import StudyLike


def _fingerprint(study: Study) -> str | None:
    """None for a method that has no replications."""
    if not isinstance(study.spec, MicrosimulationSpec):
        return None
    return fingerprint(study.spec, [asdict(reading) for reading in study.readings])


def _saving_to(
    execution: Execution, partial_runs: PartialRuns, out: Path, *, resume: bool, overwrite: bool
) -> Execution:
    """The execution, saving its replications as they finish."""
    if resume:
        # An interrupted run comes first. Without one, the finished run in `out` is extended.
        return replace(execution, checkpoint=partial_runs.resumed(), resume=out / CHECKPOINT)
    return replace(execution, checkpoint=partial_runs.started(overwrite))


def run(
    study: StudyLike = "france",
    *,
    scenarios: str | Sequence[str] | None = None,
    persons: int | Literal["all"] | None = None,
    replications: int | None = None,
    seed: int | None = None,
    uncertainty: Literal["persons", "parameters", "all"] | None = None,
    histories: int | Literal["all"] | None = None,
    precision: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    report: bool = True,
    excel: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run a study, and return its results.

    Args:
        study: A built-in name, the path of a TOML file, or a dict with the same keys.
        scenarios: The names of those to run; by default, all. The others are compared with the
            first.
        persons: How many to simulate in the first year, or `"all"`.
        replications: How many times to simulate them. 0 gives the expected projection alone.
        seed: The same seed gives the same results.
        uncertainty: What varies between replications: the `"persons"` alone, the `"parameters"`
            too, or `"all"`, which adds future mortality.
        histories: How many persons' life histories to write, or `"all"`.
        precision: Go on until the standard error is this share of the result.
        overrides: Any keys of the study to set, as in `{"inputs.prevalence": frame}`.
        workers: The number of threads; by default, one a core. It changes no result.
        scheduler: A Dask address or `Client`, to run on a cluster.
        out: A folder for the results. Replications are then saved as they finish.
        resume: Finish an interrupted run into `out`, or extend a finished one.
        overwrite: Keep no earlier results. Otherwise those of another study, and edited ones, are
            kept as `OUT.previous`.
        report: Whether to write `report.html` and its figures in `out`.
        excel: Whether to write the tables as `results.xlsx` too.
        progress: Called between replications, with the number done and the total.

    Example:
        results = microsim.run("france", replications=200, seed=7)
    """
    settings = {
        "simulation.persons": persons,
        "simulation.replications": replications,
        "simulation.seed": seed,
        "simulation.uncertainty": uncertainty,
        "simulation.histories": histories,
        "simulation.precision.relative_se": precision,
    }
    stated = {key: value for key, value in settings.items() if value is not None}
    overrides = {**checked_overrides(overrides), **stated}
    opened = open_study(study, overrides, scenarios)
    if resume and out is None:
        raise InputError("resume needs the folder of the run to carry on; give it as out")
    if out is not None:
        check_destination(Path(out), "run", overwrite)
    execution = Execution(worker_count(workers), scheduler, progress)
    command = command_line("run", study, overrides, scenario_names(scenarios))

    make_tables = prepare_run(opened)
    log_study(opened)
    if out is None:
        return study_results("run", opened, make_tables(execution), command)

    partial_runs = PartialRuns(Path(out), _fingerprint(opened))
    execution = _saving_to(execution, partial_runs, Path(out), resume=resume, overwrite=overwrite)
    result_tables = make_tables(execution)
    results = study_results("run", opened, result_tables, command)
    results.save(out, report=report, excel=excel, overwrite=overwrite)
    partial_runs.finished(result_tables.facts.get("replications", 0))
    return results


def report(folder: PathLike, *, excel: bool = False, overwrite: bool = False) -> Path:
    """Make the report and figures of saved results again, and return the page's path.

    Args:
        folder: A folder of results.
        excel: Whether to write `results.xlsx` too. One that is there is always made again.
        overwrite: Keep no copy of files that you edited. Otherwise they go to `FOLDER.previous`.

    Example:
        microsim.report("results", excel=True)
    """
    results = Results(*open_folder(Path(folder), on_disk=True))
    has_workbook = Path(folder, WORKBOOK).exists()
    results.save(folder, excel=excel or has_workbook, overwrite=overwrite)
    return Path(folder, "report.html")
