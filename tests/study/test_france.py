"""The France study against an independent implementation, and against INSEE's own figures."""

import ast

import numpy as np
import pytest

import microsim
from microsim.model.sullivan import expected_years
from microsim.study.built_in import france as built_in
from scripts import solve_france
from tests.helpers.studies import expected_of, pick

WORKBOOKS = ["irsocprojpop1370_FECcentESPcentMIGcent.xls", "00_central.xlsx"]
IN_2060 = {"scenario": "baseline", "year": 2060}


@pytest.fixture(scope="module")
def insee(reference):
    return expected_of("france", inputs__demography=reference / "insee" / WORKBOOKS[0])


def test_levels_match_the_independent_implementation(insee):
    for state, persons in {"all": 25.37e6, "autonomous": 14.32e6, "high": 3.03e6}.items():
        assert pick(insee.stocks, **IN_2060, sex="all", state=state) == pytest.approx(
            persons, rel=0.01
        )
    for sex, years in {"female": (27.74, 18.25), "male": (25.13, 20.00)}.items():
        assert pick(insee.expectancies, **IN_2060, sex=sex)[:2] == pytest.approx(years, rel=0.01)


@pytest.mark.parametrize(
    ("scenario", "sex", "measure", "percent"),
    [
        ("autonomy", "all", "disabled", -7.8),
        ("disability", "all", "disabled", 6.9),
        ("remain-1.5", "all", "disabled", -20.0),
        ("remain-3", "all", "disabled", -39.8),
        ("remain-1.5", "female", "dfle_ratio", 8.5),
        ("remain-1.5", "male", "dfle_ratio", 6.7),
        ("remain-3", "female", "dfle_ratio", 17.8),
        ("remain-3", "male", "dfle_ratio", 12.7),
    ],
)
def test_changes_match_the_independent_implementation(insee, scenario, sex, measure, percent):
    index = pick(insee.comparisons, scenario=scenario, year=2060, sex=sex, measure=measure)
    assert index - 100 == pytest.approx(percent, abs=0.5)


def test_a_third_of_cells_are_bounded_under_autonomy(insee):
    assert insee.manifest["bounded_cells"]["autonomy"] / (46 * 2 * 51) == pytest.approx(
        1 / 3, abs=0.05
    )
    assert insee.manifest["bounded_cells"]["baseline"] == 0


def test_life_expectancy_variants_match_it_too(france):
    index = pick(france.comparisons, year=2060, sex="all", measure="disabled")
    assert index[-2:] - 100 == pytest.approx([-15.2, 15.9], abs=0.5)


def test_gains_from_the_input_matrices_match_it_too(reference):
    scenarios = {
        gains: {"survival_gains": gains, "gains_from": "input"}
        for gains in ("homogeneous", "autonomy", "disability")
    }
    run = expected_of(
        {"scenarios": scenarios}, inputs__demography=reference / "insee" / WORKBOOKS[0]
    )
    assert pick(run.comparisons, year=2060, sex="all", measure="disabled") - 100 == pytest.approx(
        [0, -10.3, 9.5], abs=0.5
    )


@pytest.mark.long
@pytest.mark.parametrize("name", [WORKBOOKS[0], pytest.param(WORKBOOKS[1], marks=pytest.mark.long)])
def test_life_expectancy_is_the_one_that_insee_prints_in_every_year(reference, name):
    workbook = reference / "insee" / name
    years = (2013, 2070) if "1370" in name else (1962, 2120)
    study = {"study": {"first_year": years[0], "last_year": years[1]}, "scenarios": {"only": {}}}
    ours = expected_of(study, inputs__demography=workbook).expectancies.query("measure == 'le'")
    both = ours.merge(microsim.read(workbook, "life_expectancy"), on=["year", "sex", "age"])
    assert len(both) == 2 * (years[1] - years[0] + 1)
    assert (both["expected"] - both["ex"]).abs().max() < 0.15


def test_built_in_figures_stand_in_for_the_workbook(france, insee):
    cell = {"scenario": "baseline", "sex": "all"}
    high = [pick(run.stocks, **cell, year=2060, state="high") for run in (france, insee)]
    assert high[0] == pytest.approx(high[1], rel=0.02)
    np.testing.assert_allclose(
        *(pick(run.stocks, **cell, state="all") for run in (france, insee)), rtol=0.005
    )


def test_built_in_prevalence_meets_its_constraints(france):
    start = {"scenario": "baseline", "year": 2015}
    assert pick(france.stocks, **start, sex="all")[:4] / 1e6 == pytest.approx(
        [10.21, 3.67, 1.46, 0.92], abs=0.011
    )
    assert pick(france.expectancies, **start, measure="dfle_ratio") == pytest.approx([0.74, 0.89])
    shares = microsim.read("france", "prevalence")
    assert pick(shares, "share", age=90, state="autonomous") == pytest.approx([0.18, 0.38])


@pytest.mark.parametrize(("sex", "healthy_share_of_life"), [(0, 0.74), (1, 0.89)])
def test_built_in_prevalence_meets_the_published_figures_exactly(sex, healthy_share_of_life):
    population, q = (values[sex] for values in built_in.first_year())
    shares = built_in.prevalence()["share"].to_numpy().reshape(2, -1, 4)[sex, : len(q)]
    ratios = expected_years(q, shares[:, :2].sum(axis=1)) / expected_years(q)
    assert ratios[65 - 60] == pytest.approx(healthy_share_of_life, abs=1e-11)
    medium, high = (population @ shares)[2:]
    assert high / (medium + high) == pytest.approx(5.18 / 13.37, abs=1e-11)


def test_the_solved_constants_are_those_that_their_script_prints(capsys):
    solve_france.main()
    printed = ast.literal_eval(capsys.readouterr().out.removeprefix("LOG_ODDS_AT_60 = "))
    for sex, log_odds in built_in.LOG_ODDS_AT_60.items():
        assert printed[sex] == pytest.approx(log_odds, abs=1e-11)


def test_all_persons_is_one_simulated_person_for_each_real_one():
    run = microsim.run(persons="all", replications=1, scenarios="baseline")
    living = pick(run.stocks, "mean", sex="all", state="all")
    assert 0.95e9 < living.sum() < 1.1e9
    np.testing.assert_allclose(living, pick(run.stocks, sex="all", state="all"), rtol=5e-4)
