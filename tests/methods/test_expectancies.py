"""Sullivan's and multistate expectancies from a user's table."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.studies import SEXES, pick, table, warned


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


def life_table(**columns):
    return pd.DataFrame({"age": ["60-69", "70-79", "80+"], "prevalence": 0.2, **columns})


def test_sullivan_prefers_a_printed_life_table_to_rates():
    rows = life_table(lx=[1000, 800, 500], Lx=[9000, 6500, 4000], mx=[0.022, 0.046, 0.125])
    found = microsim.sullivan(rows).expectancies
    np.testing.assert_allclose(found["le"], [19.5, 10500 / 800, 8])
    np.testing.assert_allclose(found["dfle"], 0.8 * found["le"])
    assert found["dfle_se"].isna().all()


def test_sullivan_closes_q_with_a_printed_expectancy():
    rows = life_table(qx=[0.2, 0.5, None], ex=[18.2, 11.5, 8])
    np.testing.assert_allclose(microsim.sullivan(rows).expectancies["le"], [18.2, 11.5, 8])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lx": [800, 1000, 500], "Lx": [9000, 6500, 4000]}, "lx rises with age"),
        ({"lx": [1000, 800, 500], "Lx": [10200, 6500, 4000]}, "Lx is not the years"),
        ({"lx": [1000, 800, 500], "Lx": [7800, 6500, 4000]}, "Lx is not the years"),
        ({"mx": [0.02, 0.05, 0]}, "is the open group, and has no deaths"),
        ({"mx": [0.02, 0.2, 0.3]}, "leaves no survivor"),
        ({"mx": [0.02, None, 0.3]}, "has no mx"),
        ({"deaths": [5, 0, 9], "population": [900, 0, 100]}, "has no population"),
        ({"mx": [0.02, 0.05, 0.1], "survey_n": [100, 0, 100]}, "survey_n is 0"),
        ({"qx": [0.2, 0.5, 1], "ex": [19.2, 11.5, 8]}, "prints 19.20"),
        ({"survey_n": 100}, "needs the columns age and prevalence"),
    ],
)
def test_sullivan_refuses_a_table_that_cannot_be_right(columns, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.sullivan(life_table(**columns))


@pytest.mark.parametrize(("last_age", "warnings"), [(79, 1), (80, 0)])
def test_sullivan_warns_of_a_table_that_ends_young(last_age, warnings):
    rows = table(age=range(75, last_age + 1), mx=lambda t: 0.1, prevalence=lambda t: 0.2)
    assert len(warned(microsim.sullivan(rows), "taken for an open group")) == warnings


def test_sullivan_refuses_a_series_that_ends_before_the_others():
    rows = table(sex=SEXES, age=range(80, 85), mx=lambda t: 0.1, prevalence=lambda t: 0.2)
    with pytest.raises(microsim.InputError, match="sex male, ages over 83 are missing"):
        microsim.sullivan(rows[:-1])


def dying(age, q):
    return table(
        age=age,
        **{"from": ["alive"]},
        to=["alive", "dead"],
        probability=lambda t: [1 - q, q] * len(age),
    )


def test_the_trace_has_an_age_for_each_step():
    trace = microsim.multistate(dying([60, 62], 0.25), step=2).trace.query("state == 'alive'")
    assert trace["age"].tolist() == [60, 62, 64]
    assert trace["probability"].tolist() == [1, 0.75, 0.75**2]


@pytest.mark.parametrize(("q", "warnings"), [(0.85, 1), (0.87, 0)])
def test_multistate_warns_if_over_a_fiftieth_outlive_the_table(q, warnings):
    results = microsim.multistate(dying([60, 61], q))
    assert len(warned(results, "ends at age 62 with up to 2% still alive")) == warnings


def test_multistate_without_deaths_warns_with_ages_and_is_refused_without():
    moves = pd.DataFrame(
        {
            "from": ["well", "well", "gone"],
            "to": ["well", "gone", "gone"],
            "probability": [0.5, 0.5, 1],
        }
    )
    (warning,) = microsim.multistate(moves.assign(age=60)).warnings
    assert "has no deaths" in warning and "Nobody leaves 'gone'" in warning
    with pytest.raises(microsim.InputError, match="some never die"):
        microsim.multistate(moves)


@pytest.mark.parametrize("step", [0.005, 101])
def test_a_step_out_of_range_is_refused(step):
    with pytest.raises(microsim.InputError, match=f"step is {step}"):
        microsim.multistate(dying([60], 0.5), step=step)
