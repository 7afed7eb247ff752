"""The command that writes a study to edit."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import microsim
from microsim.cli.printing import show

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
    country: Annotated[
        str | None,
        typer.Option(
            metavar="CODE", help="A study of this country that needs only your prevalence by age."
        ),
    ] = None,
    like: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="Copy this built-in study; by default, france."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a study and tables that are there already.")
    ] = False,
) -> None:
    """Write a study to edit, with its tables.

    \b
    Examples:
      microsim init poland --country POL
      microsim init my-study --like france-apa
    """
    study = microsim.init(folder, country=country, like=like, overwrite=overwrite)
    if country:
        next_step = f"Put your own figures in {study.with_name('prevalence.csv')}"
    else:
        next_step = "Edit it"
    show(f"Wrote {study}. {next_step}, then: microsim run {shlex.quote(str(study))}")
