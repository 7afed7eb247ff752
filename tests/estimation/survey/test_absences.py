"""The rows that `classify` adds for deaths and missed interviews."""

import pytest

import microsim
from tests.helpers.panels.panel_fits import warns
from tests.helpers.panels.written_panels import table

MAPPING = {
    "id": "id",
    "sex": "sex",
    "age": "age{wave}",
    "items": dict.fromkeys(("rosow", "iadl", "adl"), "adl{wave}"),
    "deaths": {"column": "status{wave}", "dead": 5, "age": "died"},
}
# Status 1 is an interview, 4 is alive without one, 5 is dead and 9 is lost.
SURVEY = table(
    "a,60,0,1,61,0,1,64,1,1, b,70,0,1,,,4,74,0,1, c,80,1,1,,,5,,,5,80 d,65,0,1,66,,9,,,9,",
    "id,age1,adl1,status1,age2,adl2,status2,age3,adl3,status3,died",
)


def test_the_absent_get_the_age_that_the_wave_would_have_given():
    made = microsim.classify(SURVEY, mapping=MAPPING)
    assert made.panel[["id", "wave", "age", "state"]].to_numpy().tolist()[3:] == [
        ["b", 1, 70, "autonomous"],
        ["b", 2, 71, "undetermined"],
        ["b", 3, 74, "autonomous"],
        ["c", 1, 80, "high"],
        ["c", 2, 81, "dead"],
        ["d", 1, 65, "autonomous"],
    ]
    assert made.panel["death_age"].dropna().tolist() == [80]
    assert warns(made, "4 for alive; 9 for lost")


def test_dates_are_the_middles_of_months_and_move_on_like_ages():
    survey = SURVEY.assign(year1=2000, month1=3, year2=2002, month2=None, year3=2004, month3=12)
    mapping = MAPPING | {"year": "year{wave}", "month": "month{wave}"}
    rows = microsim.classify(survey, mapping=mapping).panel.set_index(["id", "wave"])
    times = 2000 + 2.5 / 12, 2002.5, 2004 + 11.5 / 12
    assert rows.loc["a", "interview_time"].tolist() == pytest.approx(times)
    assert rows.loc[("c", 2), ["age", "interview_time"]].tolist() == pytest.approx(
        [82.29, times[0] + 2.29]
    )


@pytest.mark.parametrize(
    ("part", "code"), [("month", 99), ("month", 0), ("year", 9999), ("year", -9), ("year", 1e308)]
)
def test_a_code_for_an_unknown_date_is_not_taken_for_one(part, code):
    survey = SURVEY.assign(year1=2000, month1=3, year2=2002.0, month2=3.0, year3=2004, month3=3)
    survey.loc[survey["id"] == "a", f"{part}2"] = code
    mapping = MAPPING | {"year": "year{wave}", "month": "month{wave}"}
    with pytest.raises(microsim.InputError, match=f"{part}2 is not a {part}.*answers.missing"):
        microsim.classify(survey, mapping=mapping)


def test_a_month_that_is_listed_as_missing_gives_the_middle_of_the_year():
    survey = SURVEY.assign(year1=2000, month1=99, year2=2002, month2=3, year3=2004, month3=3)
    mapping = MAPPING | {"year": "year{wave}", "month": "month{wave}"}
    answers = {"limited": [1], "able": [0], "missing": [99]}
    panel = microsim.classify(survey, mapping=mapping | {"answers": answers}).panel
    assert set(panel["interview_time"][panel["wave"] == 1]) == {2000.5}


def test_waves_that_share_nobody_are_taken_to_be_two_years_apart():
    survey = SURVEY[SURVEY["id"] == "c"].assign(status2=4)
    assert microsim.classify(survey, mapping=MAPPING).panel["age"].tolist() == [80, 82, 84]


@pytest.mark.parametrize(
    ("survey", "keep", "message"),
    [
        (SURVEY.assign(id="a"), (), "row 3: has person a again"),
        (SURVEY.drop(columns=["adl1", "adl2", "adl3"]), (), "has no column 'adl1'"),
        (SURVEY, "town", "has no column 'town'"),
    ],
)
def test_a_survey_that_does_not_fit_its_mapping_is_refused(survey, keep, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.classify(survey, mapping=MAPPING, keep=keep)


def test_a_line_with_only_a_byte_order_mark_is_refused_by_its_row(tmp_path):
    (tmp_path / "survey.csv").write_text(SURVEY.to_csv(index=False) + "\ufeff\n", "utf-8")
    with pytest.raises(microsim.InputError, match="row 6"):
        microsim.classify(tmp_path / "survey.csv", mapping=MAPPING)
