"""France's départements, fitted to their recipients of the APA in 2017 and projected to 2021."""

import numpy as np
import pandas as pd
import pytest

import microsim


@pytest.mark.long
def test_departements_meet_their_counts_and_are_near_those_of_four_years_later(reference):
    counts = pd.read_csv(reference / "france" / "apa_by_departement.csv", dtype={"code": str})
    known = counts.pivot(index="code", columns="year", values="known")
    codes = list(known[2017].dropna().index)
    population = {
        "file": reference / "agencies" / "insee_departements.xlsx",
        "sheet": [str(year) for year in range(2017, 2022)],
        "where": {"group": codes},
    }
    overrides = {
        "study.first_year": 2017,
        "study.last_year": 2021,
        "study.groups": codes,
        "inputs.population": population,
        "lifetimes.cohorts": [],
    }
    totals = {"inputs.beneficiaries": counts.rename(columns={"code": "group"}).dropna()}
    fitted, national = (
        microsim.run("france-apa", scenarios="constant-prevalence", replications=0, overrides=keys)
        .stocks_by_group.query("sex == 'all' and state == 'disabled'")
        .pivot(index="group", columns="year", values="expected")
        for keys in (overrides | totals, overrides)
    )
    assert len(codes) == 100 and known[2021].count() == 98
    np.testing.assert_allclose(fitted[2017][codes], known[2017][codes], rtol=1e-6)
    errors = [
        (forecast / known[2021] - 1).abs().median()
        for forecast in (fitted[2021], national[2021], known[2017])
    ]
    assert errors[0] < 0.08
    # The manual gives these three.
    assert errors == pytest.approx([0.067, 0.151, 0.049], abs=0.0005)
