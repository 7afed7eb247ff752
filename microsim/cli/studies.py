"""Commands that run a study, check it, and make its report again."""

import shutil
import textwrap
from pathlib import Path
from typing import Annotated, Any, cast

import typer

import microsim
from microsim.cli import options
from microsim.cli.printing import progress_bar, say, show, show_results
from microsim.results.storage.places import PARTIAL, beside

app = typer.Typer()

#: `check` prints each item's name, and then its detail from this column on.
_DETAIL_COLUMN = 13
_NARROWEST_TERMINAL = 60


@app.command()
def run(
    study: options.Study = "france",
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Run only this scenario. Repeat it for more, which are compared with the first.",
        ),
    ] = None,
    persons: Annotated[
        str | None,
        typer.Option(
            metavar="N|all",
            help="How many persons to simulate in the first year, or all. More give less noise.",
        ),
    ] = None,
    replications: Annotated[
        int | None,
        typer.Option(
            metavar="R",
            help="How many times to simulate. With 0, only the exact average is worked out.",
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The same seed gives the same results.")
    ] = None,
    uncertainty: Annotated[
        str | None,
        typer.Option(
            metavar="persons|parameters|all",
            help="What the bands cover: chance in the simulated persons' lives alone, "
            "uncertainty in the inputs too, or that in future mortality as well.",
        ),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Add replications until the standard error is this share of the result, "
            "as in 0.001.",
        ),
    ] = None,
    histories: Annotated[
        str | None,
        typer.Option(
            metavar="N|all", help="Write the state of this many simulated persons in every year."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="W", help="How many replications to run at once. By default, one for each core."
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on a Dask cluster, as in tcp://HOST:8786."),
    ] = None,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Finish an interrupted run, or add replications to a finished one."
        ),
    ] = False,
    settings: options.Settings = None,
    out: options.Out = Path("results"),
    overwrite: options.Overwrite = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write no report and no figures.")
    ] = False,
    excel: options.Excel = False,
) -> None:
    """Run a study, and write its results and report.

    \b
    Examples:
      microsim run
      microsim run --set inputs.demography=un:JPN --out japan
      microsim run study.toml --uncertainty parameters --replications 1000
    """
    try:
        with progress_bar() as progress:
            results = microsim.run(
                study,
                scenarios=scenario,
                persons=options.count(persons),
                replications=replications,
                seed=seed,
                uncertainty=cast(Any, uncertainty),
                histories=options.count(histories),
                precision=precision,
                overrides=options.overrides(settings),
                workers=workers,
                scheduler=scheduler,
                out=out,
                resume=resume,
                overwrite=overwrite,
                report=not no_report,
                excel=excel,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError, MemoryError):
        if beside(out, PARTIAL).exists():
            say("Stopped. Finished replications are saved: run the same command with --resume.")
        raise
    show_results(results, out)


def _show_item(item: str, detail: str) -> None:
    width = max(shutil.get_terminal_size().columns, _NARROWEST_TERMINAL)
    # Paths and names stay whole, so that they can be copied.
    lines = textwrap.wrap(
        detail, width - _DETAIL_COLUMN, break_long_words=False, break_on_hyphens=False
    )
    next_line = "\n" + " " * _DETAIL_COLUMN
    show(f"  {item}".ljust(_DETAIL_COLUMN) + next_line.join(lines))


@app.command()
def check(study: options.Study = "france", settings: options.Settings = None) -> None:
    """Show how a study's inputs are read, without running it.

    \b
    Example:
      microsim check --set inputs.demography=un:BEL
    """
    findings = microsim.check(study, overrides=options.overrides(settings))
    for input_name, rows in findings.groupby("input", sort=False):
        show(str(input_name))
        for item, detail in zip(rows["item"], rows["detail"], strict=True):
            _show_item(item, detail)


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    excel: options.Excel = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Make the report of saved results again.

    \b
    Example:
      microsim report results --excel
    """
    show(f"Wrote {microsim.report(folder, excel=excel, overwrite=overwrite)}")
