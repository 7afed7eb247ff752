"""Commands that put a question to a study's expected projection."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import microsim
from microsim.cli import options
from microsim.cli.printing import save_and_show, show

app = typer.Typer()
Scenario = Annotated[
    str | None, typer.Option(metavar="NAME", help="The scenario; by default, the first.")
]


def _number_or_word(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


@app.command()
def solve(
    study: options.Study = "france",
    parameter: Annotated[
        str,
        typer.Option(
            metavar="KEY",
            help="stay_autonomous, entrant_improvement, survival_gains, life_expectancy_shift, "
            "prevalence_trend, or intervention.",
        ),
    ] = "stay_autonomous",
    result: Annotated[
        str, typer.Option(metavar="NAME", help="A state, disabled, all, le, dfle or dfle_ratio.")
    ] = "dfle_ratio",
    target: Annotated[
        str, typer.Option(metavar="NUMBER|first-year", help="What the result must be.")
    ] = "first-year",
    sex: Annotated[
        str, typer.Option(metavar="female|male|all", help="Expectancies need one sex.")
    ] = "all",
    year: Annotated[int | None, typer.Option(metavar="YEAR", help="By default, the last.")] = None,
    scenario: Scenario = None,
    compared: Annotated[
        bool,
        typer.Option("--compared", help="The target is an index, the first scenario being 100."),
    ] = False,
    settings: options.Settings = None,
) -> None:
    """Find the parameter that meets a target.

    \b
    Examples:
      microsim solve --sex female
      microsim solve --parameter entrant_improvement --result disabled --target 5870000
    """
    value = microsim.solve(
        study,
        parameter=parameter,
        result=result,
        target=_number_or_word(target),
        sex=cast(Any, sex),
        year=year,
        scenario=scenario,
        compared=compared,
        overrides=options.overrides(settings),
    )
    show(f"{parameter} = {value:.10g}")


@app.command()
def decompose(
    study: options.Study = "france",
    scenario: Scenario = None,
    size: Annotated[
        float,
        typer.Option(metavar="SHARE", help="How much each move's odds are lowered and raised."),
    ] = 0.1,
    settings: options.Settings = None,
    out: options.Out = Path("decomposition"),
    overwrite: options.Overwrite = False,
) -> None:
    """Split the change in disability by cause.

    \b
    Example:
      microsim decompose --scenario remain-1.5 --out causes
    """
    overrides = options.overrides(settings)
    save_and_show(
        "decompose",
        out,
        lambda: microsim.decompose(study, scenario=scenario, size=size, overrides=overrides),
        overwrite,
    )


@app.command()
def compare(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A study file, or a built-in study.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The study to hold against it.")],
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A scenario of both; by default, each one's first."),
    ] = None,
    out: options.Out = Path("comparison"),
    overwrite: options.Overwrite = False,
) -> None:
    """Say why two studies' projections differ.

    \b
    Example:
      microsim compare last-year.toml this-year.toml --out why
    """
    save_and_show("compare", out, lambda: microsim.compare(old, new, scenario=scenario), overwrite)


@app.command()
def backtest(
    study: options.Study,
    origin: Annotated[
        list[int] | None,
        typer.Option(
            metavar="YEAR",
            help="Start here; may be repeated. By default, every year but the last.",
        ),
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Test this scenario; may be repeated.")
    ] = None,
    replications: Annotated[
        int | None, typer.Option(metavar="R", help="Draws for each interval; by default, 1,000.")
    ] = None,
    settings: options.Settings = None,
    out: options.Out = Path("backtest"),
    overwrite: options.Overwrite = False,
) -> None:
    """Project from past years, and compare with what happened.

    \b
    Example:
      microsim backtest france-apa --out backtest
    """
    overrides = options.overrides(settings)
    save_and_show(
        "backtest",
        out,
        lambda: microsim.backtest(
            study,
            origins=origin,
            scenarios=scenario,
            replications=replications,
            overrides=overrides,
        ),
        overwrite,
    )
