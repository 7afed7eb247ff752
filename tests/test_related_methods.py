"""Sullivan's and multistate expectancies, and the methods of Karakaya and of Albarrán."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microsim
from microsim.measures.dependency import solve_prevalence, target_years
from microsim.measures.grading import graded_mortality, smoothed, split_by_sex, survival_ratio
from microsim.model.mortality import expected_years
from tests.studies import SEXES, expected_of, pick, table, toy

DEGREES = ["degree-0", "degree-I", "degree-II", "degree-III"]


@pytest.mark.parametrize("form", [None, ["mx"], ["deaths", "population"]])
@pytest.mark.parametrize("name", ["unabridged", "abridged"])
def test_the_sullivan_guides_examples(reference, name, form):
    file = reference / "sullivan" / f"{name}.csv"
    guide = pd.read_csv(file)
    ours = microsim.sullivan(
        guide.filter(["age", "prevalence", "survey_n", *form]) if form else file
    ).expectancies
    for column, theirs in {"le": "ex", "dfle": "dfle", "dfle_se": "se_prev"}.items():
        if theirs in guide:
            np.testing.assert_allclose(ours[column][1:], guide[theirs][1:], atol=1e-5, rtol=0)


def test_sullivan_with_institutions_and_many_series():
    rows = table(
        region=["north", "Total"], sex=["F", "M", "Both"], year=[2000, 2010], age=["60-69", "70+"]
    )
    rows = rows.assign(
        mx=np.where(rows["region"] == "north", 0.1, 0.05),
        prevalence=20.0,
        institutions=0.1,
        survey_n=100,
    )
    found = microsim.sullivan(rows).expectancies
    assert len(found) == len(rows) and {*found["sex"]} == {"female", "male", "all"}
    lived = np.array([10 * (1 - 1 / 3), (1 / 3) / 0.1])
    wanted = [
        lived.sum(),
        0.9 * 0.8 * lived.sum(),
        0.9 * np.sqrt((lived**2).sum() * 0.2 * 0.8 / 100),
    ]
    cell = {"region": "north", "sex": "male", "year": 2010, "age": 60}
    assert [pick(found, name, **cell) for name in ("le", "dfle", "dfle_se")] == pytest.approx(
        wanted
    )


def test_sullivan_on_constant_q_is_the_closed_form():
    rows = table(
        age=range(60, 90), qx=lambda t: np.where(t["age"] < 89, 0.2, 1), prevalence=lambda t: 0.25
    )
    found = microsim.sullivan(rows).expectancies
    np.testing.assert_allclose(found[["le", "dfle"]], np.tile([4.5, 3.375], (30, 1)))
    with pytest.raises(microsim.InputError, match="age 64 is missing"):
        microsim.sullivan(rows.drop(4))


def test_the_dtms_expectancies(reference):
    ours = microsim.multistate(
        reference / "markov/dtms_work_input_probs.csv", female=1
    ).expectancies
    for gender, start, *years in pd.read_csv(
        reference / "markov/dtms_work_published_expectancies.csv"
    ).itertuples(index=False):
        assert pick(ours, "years", sex=SEXES[1 - gender], age=50, from_=start) == pytest.approx(
            years, abs=1e-5
        )


def test_the_darth_trace(reference):
    ours = microsim.multistate(reference / "markov/darth_sicksicker_matrix.csv").trace.query(
        "`from` == 'H' and age <= 5"
    )
    theirs = pd.read_csv(
        reference / "markov/darth_sicksicker_published_trace.csv", index_col="cycle"
    )
    np.testing.assert_array_equal(ours["probability"].round(3), theirs.to_numpy().ravel())


@pytest.mark.parametrize(
    ("ages", "step", "steps"),
    [
        (range(60, 70), 1, 10),
        (range(60, 70), 2, 5),
        (range(60, 70, 5), 5, 2),
        (["60-69"], 0.5, 20),
        ([60, 60.5, 61], 0.5, 3),
    ],
)
def test_multistate_steps_of_any_length(ages, step, steps):
    moves = table(
        age=ages,
        **{"from": ["alive"]},
        to=["alive", "dead"],
        probability=lambda t: np.where(t["to"] == "dead", 0.2, 0.8),
    )
    years = microsim.multistate(moves, step=step).expectancies["years"][0]
    assert years == pytest.approx(step * ((1 - 0.8 ** (steps + 1)) / 0.2 - 0.5))


def test_multistate_asks_for_the_step_when_ages_are_apart():
    moves = table(age=[60, 65], **{"from": ["a"]}, to=["a", "dead"], probability=lambda t: 0.5)
    with pytest.raises(microsim.InputError, match="age 61 is missing"):
        microsim.multistate(moves)
    assert microsim.multistate(moves.drop(columns="age")[:2]).expectancies[
        "years"
    ].item() == pytest.approx(1.5)


def test_a_runs_period_expectancies_are_those_of_its_matrices(france):
    matrices = france.matrices.query("scenario == 'autonomy' and year == 2040 and age < 110").drop(
        columns=["scenario", "year"]
    )
    alone = microsim.multistate(matrices).expectancies.query("age == 65")
    both = alone.merge(
        france.multistate.query("scenario == 'autonomy' and year == 2040 and basis == 'period'"),
        on=["sex", "from", "state"],
    )
    assert len(both) == 32
    np.testing.assert_allclose(both["years_x"], both["years_y"])
    years = pick(
        france.multistate,
        "years",
        scenario="baseline",
        basis="period",
        year=2040,
        sex="male",
        from_="all",
    )
    assert years[:4].sum() == pytest.approx(years[-1])


@pytest.fixture(scope="module")
def belgium():
    return microsim.run("belgium")


def test_belgian_scenarios_are_close_to_the_papers(belgium):
    dependants = pick(belgium.dependants, "dependants", year=2050, sex="all", ages="60+")
    assert dependants[1:] / dependants[0] == pytest.approx([0.814, 0.650, 0.568], abs=0.05)


def test_each_rule_sets_years_in_dependency(belgium):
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
    target = target_years(rule, q, random.random((1, 2, 12)))
    prevalence, bounded = solve_prevalence(q, target)
    assert ((prevalence >= 0) & (prevalence <= 1)).all() and not bounded[0].any()
    np.testing.assert_allclose(expected_years(q, prevalence)[~bounded], target[~bounded], atol=1e-8)
    assert np.isin(prevalence[bounded], [0, 1]).all()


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


fractions = st.floats(0.05, 1)


@given(st.floats(1, 99), fractions, fractions)
def test_the_survival_ratio_is_continuous_and_hits_its_three_anchors(mean, at_mean, k):
    ratios = survival_ratio(np.array([0, mean - 1e-9, mean, mean + 1e-9, 100]), mean, at_mean, k)
    assert ratios == pytest.approx(
        [1 - (1 - at_mean) * (1 - k), at_mean, at_mean, at_mean, k * at_mean], abs=1e-8
    )


def test_the_mean_score_gives_the_disabled_pensioners_table():
    random = np.random.default_rng(0)
    general, population, unisex = (
        random.uniform(0.01, 0.1, (2, 9)),
        random.uniform(1, 2, (2, 9)),
        random.uniform(0.2, 0.3, 9),
    )
    disabled = split_by_sex(unisex, general, population)
    np.testing.assert_allclose(np.average(disabled, axis=0, weights=population), unisex)
    np.testing.assert_allclose(disabled[0] / disabled[1], general[0] / general[1])
    graded = graded_mortality(
        general, disabled, np.full((2, 9, 1), 40.0), 40, np.array([0.8, 0.98])
    )
    np.testing.assert_allclose(graded[..., 0], [disabled, disabled])


def test_smoothing_removes_a_zigzag_and_keeps_a_gompertz_curve():
    ages = np.arange(50)[:, None]
    q, zigzag = (-np.expm1(-0.01 * np.exp(0.08 * ages + size * (-1) ** ages)) for size in (0, 0.1))
    np.testing.assert_allclose(smoothed(q), q)
    np.testing.assert_allclose(smoothed(zigzag)[10:-10], q[10:-10], rtol=1e-3)


STAY = pd.DataFrame({"from": DEGREES, "to": DEGREES, "probability": 1.0})


def test_life_expectancy_falls_with_the_degree_when_moves_are_off():
    run = microsim.run("spain", overrides={"inputs.moves": STAY})
    years = run.by_k.query("age < 110").pivot(
        index=["k", "sex", "age"], columns="state", values="le"
    )
    assert len(years) == 10 * 2 * 60 and (np.diff(years) < 0).all()
    rows = run.expectancies
    assert (
        (rows["minimum"] <= rows["le"]) & (rows["le"] <= rows["maximum"]) & (rows["gap"] >= 0)
    ).all()
    first = pick(run.degrees, "age_under_one_year", sex="male", state=DEGREES[3])
    assert (
        pick(rows, "le", sex="male", state=DEGREES[3], age=first)
        < 1
        <= pick(rows, "le", sex="male", state=DEGREES[3], age=first - 1)
    )


def test_constant_matrices_give_the_closed_form():
    ages = range(50, 121)
    moves = np.triu(np.ones((4, 4))) / np.arange(4, 0, -1)[:, None]
    inputs = {
        "mortality": table(sex=SEXES, age=ages, q=lambda t: 0.1),
        "mortality_age": "exact",
        "disabled_mortality": table(age=ages, q=lambda t: 0.28),
        "moves": table(**{"from": DEGREES}, to=DEGREES, probability=lambda t: moves.ravel()),
        "scores": pd.DataFrame({"state": DEGREES, "score": [0, 30, 65, 100]}),
    }
    run = microsim.run(
        "spain",
        overrides={f"inputs.{key}": value for key, value in inputs.items()}
        | {"dependants.k": [0.9]},
    )
    living = moves * 0.9 * np.array([0.98, 0.8, 0.76, 0.72])[:, None]
    wanted = (
        np.linalg.solve(
            np.eye(4) - living, (np.eye(4) - np.linalg.matrix_power(living, 61)).sum(axis=1)
        )
        - 0.5
    )
    np.testing.assert_allclose(pick(run.expectancies, "le", sex="female", age=50), wanted)


def test_moves_are_counted_from_weighted_histories_over_the_origin_degree():
    scores = {"a": (24.9, 25), "b": (10, 20), "c": (60, 75), "d": (50, 30)}
    rows = [
        (person, "F", 70 + year, pair[year], weight)
        for (person, pair), weight in zip(scores.items(), (1, 3, 2, 2), strict=True)
        for year in (0, 1)
    ]
    histories = pd.DataFrame(rows, columns=["id", "sex", "age", "score", "weight"])
    run = microsim.run(
        {
            "study": {"method": "dependants"},
            "inputs": {
                "demography": "un:ESP",
                "disabled_mortality": "spain",
                "score_histories": histories,
            },
        }
    )
    living = run.transitions.query("sex == 'female' and age == 70 and to != 'dead'").set_index(
        ["from", "to"]
    )["probability"]
    shares = living / living.groupby("from").transform("sum")
    assert [shares[DEGREES[0], DEGREES[1]], shares[DEGREES[2], DEGREES[3]]] == pytest.approx(
        [0.25, 0.5]
    )
    assert run.manifest["mean_score"] == pytest.approx(
        np.average(histories["score"], weights=histories["weight"])
    )


def test_a_recovery_is_refused():
    with pytest.raises(microsim.InputError, match="is a recovery"):
        microsim.run("spain", overrides={"inputs.moves": STAY.assign(to=DEGREES[0])})


def test_spanish_matrices_serve_as_a_studys_transitions():
    spain = microsim.run("spain")
    assert sum(caveat.startswith("Illustrative") for caveat in spain.manifest["caveats"]) == 3
    study = toy(
        4,
        study={"states": DEGREES, "disabled": DEGREES[1:]},
        inputs={"transitions": spain.transitions},
    )
    study["inputs"]["prevalence"]["state"] = study["inputs"]["prevalence"]["state"].map(
        lambda name: DEGREES[int(name[1])]
    )
    moves = microsim.run(study).matrices.query("to != 'dead'")
    assert (moves["to"].cat.codes >= moves["from"].cat.codes).all()
