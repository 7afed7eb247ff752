"""Back-tests of random studies that mix every feature, against the plain reference."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.random_studies import random_study, seeds, with_durations
from tests.helpers.references import backtest as reference_backtest
from tests.helpers.studies import pick

CROSS_SECTIONS = (2020, 2021, 2023)


def study_with_a_past(seed):
    """It ends after its last cross-section, and has a fitted trend and an undated shift."""
    study, random = random_study(seed), np.random.default_rng(seed)
    study = with_durations(study, seed) if seed % 3 == 2 else study
    inputs = study["inputs"]
    shares = pd.concat([inputs["prevalence"].assign(year=year) for year in CROSS_SECTIONS])
    shares["share"] *= random.uniform(0.8, 1.2, len(shares))
    cells = [key for key in shares if key not in ("state", "share")]
    shares["share"] /= shares.groupby(cells)["share"].transform("sum").to_numpy()
    inputs["prevalence"] = shares
    study["study"]["last_year"] = 2026
    study["scenarios"]["one"]["prevalence_trend"] = "fitted"
    study["scenarios"]["two"]["life_expectancy_shift"] = {"female": 0.15, "male": -0.1}
    if "groups" in study["study"]:
        inputs["beneficiaries"] = pd.DataFrame({"group": ["a", "b"], "beneficiaries": [9e3, 2e4]})
        del study["alignment"]["prevalence"]
    return study


@pytest.mark.parametrize("seed", seeds(quick=2, long=12))
def test_every_forecast_is_that_of_the_reference(seed):
    study = study_with_a_past(seed)
    rows = microsim.backtest(study, replications=2).backtest.query("state != 'disabled'")
    assert len(rows) == 2 * 3 * len(study["study"]["states"])
    for scenario in study["scenarios"]:
        for origin in CROSS_SECTIONS[:-1]:
            for year, persons in reference_backtest.back_test(study, scenario, origin).items():
                cell = {"scenario": scenario, "origin": origin, "year": year}
                np.testing.assert_allclose(pick(rows, **cell), persons, rtol=1e-6)
                seen = reference_backtest.observed(study, year)
                np.testing.assert_allclose(pick(rows, "observed", **cell), seen, rtol=1e-10)
