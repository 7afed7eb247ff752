"""Project old-age disability, person by person.

    import microsim
    results = microsim.run("france", replications=200, seed=7)
    results.stocks

The names in `__all__` are the public interface; the modules below this one are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from microsim.errors import InputError

if TYPE_CHECKING:
    from microsim.api.backtesting import backtest
    from microsim.api.life_tables import multistate, sullivan
    from microsim.api.projections import report, run
    from microsim.api.questions import decompose, solve
    from microsim.api.replicating import replicate
    from microsim.api.starting import init
    from microsim.api.studies import check, read
    from microsim.api.surveys import classify, estimate, prevalence, synthesize
    from microsim.results.results import Results, load

__all__ = [
    "InputError",
    "Results",
    "backtest",
    "check",
    "classify",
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

# Imported on first use, so that `microsim --help` waits for neither Numba nor pandas.
_MODULES = {
    "api.life_tables": ("multistate", "sullivan"),
    "api.questions": ("decompose", "solve"),
    "api.replicating": ("replicate",),
    "api.projections": ("report", "run"),
    "api.backtesting": ("backtest",),
    "api.starting": ("init",),
    "api.studies": ("check", "read"),
    "api.surveys": ("classify", "estimate", "prevalence", "synthesize"),
    "results.results": ("Results", "load"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("disability-microsim")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"microsim.{module}"), name)
    raise AttributeError(f"module 'microsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
