"""The method of Albarrán et al."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microsim
from microsim.measures.grading import graded_mortality, smoothed, split_by_sex, survival_ratio
from tests.helpers.studies import SEXES, pick, table, toy

DEGREES = ["degree-0", "degree-I", "degree-II", "degree-III"]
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


def test_each_table_is_the_mean_or_the_range_over_k():
    keys = {"dependants.smooth": False, "study.first_age": 95, "study.expectancy_ages": [95]}
    low, high, both = (
        microsim.run("spain", overrides=keys | {"dependants.k": k})
        for k in ([0.7], [0.95], [0.7, 0.95])
    )
    for name, column in {"multistate": "years", "transitions": "probability"}.items():
        mean = (low.tables[name][column] + high.tables[name][column]) / 2
        np.testing.assert_allclose(both.tables[name][column], mean)
    rows, ends = both.expectancies, [low.expectancies["le"], high.expectancies["le"]]
    np.testing.assert_allclose(rows["le"], np.mean(ends, axis=0))
    np.testing.assert_allclose(rows["minimum"], np.min(ends, axis=0))
    np.testing.assert_allclose(rows["gap"], rows["general"] - rows["le"])
    sums = both.transitions.groupby(["sex", "age", "from"])["probability"].sum()
    np.testing.assert_allclose(sums, 1)

    survival = 1 - pick(both.mortality, "general", sex="male")[:-1]
    cell = {"sex": "male", "state": DEGREES[2]}
    assert pick(rows, "general", age=95, **cell) == pytest.approx(0.5 + survival.cumprod().sum())
    up_to_100 = rows.query("age <= 100")
    years, least, most = (pick(up_to_100, name, **cell) for name in ("le", "minimum", "maximum"))
    summary = [pick(both.degrees, name, **cell) for name in ("le", "below", "above", "above_sd")]
    assert summary == pytest.approx(
        [years.mean(), (years - least).mean(), (most - years).mean(), (most - years).std(ddof=1)]
    )
