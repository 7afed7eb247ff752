"""How fast tables are read, and regions built."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import microsim
from microsim import limits
from microsim.api.arguments import open_study


def _population(regions: int, years: range, ages: list[Any]) -> pd.DataFrame:
    labels = [[f"r{at}" for at in range(regions)], years, ["F", "M"], ages]
    table = pd.MultiIndex.from_product(labels, names=["region", "year", "sex", "age"])
    counts = np.random.default_rng(0).integers(10**6, size=len(table))
    return table.to_frame(index=False).assign(population=counts)


def _cpu_seconds(work: Callable[[], object], rounds: int) -> float:
    spent = []
    for _ in range(rounds + 1):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return float(np.median(spent[1:]))


def tables(rounds: int) -> dict[str, Any]:
    """Processor seconds to read a plain CSV, beside pandas's; and to build regions' populations."""
    found: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "population.csv")
        for regions, years in ((1, 1), (1, 50), (10, 50), (100, 50)):
            table = _population(regions, range(2000, 2000 + years), [*range(100)])
            table.to_csv(path, index=False)
            found[f"{len(table)} rows"] = {
                "read": _cpu_seconds(lambda: microsim.read(path, "population"), rounds),
                "pandas": _cpu_seconds(lambda: pd.read_csv(path), rounds),
            }
    ages = [*(f"{age}-{age + 4}" for age in range(0, 95, 5)), "95+"]
    for regions in (min(100, limits.GROUPS), limits.GROUPS):
        table = _population(regions, range(2017, 2022), ages)
        study = {
            "study": {"first_year": 2017, "last_year": 2021, "groups": [*table["region"].unique()]},
            "inputs": {"population": table, "demography": "un:FRA"},
        }
        found[f"{regions} regions"] = _cpu_seconds(
            lambda study=study: open_study(study, None).demography, rounds
        )
    return found
