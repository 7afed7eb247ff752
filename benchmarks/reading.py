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
    labels = [[f"r{number}" for number in range(regions)], years, ["F", "M"], ages]
    table = pd.MultiIndex.from_product(labels, names=["region", "year", "sex", "age"])
    counts = np.random.default_rng(0).integers(10**6, size=len(table))
    return table.to_frame(index=False).assign(population=counts)


def _cpu_seconds(work: Callable[[], object], rounds: int) -> float:
    """The median of some rounds, after one that fills the caches."""
    work()
    spent = []
    for _ in range(rounds):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return float(np.median(spent))


def _seconds_to_read(table: pd.DataFrame, rounds: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "population.csv")
        table.to_csv(path, index=False)
        return {
            "read": _cpu_seconds(lambda: microsim.read(path, "population"), rounds),
            "pandas": _cpu_seconds(lambda: pd.read_csv(path), rounds),
        }


def _seconds_to_build(regions: int, rounds: int) -> float:
    ages = [*(f"{age}-{age + 4}" for age in range(0, 95, 5)), "95+"]
    table = _population(regions, range(2017, 2022), ages)
    study = {
        "study": {"first_year": 2017, "last_year": 2021, "groups": list(table["region"].unique())},
        "inputs": {"population": table, "demography": "un:FRA"},
    }
    return _cpu_seconds(lambda: open_study(study, None).demography, rounds)


def tables(rounds: int) -> dict[str, Any]:
    """Processor seconds to read a plain CSV, beside pandas's; and to build regions' populations."""
    seconds: dict[str, Any] = {}
    for regions, years in ((1, 1), (1, 50), (10, 50), (100, 50)):
        table = _population(regions, range(2000, 2000 + years), list(range(100)))
        seconds[f"{len(table)} rows"] = _seconds_to_read(table, rounds)
    for regions in (min(100, limits.GROUPS), limits.GROUPS):
        seconds[f"{regions} regions"] = _seconds_to_build(regions, rounds)
    return seconds
