"""Every command under one name, in the order in which the help lists them."""

from typing import Annotated

import typer

import microsim
from microsim.cli import life_tables, papers, questions, starting, studies, surveys

app = typer.Typer(
    help="Project old-age disability, person by person. Start with: microsim run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for commands in (starting, studies, surveys, questions, life_tables, papers):
    app.add_typer(commands.app)


def _show_version(asked: bool) -> None:
    if asked:
        print(microsim.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Holds the options that come before a command."""
