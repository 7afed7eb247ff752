"""Sullivan's and multistate expectancies from a user's table."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.studies import SEXES, pick, table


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
    found = microsim.sullivan({"file": rows, "unit": {"institutions": "proportion"}}).expectancies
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
