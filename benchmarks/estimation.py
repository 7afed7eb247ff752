"""How fast and how right `estimate` is, and how fast tables are read."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import microsim
from benchmarks.timing import one_core, rates, ratio
from tests.helpers.panels import continuous_panels as panels
from tests.helpers.panels.continuous_panels import clustered, true_years
from tests.helpers.panels.panel_fits import years_at_65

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
    known = panel[panel["state"].isin(["autonomous", "low", "medium", "high", "dead"])]
    level = known["state"].map({"autonomous": 0, "low": 1, "medium": 2, "high": 3, "dead": 4})
    after = level.groupby(known["id"]).shift(-1)
    pairs = known.assign(after=after.clip(level - 1, level + 1).where(after != 4, 4))[after.notna()]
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


def recovery(rounds: int) -> dict[str, Any]:
    """The largest error, in percent, of the mean of five fits to 20,000 persons.

    It is over both sexes and every state's years at 65, from the first state and from any.
    """
    designs = {f"gaps of {gap}": {"gap": gap} for gap in (0.5, 1, 2, (0.5, 3.5))}
    designs["gaps of 2, 15% fall silent"] = {"gap": 2, "silent": 0.15}
    found: dict[str, Any] = {}
    for name in ("TWO", "THREE", "QUICK", "SUDDEN", "FOUR"):
        model = getattr(panels, name)
        truth = true_years(model)
        for label, design in designs.items():
            samples = (panels.simulate(model, 20_000, seed, **design) for seed in range(5))
            mean = np.mean([years_at_65(panel, model)["years"] for panel in samples], axis=0)
            errors = 100 * np.abs(mean - truth) / np.maximum(truth, 1e-3)
            found[f"{name.lower()}, {label}"] = [float(errors[:, 0].max()), float(errors.max())]
    return found


def coverage(rounds: int) -> dict[str, Any]:
    """How often, in 200 panels, the intervals for years at 65 are right: least, mean and most.

    Places that differ have no one set of rates, so their truth is the fit to a vast sample.
    """

    def covered(model: panels.Rates, truth: np.ndarray, draw: Any, **options: Any) -> list[float]:
        fits = [years_at_65(draw(seed), model, **options) for seed in range(200)]
        held = np.mean([(fit["lower"] <= truth) & (truth <= fit["upper"]) for fit in fits], axis=0)
        return [float(100 * share) for share in (held.min(), held.mean(), held.max())]

    found = {}
    for name, model in {"two": panels.TWO, "three": panels.THREE}.items():
        found[name] = covered(model, true_years(model), partial(panels.simulate, model, 2000))
    model = panels.TWO
    vast = panels.simulate(model, 400_000, 999, factor=np.repeat([0.7, 1.4], 200_000))
    truth, draw = years_at_65(vast, model)["years"], partial(clustered, model, clusters=60, size=50)
    found["clustered, with psu"] = covered(model, truth, draw, psu="place")
    return found
