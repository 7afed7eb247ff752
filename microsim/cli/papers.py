"""The command that replicates a paper."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import microsim
from microsim.cli import options
from microsim.cli.printing import save_and_show

app = typer.Typer()


@app.command()
def replicate(
    out: options.Out,
    paper: Annotated[
        str, typer.Argument(metavar="[france|belgium|spain]", help="The paper's country.")
    ] = "france",
    workbook: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For France, INSEE's 2013-2070 workbook.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Hold a paper's figures against this model's.

    \b
    Example:
      microsim replicate france --out replication
    """
    save_and_show(
        "replicate", out, lambda: microsim.replicate(cast(Any, paper), workbook=workbook), overwrite
    )
