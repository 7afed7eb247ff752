"""Shares in each state from a survey, and on to a projection."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.studies import pick


def test_prevalence_is_weighted_and_has_effective_sizes():
    rows = pd.DataFrame(
        {
            "sex": "F",
            "age": [70] * 3 + [80] * 3,
            "state": ["low", "low", "high"] * 2,
            "w": [1, 1, 2, 1, 2, 9],
        }
    )
    found = microsim.prevalence(rows, weight="w", formula="age", ages=(70, 80))
    assert pick(found.observed, "share", state="high") == pytest.approx([0.5, 0.75])
    assert pick(found.observed, "effective_n", state="high") == pytest.approx([16 / 6, 144 / 86])
    assert pick(found.prevalence, "share", state="high")[[0, 5, 10]] == pytest.approx(
        [0.5, 3**0.5 / (1 + 3**0.5), 0.75]
    )


def test_exact_ages_give_the_curve_half_a_year_on_and_an_unseen_state_has_no_share():
    rows = pd.DataFrame({"sex": "F", "age": [70.5] * 2 + [80.5] * 4, "state": list("ababbb")})
    found = microsim.prevalence(rows, states="a,b,c", formula="age", ages=(70, 80))
    assert pick(found.prevalence, "share", age=70) == pytest.approx([0.5, 0.5, 0])
    assert pick(found.prevalence, "share", age=80) == pytest.approx([0.25, 0.75, 0])
    assert any("nobody (female) who is c" in warning for warning in found.warnings)


@pytest.mark.long
def test_the_synthetic_chain_comes_back_to_the_built_in_projection(france):
    panel = microsim.classify(microsim.synthesize()).panel
    shares = microsim.prevalence(panel, subset="wave=4", weight="weight")
    fit = microsim.estimate(panel, formula="age + age**2", by_sex=True)
    inputs = {
        "prevalence": shares.prevalence,
        "transitions": fit.transitions,
        "transition_errors": fit.transition_errors,
    }
    run = microsim.run(
        {"inputs": inputs},
        scenarios="baseline",
        persons=0,
        replications=200,
        uncertainty="parameters",
    )
    for year in (2040, 2060):
        cell = {"scenario": "baseline", "year": year}
        error = pick(run.stocks, "se", **cell) * 200**0.5
        assert (
            np.abs(pick(run.stocks, **cell) - pick(france.stocks, **cell)) <= 3 * error + 1e-3
        ).all()
    np.testing.assert_allclose(
        *(pick(one.stocks, scenario="baseline", year=2015, sex="all") for one in (run, france)),
        rtol=0.05,
    )
