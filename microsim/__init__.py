"""Project old-age disability, person by person.

    import microsim
    results = microsim.run("france", replications=200, seed=7)
    results.stocks

The names in `__all__` are the public interface; the modules below this one are not.

Data goes through the folders in this order, and each folder's `__init__.py` says how its own files
work together:

    keys        what a study file may say, and the checks that need no table
    readers     a user's file, as a tidy table of labelled numbers
    demography  population and mortality, for each year, sex and single age
    study       a study's keys and tables, put together as a model
    model       those inputs as arrays, and what is uncertain in them
    projection  the expected projection of each scenario
    measures    what is worked out from such arrays: expectancies, lifetimes, costs
    simulation  one replication: persons drawn, followed and counted
    execution   many replications, on threads or a cluster, saved as they finish
    results     means and intervals as tables, and the folder that holds them
    reports     what a page says about those tables, and its charts

Three folders drive them. `cli` turns a command into a call to `api`, which checks the arguments and
calls one of the `methods`, which takes the steps above in turn. To follow a run, start at
`api/projections.py`.

A microsimulation is one object after another:

    Study           its keys, with each table read when it is first needed
    Tidy            one such table, with a row for each number
    Model           the arrays that its scenarios share
    Job             that model with the keys: all that a worker needs to make a replication
    ScenarioModel   the model under one scenario
    ProjectionPlan  all that one pass through the years needs
    Projections     what the pass gives for some `Draws`: cohorts' sizes, shares and moves
    Projection      the same for one draw, or for the central values
    ResultArrays    the totals of the expected projection, or of one replication
    Batch           those of the replications that are made together
    Ledger          those of all the replications so far
    ResultRows      each reported measure, with its labels
    ResultTables    those rows as DataFrames, with their means and intervals
    Results         the tables and a manifest of how they were made, to save or to plot

To one side, `estimation` makes a study's tables from survey microdata, and `replications` repeats
published papers. The compiled loops are in the package `microsim_kernels`. The folder `labels`
reads labels such as "85+" for any other, and the files here serve every folder too: `axes.py`
labels the arrays, `arithmetic.py` divides them safely, `frames.py` makes DataFrames of them,
`limits.py` and `machine.py` say how large an input may be, `release.py` tells one build from
another, and `errors.py` and `log.py` carry messages. `__main__.py` is `python -m microsim`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from microsim.errors import InputError

if TYPE_CHECKING:
    from microsim.api.backtesting import backtest
    from microsim.api.comparing import compare
    from microsim.api.estimating import estimate, prevalence
    from microsim.api.life_tables import multistate, sullivan
    from microsim.api.projections import report, run
    from microsim.api.questions import decompose, solve
    from microsim.api.replicating import replicate
    from microsim.api.starting import init
    from microsim.api.studies import check, read
    from microsim.api.surveys import classify, synthesize
    from microsim.results.results import Results, load

__all__ = [
    "InputError",
    "Results",
    "backtest",
    "check",
    "classify",
    "compare",
    "decompose",
    "estimate",
    "init",
    "load",
    "multistate",
    "prevalence",
    "read",
    "replicate",
    "report",
    "run",
    "solve",
    "sullivan",
    "synthesize",
]

#: Each is imported on first use, so that `microsim --help` waits for neither Numba nor pandas. No
#: module here may have one of these names, since importing it would take the name's place.
_MODULE_OF = {
    "Results": "microsim.results.results",
    "backtest": "microsim.api.backtesting",
    "check": "microsim.api.studies",
    "classify": "microsim.api.surveys",
    "compare": "microsim.api.comparing",
    "decompose": "microsim.api.questions",
    "estimate": "microsim.api.estimating",
    "init": "microsim.api.starting",
    "load": "microsim.results.results",
    "multistate": "microsim.api.life_tables",
    "prevalence": "microsim.api.estimating",
    "read": "microsim.api.studies",
    "replicate": "microsim.api.replicating",
    "report": "microsim.api.projections",
    "run": "microsim.api.projections",
    "solve": "microsim.api.questions",
    "sullivan": "microsim.api.life_tables",
    "synthesize": "microsim.api.surveys",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("disability-microsim")
    if name in _MODULE_OF:
        return getattr(import_module(_MODULE_OF[name]), name)
    raise AttributeError(f"module 'microsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
