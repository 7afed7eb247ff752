"""Regions whose numbers of disabled persons are known."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.planned_study import planned
from tests.helpers.studies import assert_same, expected_of, pick, toy


def regions(**known):
    counts = pd.DataFrame({"group": list(known), "known": list(known.values())})
    return planned(scenarios={"base": {"entrant_improvement": 0}}), counts


def test_each_region_meets_its_known_total_by_one_factor_on_the_odds():
    study, counts = regions(a=20_000, b=15_000)
    later = counts.assign(year=2024, known=1)
    run = expected_of(study, inputs__beneficiaries=pd.concat([counts.assign(year=2020), later]))
    found = pick(run.stocks_by_group, year=2020, sex="all", state="disabled")
    assert found == pytest.approx([20_000, 15_000], rel=1e-12)
    fitted = pick(run.stocks_by_age_by_group, year=2020).reshape(2, -1, 3)
    given = study["inputs"]["prevalence"]["share"].to_numpy().reshape(-1, 3)
    factors = fitted[..., 1:] / fitted[..., :1] / (given[:, 1:] / given[:, :1])
    np.testing.assert_allclose(factors / factors[:, :1, :1], 1)
    assert "unaligned_cells" in run.manifest


@pytest.mark.parametrize(
    ("known", "message"),
    [({"a": 1e7}, "has 10,000,000 for a"), ({"c": 5}, "'c' is not in study.groups")],
)
def test_a_total_that_cannot_be_met_is_refused(known, message):
    study, counts = regions(**known)
    with pytest.raises(microsim.InputError, match=message):
        expected_of(study, inputs__beneficiaries=counts)


def test_a_region_without_a_total_keeps_its_prevalence():
    study, counts = regions(a=20_000)
    run, usual = expected_of(study, inputs__beneficiaries=counts), expected_of(study)
    cell = {"year": 2020, "group": "b"}
    assert pick(run.stocks_by_group, **cell) == pytest.approx(pick(usual.stocks_by_group, **cell))
    assert any("no count for b" in warning for warning in run.warnings)


@pytest.mark.long
def test_many_regions_are_ranked_and_saved_whole(tmp_path):
    names = [f"={number}" for number in range(120)]
    shares = pd.DataFrame({"group": names, "share": 1 / 120})
    counts = pd.DataFrame({"group": names, "known": np.linspace(300, 500, 120)})
    study = toy(
        years=(2020, 2060),
        study={"groups": names},
        inputs={"groups": shares, "beneficiaries": counts},
        scenarios={name: {} for name in "abc"},
    )
    run = microsim.run(study, replications=2, out=tmp_path / "out")
    assert (
        len(run.comparisons_by_group) > 100_000
        and (tmp_path / "out" / "multistate_by_group.parquet").exists()
    )
    assert_same(run, microsim.load(tmp_path / "out"))
    first, last = (
        pick(run.stocks_by_group, scenario="a", year=year, sex="all", state="disabled")
        for year in (2020, 2060)
    )
    page = (tmp_path / "out" / "report.html").read_text()
    assert (
        f">#1 {names[(last / first).argmax()]}<" in page
        and f">#120 {names[(last / first).argmin()]}<" in page
    )
    assert len(run.plot("groups").axes[0].patches) == 20


def test_a_total_given_in_several_rows_is_met_over_all_their_people():
    study, _ = regions(a=0)
    counts = pd.DataFrame({"group": "a", "sex": ["female", "male"], "known": [12_000, 7000]})
    run = expected_of(study, inputs__beneficiaries=counts)
    found = pick(run.stocks_by_group, year=2020, group="a", sex="all", state="disabled")
    assert found == pytest.approx(19_000, rel=1e-12)
