"""Running a replication script, and judging its values."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, Literal

import pandas as pd

from microsim.api.arguments import PathLike, one_of
from microsim.api.recording import results_of
from microsim.errors import InputError
from microsim.log import logger
from microsim.methods.result_tables import ResultTables
from microsim.results.results import Results

_TOLERANCE = 0.05
_RULE = f"Reproduced means within {_TOLERANCE:.0%} of the published value, or within its rounding."


def _judged(source: str, item: str, printed: str, ours: float, role: str) -> dict[str, Any]:
    """A row of the comparison. `printed` is the published value, as text with all its digits."""
    published = float(printed)
    decimals = len(printed.partition(".")[2])
    rounding = 0.5 * 10**-decimals
    is_close = abs(ours - published) <= max(_TOLERANCE * abs(published), rounding)
    if role == "input":
        verdict = "input"
    elif not is_close:
        verdict = "differing"
    elif role == "result":
        verdict = "reproduced"
    else:
        # On assumed inputs a miss is still a miss, but a match would be luck.
        verdict = "input"
    return {
        "source": source,
        "item": item,
        "published": published,
        "ours": float(ours),
        "difference": ours - published,
        "verdict": verdict,
        # How many the report shows.
        "decimals": 0 if abs(published) >= 1000 else max(decimals, 1),
    }


def _figure_rows(title: str, kind: str, y_label: str, wide: pd.DataFrame) -> pd.DataFrame:
    """A row for each point of a figure, from a table with a column for each series."""
    points = wide.rename_axis(index="x", columns="series").melt(ignore_index=False, value_name="y")
    labels = {"title": title, "kind": kind, "x_label": wide.index.name.title(), "y_label": y_label}
    return pd.DataFrame([labels]).merge(points.reset_index(), how="cross")


@contextmanager
def _nothing_logged() -> Iterator[None]:
    """A script's many runs would each repeat what its caveats say once."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)


def replicate(
    paper: Literal["france", "belgium", "spain"] = "france", *, workbook: PathLike | None = None
) -> Results:
    """A paper's published values beside this model's.

    Args:
        paper: The country of the paper.
        workbook: For France, the path of INSEE's 2013-2070 central projection.

    Returns:
        Results with the `comparison` and data for `figures`. For France they also have the
        `readings` of what the paper leaves unclear.

    Example:
        microsim.replicate("belgium").comparison
    """
    one_of("the paper", paper, ("france", "belgium", "spain"))
    if workbook and paper != "france":
        raise InputError("the workbook is INSEE's, and only for france. Leave it out")
    # The scripts are users of the package, so it does not import them until one is asked for.
    # The docstring of `microsim.replications` says what each returns.
    script = import_module(f"microsim.replications.{paper}")
    options: dict[str, str] = {"paper": paper}
    with _nothing_logged():
        if workbook:
            options["workbook"] = os.fspath(workbook)
            replicated = script.replicate(options["workbook"])
        else:
            replicated = script.replicate()

    figures = [_figure_rows(title, *figure) for title, figure in replicated["figures"].items()]
    tables = {
        "comparison": pd.DataFrame([_judged(*row) for row in replicated["values"]]),
        "figures": pd.concat(figures),
        **replicated.get("tables", {}),
    }
    # A script's docstring starts with its paper's authors and year, up to a colon.
    citation = str(script.__doc__).partition(":")[0]
    return results_of(
        "replicate",
        ResultTables(tables),
        readings=[],
        title=f"Replication of {citation}",
        rule=_RULE,
        caveats=replicated["caveats"],
        options=options,
    )
