"""The content of a report, for each kind of results. `page_of` chooses among them.

`projection` is the page of a run. It reads its tables through `projected`, describes its
`scenarios` and any fitted `trends`, and takes its sections from `projection_charts`, `decision/`,
`groups`, `amounts` and `lifetimes`. `bands` says what its intervals cover.

Each other kind has one file: `backtest`, `comparison`, `decomposition`, `dependants`,
`life_tables`, `replication`, `surveys` and `estimation`.
"""

from microsim.reports.page import Manifest, Page, Tables
from microsim.reports.pages import (
    backtest,
    comparison,
    decomposition,
    dependants,
    estimation,
    life_tables,
    projection,
    replication,
    surveys,
)

_METHODS = {
    "microsimulation": projection.page,
    "prevalence": projection.page,
    "dependants": dependants.page,
}
_COMMANDS = {
    "backtest": backtest.page,
    "classify": surveys.classification,
    "prevalence": surveys.prevalence,
    "compare": comparison.page,
    "estimate": estimation.page,
    "decompose": decomposition.page,
    "sullivan": life_tables.sullivan,
    "multistate": life_tables.multistate,
    "replicate": replication.page,
}


def page_of(tables: Tables, manifest: Manifest) -> Page:
    if manifest["kind"] == "run":
        return _METHODS[manifest["study"]["study"]["method"]](tables, manifest)
    return _COMMANDS[manifest["kind"]](tables, manifest)
