"""Running a replication script, and judging its values."""

import logging
import os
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
    published, decimals = float(printed), len(printed.partition(".")[2])
    close = abs(ours - published) <= max(_TOLERANCE * abs(published), 0.5 * 10**-decimals)
    # On assumed inputs a miss is still a miss, but a match would be luck.
    matched = "reproduced" if role == "result" else "input"
    return {
        "source": source,
        "item": item,
        "published": published,
        "ours": float(ours),
        "difference": ours - published,
        "verdict": matched if close or role == "input" else "differing",
        "decimals": 0 if abs(published) >= 1000 else max(decimals, 1),
    }


def _figure(title: str, kind: str, y_label: str, wide: pd.DataFrame) -> pd.DataFrame:
    long = wide.rename_axis(index="x", columns="series").melt(ignore_index=False, value_name="y")
    labels = {"title": title, "kind": kind, "x_label": wide.index.name.title(), "y_label": y_label}
    return pd.DataFrame([labels]).merge(long.reset_index(), how="cross")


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
    script = import_module(f"microsim.replications.{paper}")

    def quiet(record: logging.LogRecord) -> bool:
        """A script's many runs would each repeat what its caveats say once."""
        return False

    logger.addFilter(quiet)
    try:
        found = script.replicate(os.fspath(workbook)) if workbook else script.replicate()
    finally:
        logger.removeFilter(quiet)
    tables = {
        "comparison": pd.DataFrame([_judged(*row) for row in found["values"]]),
        "figures": pd.concat(
            [_figure(title, *figure) for title, figure in found["figures"].items()]
        ),
        **found.get("tables", {}),
    }
    title = f"Replication of {str(script.__doc__).split(':')[0]}"
    options = {"paper": paper} | ({"workbook": os.fspath(workbook)} if workbook else {})
    return results_of(
        "replicate",
        ResultTables(tables),
        [],
        title=title,
        rule=_RULE,
        caveats=found["caveats"],
        options=options,
    )
