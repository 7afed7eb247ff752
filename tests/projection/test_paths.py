"""Paths of prevalence at the study's last year, and across a shock in mortality."""

import numpy as np
import pytest

import microsim
from microsim.demography.hazards import Mortality
from microsim.demography.shocks import without_shocks
from tests.helpers.studies import (
    FORECASTS,
    disabled_in,
    expected_of,
    from_prevalence,
    pick,
    shares_of,
    warned,
)

RULES = {rule: {"dependency_years": rule} for rule in ("proportional", "constant")}


def test_the_last_years_onsets_are_those_of_a_study_that_goes_on():
    study = FORECASTS / "last-year-onsets.toml"
    ending, going_on = (expected_of(study, study__last_year=year) for year in (2040, 2041))
    onsets = pick(ending.amounts, year=2040)
    assert onsets == pytest.approx(pick(going_on.amounts, year=2040), rel=1e-12)
    assert onsets == pytest.approx(331_350, rel=0.01)


def test_shrinking_goes_on_at_its_pace_in_the_year_after_the_last():
    scenarios = {"one": {"dependency_years": "shrinking"}}
    onsets = {"per_move": [{"from": "s0", "to": "s1", "amount": 1}]}
    study = from_prevalence((0.3,), improvement=0.03, scenarios=scenarios, amounts={"n": onsets})
    study["inputs"]["population"]["population"] = 1000.0
    run = expected_of(study, study__last_year=2035, alignment__population=True)
    *_, before, last = np.diff(pick(run.amounts))
    assert last == pytest.approx(before, rel=0.1)


def test_a_rate_is_the_median_of_five_years_and_of_fewer_near_the_tables_ends():
    by_year = np.array([0.9, 0.5, 0.4, 0.8, 0.7, 0.2, 0.1, 0.6])
    hazards = np.broadcast_to(-np.log(1 - by_year)[:, None, None], (1, 8, 2, 122))
    mortality = Mortality(np.arange(2020, 2028), hazards, "january", 0)
    found = without_shocks(mortality, range(2019, 2029))[0, :, 0, 70]
    np.testing.assert_allclose(found, [0.9, 0.9, 0.5, 0.7, 0.5, 0.4, 0.6, 0.2, 0.6, 0.6])


def with_shock(years, **sections):
    study = from_prevalence((0.3,), improvement=0.02, scenarios=RULES, **sections)
    mortality = study["inputs"]["mortality"]
    mortality["q"] *= np.where(mortality["year"].isin(years), 1.4, 1)
    return study


@pytest.mark.mostly_long
@pytest.mark.parametrize("method", ["microsimulation", "prevalence"])
def test_a_shock_kills_but_leaves_the_path_of_a_rule_nearly_alone(method):
    runs = []
    for years in ([], [2026, 2027]):
        study = with_shock(years, study={"method": method})
        if method == "prevalence":
            del study["simulation"]
        runs.append(microsim.run(study))
    for rule in RULES:
        calm, shocked = (shares_of(run, rule)[:, 1, 5, 1] for run in runs)
        np.testing.assert_allclose(shocked, calm, rtol=0.06)
    cell = {"scenario": "constant", "year": 2026, "sex": "male", "measure": "le"}
    assert pick(runs[1].expectancies, **cell) < pick(runs[0].expectancies, **cell) - 1
    assert not warned(runs[1], "has a shock in")


@pytest.mark.mostly_long
@pytest.mark.parametrize(("years", "first"), [([2020], 2020), ([2024, 2025, 2026], 2025)])
def test_a_first_year_whose_shock_stays_gets_a_warning(years, first):
    study = with_shock(years, study={"first_year": first, "last_year": first + 1})
    assert warned(microsim.run(study), f"has a shock in {first}")
    study["scenarios"] = {"flat": {"prevalence_trend": 0}}
    assert not warned(microsim.run(study), "has a shock in")


def test_later_years_do_not_build_on_a_shock_in_the_first():
    scenarios = {"moves": {}, "gains": {"survival_gains": "autonomy"}}
    studies = [with_shock(years, study={"first_year": 2024}) for years in ([], [2024])]
    # The median of the five years around the shock is the year before it.
    calm_q = studies[0]["inputs"]["mortality"]
    calm_q.loc[calm_q["year"] == 2024, "q"] = calm_q.query("year == 2023")["q"].to_numpy()
    calm, shocked = (microsim.run(study | {"scenarios": scenarios}) for study in studies)
    for name in scenarios:
        # Those who entered after the shock.
        np.testing.assert_allclose(*(shares_of(run, name)[-1, :, :15] for run in (calm, shocked)))
    assert not warned(shocked, "has a shock in")
    notes = [run.manifest["inputs"][1]["notes"] for run in (calm, shocked)]
    assert ["took 2024 for a shock" in " ".join(some) for some in notes] == [False, True]


def test_moves_that_are_aligned_under_a_shock_that_stays_get_the_warning_too():
    assert warned(microsim.run(with_shock([2020]) | {"scenarios": {"moves": {}}}), "has a shock in")


@pytest.mark.parametrize("years", [[2023, 2024, 2025], [2030, 2031, 2032]])
def test_a_long_shock_gets_one_only_if_it_is_in_the_studys_years(years):
    assert not warned(expected_of(with_shock(years), study__last_year=2021), "has a shock in")
    assert warned(microsim.run(with_shock(years)), "has a shock in {}, {}, {},".format(*years))


@pytest.mark.parametrize("years", [[], [2033, 2034]])
def test_a_forecast_of_mortality_that_starts_from_a_shock_gets_a_warning(years):
    study = with_shock(years, inputs={"mortality_forecast": "lee-carter"})
    study["inputs"]["mortality"] = study["inputs"]["mortality"].query("year <= 2034")
    run = microsim.run(study | {"scenarios": {"flat": {"prevalence_trend": 0}}})
    assert bool(warned(run, "carries it on for good")) == bool(years)


@pytest.mark.long
def test_starting_before_in_or_after_the_pandemic_gives_the_same_future_and_no_jump():
    study = FORECASTS / "pandemic-start.toml"
    runs = [expected_of(study, study__first_year=year) for year in (2019, 2020, 2021)]
    for rule in RULES:
        in_2050 = [disabled_in(run, rule, year=2050) for run in runs]
        assert max(in_2050) < 1.03 * min(in_2050)
        assert np.abs(np.diff(np.log(disabled_in(runs[0], rule)))).max() < 0.03
    assert not any(warned(run, "has a shock in") for run in runs)


def test_belgiums_dependants_do_not_jump_in_2020():
    run = microsim.run("belgium", overrides={"study.last_year": 2023})
    for rule in RULES:
        assert np.abs(np.diff(np.log(disabled_in(run, rule)))).max() < 0.035
