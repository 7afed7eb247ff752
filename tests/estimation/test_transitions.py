"""Estimation on awkward panels."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.estimation.fit import fitting
from tests.helpers.panels.panel_fits import warns
from tests.helpers.panels.yearly_panels import simulate
from tests.helpers.studies import pick


@pytest.fixture(scope="module")
def panel():
    return simulate(1200, 5).drop(columns="died")


def fit(panel, **options):
    found = microsim.estimate(panel, **{"death": 3} | options)
    for name, table in found.tables.items():
        assert table.notna().all(axis=None), name
        assert np.isfinite(table.select_dtypes("number")).all(axis=None), name
    return found


@pytest.mark.parametrize(
    ("by_sex", "interval"),
    [
        (True, "annual"),
        pytest.param(False, "annual", marks=pytest.mark.long),
        pytest.param(False, "ignore", marks=pytest.mark.long),
        pytest.param(True, "ignore", marks=pytest.mark.long),
    ],
)
def test_a_move_that_one_sex_never_makes(panel, by_sex, interval):
    before = panel.groupby("id")["state"].shift()
    recovering = panel["id"][(before == 2) & (panel["state"] < 2) & (panel["sex"] == "male")]
    found = fit(panel[~panel["id"].isin(recovering)], by_sex=by_sex, interval=interval)
    assert any("from 2 to 1" in warning and "(male)" in warning for warning in found.warnings)
    assert (
        found.transitions.query("sex == 'male' and `from` == '2' and to == '1'")[
            "probability"
        ].sum()
        < 1e-4
    )


def test_nearly_everyone_stays():
    persons = pd.DataFrame(
        {
            "id": range(2000),
            "sex": ["F", "M"] * 1000,
            "age": 60 + np.arange(2000) % 30,
            "state": [0] * 1000 + [1] * 1000,
        }
    )
    later = persons.assign(
        age=persons["age"] + 1, state=persons["state"].mask(persons["id"] == 14, 1)
    )
    found = fit(pd.concat([persons, later]), death=None)
    assert pick(
        found.mean_matrices, "probability", matrix="all", from_="0", to="0"
    ) == pytest.approx(0.999, abs=1e-4)
    assert any("from 1 to 0" in warning for warning in found.warnings)
    assert any("from 0 to 1 (male)" in warning for warning in found.warnings)


@pytest.mark.long
@pytest.mark.parametrize("told", [True, False])
def test_labels_out_of_alphabetical_order_give_the_numbered_matrices(panel, told):
    names = {0: "well", 1: "frail", 2: "severe", 3: "dead"}
    named = fit(
        panel.replace({"state": names}),
        death=None,
        states=["well", "frail", "severe"] if told else None,
    )
    np.testing.assert_allclose(
        named.transitions["probability"], fit(panel).transitions["probability"]
    )
    assert told != any("well, frail, severe" in warning for warning in named.warnings)


def test_an_origin_that_never_reaches_a_middle_state(panel):
    before = panel.groupby("id")["state"].shift()
    rows = panel[~panel["id"].isin(panel["id"][(before == 0) & (panel["state"] == 1)])]
    found = fit(rows, moves="all", interval="ignore", formula="1").transitions.query(
        "age == 70 and sex == 'male' and `from` == '0'"
    )
    shares = (
        rows["state"][rows.groupby("id")["state"].shift() == 0]
        .value_counts(normalize=True)
        .sort_index()
    )
    assert found["to"].tolist() == ["0", "2", "dead"]
    np.testing.assert_allclose(found["probability"], shares, atol=1e-7)


def test_a_weight_of_two_is_a_person_given_twice(panel):
    twice = panel["id"] % 3 == 0
    weighted = fit(panel.assign(w=1 + twice), weight="w")
    doubled = fit(pd.concat([panel, panel[twice].assign(id=-1 - panel["id"])]))
    np.testing.assert_allclose(
        weighted.coefficients["estimate"], doubled.coefficients["estimate"], atol=1e-6
    )


@pytest.mark.long
def test_impossible_rows_are_reported_by_person(panel):
    odd = pd.DataFrame(
        {
            "id": ["risen"] * 3 + ["again"] * 3 + ["younger"] * 2,
            "age": [70, 72, 74, 70, 70, 72, 70, 68],
            "state": [0, 3, 1, 0, 0, 1, 0, 1],
            "sex": "male",
        }
    )
    found = fit(pd.concat([panel, odd]))
    problems = found.problems.groupby("person")["problem"].first()
    assert problems.to_dict() == {
        "risen": "follows a death",
        "again": "repeats an interview",
        "younger": "is of a person whose age goes backwards",
    }
    assert all(any(person in warning for warning in found.warnings) for person in problems.index)
    assert found.fits["pairs"].item() == fit(panel).fits["pairs"].item() + 2


@pytest.mark.long
def test_only_the_papers_method_reassigns_a_jump(panel):
    jump = pd.DataFrame({"id": -1, "age": [70, 71], "state": [0, 2], "sex": "male"})
    assert fit(panel).fits["steps"].item() == "yearly"
    found = fit(pd.concat([panel, jump]))
    assert found.reassigned.empty and found.fits["steps"].item() == "continuous"
    with pytest.raises(microsim.InputError, match=r"cannot explain: person -1\. .*continuous"):
        fit(pd.concat([panel, jump]), steps="yearly")
    moved = (panel.groupby("id")["state"].diff().abs() == 2) & (panel["state"] < 3)
    assert fit(panel, interval="ignore").reassigned["pairs"].sum() == moved.sum()


def test_groups_and_fixed_covariates_get_their_own_shares_of_moves():
    first = pd.DataFrame({"id": range(80), "sex": "F", "age": 70, "state": [0] * 78 + [1] * 2})
    first["area"] = np.where(first["id"] % 2, "south", "north")
    # Of the 39 who are well in each area, 4 fall ill in the north and 20 in the south.
    ill = (first["id"] < np.where(first["area"] == "north", 8, 40)) | (first["state"] == 1)
    rows = pd.concat([first, first.assign(age=72, state=ill.astype(int))])
    options = {"death": None, "interval": "ignore", "ages": (70, 70)}
    cell = {"from_": "0", "to": "1"}
    apart = fit(rows, group="area", formula="1", **options)
    assert pick(apart.transitions, "probability", **cell) == pytest.approx([4 / 39, 20 / 39])
    assert warns(apart, "gaps of 2.0 years") and warns(apart, "nobody who is male, north")
    fixed = fit(rows, formula="area", at="area=south", **options)
    assert pick(fixed.transitions, "probability", **cell) == pytest.approx(20 / 39)


def test_a_gap_between_whole_years_is_interpolated():
    persons = pd.DataFrame({"id": range(1000), "sex": "F", "age": 70.0, "state": [0] * 999 + [1]})
    later = persons.assign(age=71.5, state=[1] * 145 + [0] * 854 + [1])
    found = fit(pd.concat([persons, later]), death=None, formula="1")
    stay = pick(found.transitions, "probability", age=70, from_="0", to="0")
    assert (stay + stay**2) / 2 == pytest.approx(854 / 999)


@pytest.mark.long
def test_covariates_are_averaged_and_groups_are_kept(panel):
    rows = panel.assign(group=np.where(panel["id"] % 4 == 0, "north", "south"))
    options = {"formula": "age + sex + group", "interval": "ignore"}
    averaged, apart = fit(rows, **options), fit(rows, **options, group="group")
    cell = {"sex": "male", "age": 75, "from_": "1", "to": "2"}
    each = pick(apart.transitions, "probability", **cell)
    assert each.min() < pick(averaged.transitions, "probability", **cell) < each.max()
    fixed = fit(rows, **options, at="group=south")
    assert pick(fixed.transitions, "probability", **cell) == pytest.approx(each[1])
    north = fit(rows, subset="group=north", interval="ignore")
    separate = fit(rows, group="group", interval="ignore")
    assert pick(separate.transitions, "probability", group="north", **cell) == pytest.approx(
        pick(north.transitions, "probability", **cell)
    )


@pytest.mark.long
def test_a_subset_of_ages_chooses_where_pairs_start(panel):
    pairs = panel[panel.duplicated("id", keep="last")]
    assert fit(panel, subset=["age<=75", "sex!=male"]).fits["pairs"].item() == len(
        pairs.query("age <= 75 and sex == 'female'")
    )


def test_ages_outside_the_data_do_not_follow_the_polynomial(panel):
    found = fit(panel, formula="age + age**2 + age**3 + age**4", ages=(20, 120))
    dying = pick(found.transitions, "probability", sex="male", from_="2", to="dead")
    odds = np.log(dying / pick(found.transitions, "probability", sex="male", from_="2", to="2"))
    assert len(found.coefficients) == 7 * 5
    np.testing.assert_allclose(np.diff(odds[31:40], 2), 0, atol=1e-9)
    np.testing.assert_allclose(np.diff([odds[:30], odds[-30:]])[:, -10:], 0, atol=1e-9)


def test_a_fit_that_did_not_converge_says_so_and_names_the_move(panel, monkeypatch):
    monkeypatch.setattr(fitting, "MOST_ITERATIONS", 1)
    found = fit(panel)
    assert not found.fits["converged"].item()
    assert any("did not converge, least of all from " in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "age + contry"}, "has no column 'contry'"),
        ({"formula": "age + __import__('os').getpid()"}, "may use arithmetic"),
        ({"formula": "age +"}, "formula 'age \\+'"),
        ({"death": 9}, "no state is '9'"),
        ({"states": [0, 1]}, "the state '2' is not in states"),
        ({"subset": "sex=woman"}, "no row has 'woman'"),
        ({"subset": "sex"}, "write it as"),
        ({"id": "person"}, "has no column 'person'"),
        ({"id": ""}, "name the column of persons"),
        ({"states": "0=all,1,2"}, "which the expectancies use"),
        ({"ages": "90-60"}, "give the first and the last"),
        ({"interval": "ignore", "steps": "continuous"}, "needs the real gaps"),
        ({"interval": "yearly"}, "annual"),
        ({"state": "age", "death": None}, "give from 2 to 16"),
    ],
)
def test_wrong_options_are_refused(panel, options, message):
    with pytest.raises(microsim.InputError, match=message):
        fit(panel, **options)
