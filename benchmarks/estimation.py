"""The annual fit beside statsmodels' plain multinomial logits, and the reading of tables."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import microsim
from benchmarks.timing import one_core, rates, ratio

FORMULA = "age + I(age**2) + sex"


def _panel(copies: int) -> pd.DataFrame:
    """About 80,000 pairs for each copy, at ages that all differ, as exact ones do."""
    panel = microsim.classify(microsim.synthesize(46_600)).panel
    panel["id"] = pd.factorize(panel["id"])[0]
    panel = pd.concat(
        [panel.assign(id=panel["id"] * copies + copy) for copy in range(copies)], ignore_index=True
    )
    birthdays = np.random.default_rng(0).random(panel["id"].max() + 1)
    return panel.assign(age=panel["age"] + birthdays[panel["id"]])


def _annual(panel: pd.DataFrame) -> float:
    fits = microsim.estimate(panel, formula=FORMULA).fits
    assert fits["converged"].all()
    return 1.0


def _plain(pairs: pd.DataFrame) -> float:
    for _, rows in pairs.groupby("state"):
        assert smf.mnlogit(f"after ~ {FORMULA}", rows).fit(disp=False).mle_retvals["converged"]
    return 1.0


def estimation(rounds: int) -> dict[str, Any]:
    """Ours is the whole of `estimate`. statsmodels gets the pairs ready made, jumps reassigned."""
    panel, large = _panel(1), _panel(10)
    level = panel["state"].map({"autonomous": 0, "low": 1, "medium": 2, "high": 3, "dead": 4})
    after = level.groupby(panel["id"]).shift(-1)
    pairs = panel.assign(after=after.clip(level - 1, level + 1).where(after != 4, 4))[after.notna()]
    work = {
        "annual": partial(_annual, panel),
        "mnlogit": partial(_plain, pairs),
        "annual, ten times the data": partial(_annual, large),
    }
    with one_core():
        found = rates(work, min(rounds, 3))
    return {
        "pairs": len(pairs),
        "seconds": {name: float(1 / np.median(values)) for name, values in found.items()},
        "annual_over_mnlogit": ratio(found["mnlogit"], found["annual"]),
        "ten_times_the_data_over_once": ratio(found["annual"], found["annual, ten times the data"]),
    }


def reading(rounds: int) -> dict[str, Any]:
    """Rows a second from a population CSV of many regions, which should not fall with its size."""
    with tempfile.TemporaryDirectory() as folder:
        work = {}
        for regions in (10, 100):
            labels = [
                [f"r{at}" for at in range(regions)],
                range(2000, 2050),
                ["F", "M"],
                range(100),
            ]
            table = pd.MultiIndex.from_product(
                labels, names=["region", "year", "sex", "age"]
            ).to_frame(index=False)
            path = Path(folder, f"{regions}.csv")
            table.assign(
                population=np.random.default_rng(0).integers(10**6, size=len(table))
            ).to_csv(path, index=False)
            work[f"{len(table)} rows"] = lambda path=path: len(microsim.read(path, "population"))
        return {
            "rows_a_second": {
                name: float(np.median(values)) for name, values in rates(work, 2).items()
            }
        }
