"""Commands that give expectancies from a user's own table."""

from pathlib import Path
from typing import Annotated

import typer

import microsim
from microsim.cli import options
from microsim.cli.printing import save_and_show

app = typer.Typer()


@app.command()
def sullivan(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="age, prevalence, and qx, mx, deaths with population, or lx with Lx.",
        ),
    ],
    out: options.Out,
    female: options.Female = None,
    settings: options.TableSettings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Health expectancy from a life table.

    \b
    Example:
      microsim sullivan table.csv --out expectancies
    """
    save_and_show(
        "sullivan",
        out,
        lambda: microsim.sullivan(options.table(table, settings), female=female),
        overwrite,
    )


@app.command()
def multistate(
    transitions: Annotated[
        Path,
        typer.Argument(
            metavar="TRANSITIONS", help="sex, age, from, to, probability; or HH, HU, HD…"
        ),
    ],
    out: options.Out,
    step: Annotated[
        float, typer.Option(metavar="YEARS", help="The years that each matrix spans.")
    ] = 1.0,
    female: options.Female = None,
    settings: options.TableSettings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Years in each state, from transitions.

    \b
    Example:
      microsim multistate fit/transitions.csv --out years
    """
    table = options.table(transitions, settings)
    save_and_show(
        "multistate", out, lambda: microsim.multistate(table, step=step, female=female), overwrite
    )
