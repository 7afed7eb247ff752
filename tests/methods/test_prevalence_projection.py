"""The method of Karakaya, and the budget."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microsim
from microsim.model.sullivan import expected_years
from microsim.projection.rules import solve_prevalence, target_years
from microsim.study.built_in.belgium import prevalence
from tests.helpers.studies import expected_of, pick


@pytest.fixture(scope="module")
def belgium():
    return microsim.run("belgium")


def test_belgian_scenarios_are_close_to_the_papers(belgium):
    dependants = pick(belgium.dependants, "dependants", year=2050, sex="all", ages="60+")
    assert dependants[1:] / dependants[0] == pytest.approx([0.814, 0.650, 0.568], abs=0.05)


def test_belgian_prevalence_starts_from_the_rate_of_those_aged_45_to_64():
    persons = microsim.read("un:BEL", "population").query("45 <= age <= 64")
    counts = persons.groupby("year")["population"].sum()
    shares = prevalence().query("age <= 54")["share"]
    # The paper counts 80,751 dependants of those ages. The younger ones have no bearing.
    assert shares.nunique() == 1
    assert shares.iloc[0] == pytest.approx(80_751 / np.interp(2003, counts.index, counts), rel=0.02)


def test_each_rule_sets_years_in_dependency():
    # In these years, mortality only falls.
    belgium = microsim.run("belgium", overrides={"study.first_year": 2033, "study.last_year": 2082})

    def years(scenario):
        total, free = (
            pick(belgium.expectancies, scenario=scenario, sex="male", measure=name)
            for name in ("le", "dfle")
        )
        return (total - free) / (total - free)[0], total / total[0]

    np.testing.assert_allclose(years("constant")[0], 1)
    np.testing.assert_allclose(*years("proportional"))
    dependent, growth = years("shrinking")
    np.testing.assert_allclose(dependent, (1 - (growth[-1] - 1) / 2) ** np.linspace(0, 1, 50))


@given(st.integers(0, 2**32), st.sampled_from(["proportional", "constant", "shrinking"]))
def test_solved_prevalence_returns_the_target_wherever_it_was_not_bounded(seed, rule):
    random = np.random.default_rng(seed)
    q = random.uniform(0.01, 0.5, (4, 2, 12))
    target = target_years(rule, q, random.random((1, 2, 12)), last=q.shape[-3] - 2)
    prevalence, bounded = solve_prevalence(q, target)
    assert ((prevalence >= 0) & (prevalence <= 1)).all() and not bounded[0].any()
    np.testing.assert_allclose(expected_years(q, prevalence)[~bounded], target[~bounded], atol=1e-8)
    assert np.isin(prevalence[bounded], [0, 1]).all()


@pytest.mark.long
def test_karakayas_tables_follow_from_its_own_inputs():
    rows = microsim.replicate("belgium").comparison
    assert rows.query("item.str.contains('within one person')")["ours"].tolist() == [11] * 6
    costs, years = (
        rows.query("source == @source", local_dict={"source": source})
        for source in ("Table 4", "Table B.1")
    )
    assert len(costs) == 8 and costs["difference"].abs().max() <= 1.001
    assert len(years) == 11 and years["difference"].abs().max() < 0.0005


def test_the_budget_and_the_carers(belgium):
    year = {"scenario": "constant", "year": 2003}
    budget = belgium.budget.query("scenario == 'constant' and year == 2003").set_index("measure")[
        "expected"
    ]
    assert budget["beneficiaries"] == pytest.approx(
        pick(belgium.dependants, "corrected", **year, sex="all", ages="60+")
    )
    assert budget["total_cost"] == pytest.approx(1485 * budget["beneficiaries"])
    assert budget["net_cost"] == pytest.approx(budget["total_cost"] - 25 * budget["contributors"])
    assert budget["balancing_contribution"] * budget["contributors"] == pytest.approx(
        budget["total_cost"]
    )
    un = (
        microsim.read("un:BEL", "population")
        .query("year == 2050 and 50 <= age < 80")["population"]
        .sum()
    )
    assert pick(belgium.carers, scenario="constant", year=2050, measure="carers") == pytest.approx(
        un, rel=0.005
    )


def test_the_budget_and_the_carers_of_a_microsimulation(france):
    costs = {
        "per_state": {"medium": 10, "high": 30},
        "price_growth": 0.02,
        "contributor_ages": [25, 64],
        "contribution": 5,
    }
    run = microsim.run(
        {"inputs": {"demography": "un:FRA"}, "costs": costs}, replications=3, scenarios="baseline"
    )
    stocks = pick(run.stocks, "mean", year=2025, sex="all")
    assert pick(run.budget, "mean", year=2025, measure="total_cost") == pytest.approx(
        (10 * stocks[2] + 30 * stocks[3]) * 1.02**10
    )
    carers, ratio = pick(run.carers, year=2025)
    assert ratio == pytest.approx(carers / pick(run.stocks, year=2025, sex="all", state="disabled"))
    assert "carers" not in france.tables
    with pytest.raises(microsim.InputError, match="lacks those ages"):
        expected_of({"costs": costs})


def test_regions_on_the_statbel_file_with_national_mortality(reference):
    regions = ["Flanders region", "Walloon region", "Brussels-Capital region"]
    file = reference / "belgium/population-by-region.xlsx"
    overrides = {
        "study.first_year": 2006,
        "study.last_year": 2021,
        "study.groups": regions,
        "inputs.population": file,
    }
    run = microsim.run("belgium", overrides=overrides)
    counts = (
        microsim.read(file, "population")
        .query("year == 2021 and age >= 75")
        .groupby("group")["population"]
        .sum()
    )
    cell = {"scenario": "constant", "year": 2021, "sex": "all", "ages": "75+"}
    assert pick(run.dependants_by_group, "population", **cell) == pytest.approx(
        counts[regions].to_numpy()
    )
    assert pick(run.dependants_by_group, "dependants", **cell).sum() == pytest.approx(
        pick(run.dependants, "dependants", **cell)
    )
