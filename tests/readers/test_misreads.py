"""Tables that could be read into plausible but wrong results."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.panels.yearly_panels import simulate
from tests.helpers.studies import SEXES, expected_of, pick, table, toy


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text.replace(" / ", "\n"))
        return tmp_path / "table.csv"

    return write


@pytest.mark.long
def test_a_higher_first_age_takes_the_survivors_of_the_entrants(france, tmp_path):
    ages = france.stocks_by_age.query("scenario == 'baseline' and age >= 65")
    for study in ("france", microsim.init(tmp_path / "mine")):
        run = expected_of(study, study__first_age=65)
        np.testing.assert_allclose(
            pick(run.stocks, scenario="baseline", sex="all", state="all"),
            ages.groupby("year")["expected"].sum(),
        )


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("Life table: survivors per 100,000 births / sex,age,qx / F,60,0.005", "mortality", 0.005),
        ("Mortality with 95% confidence / sex,age,qx / F,60,0.005", "mortality", 0.005),
        ("Quotients per 10,000 / sex,age,qx / F,60,50", "mortality", 0.005),
        ("Survey with 72% response / sex,age,share / F,60,0.1", "prevalence", 0.1),
        ("Population of Thousand Oaks / year,sex,age,pop / 2015,F,60,12", "population", 12),
        ("year,sex,age,unit,value / 2015,F,60,THS,12", "population", 12_000),
        (
            "year,sex,age,pop / 2015,F,60,12 / 2015,F,61,12 / Figures in thousands",
            "population",
            12_000,
        ),
    ],
)
def test_a_unit_is_taken_from_words_only_where_they_mean_one(text, kind, value, file):
    assert microsim.read(file(text), kind).iloc[0, -1] == value


def test_a_column_that_names_the_measure_is_believed(file):
    assert "mx" in microsim.read(file("sex,age,measure,value / F,60,mx,0.01"), "mortality")


@pytest.mark.parametrize("year", ["end 2014", "end of 2014", "June 2015"])
def test_a_date_that_is_not_1_january_is_refused(year, file):
    with pytest.raises(microsim.InputError, match="is not understood"):
        microsim.read(file(f"year,sex,age,pop / 2013,F,60,5 / {year},F,60,5"), "population")


@pytest.mark.parametrize("q", [0.0, 0.99])
def test_mortality_that_is_not_human_gets_a_warning(q):
    mortality = table(sex=SEXES, age=range(60, 111), q=lambda t: q)
    found = microsim.check(
        {"scenarios": {"a": {}}},
        overrides={"inputs.mortality": mortality, "inputs.mortality_age": "exact"},
    )
    assert found.query("item == 'warning'")["detail"].str.contains("gives a life expectancy").any()


def test_one_of_two_states_is_read_as_the_one_that_is_named():
    shares = table(sex=SEXES, age=["80+"], state=["s0"], share=lambda t: 0.9)
    stocks = pick(expected_of(toy(2, inputs={"prevalence": shares})).stocks, year=2020, sex="all")
    assert stocks[0] / stocks[-1] == pytest.approx(0.9)
    with pytest.raises(microsim.InputError, match="has states in health"):
        expected_of(toy(2, inputs={"prevalence": shares.rename(columns={"state": "health"})}))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            "age,mx,prevalence / 65-74,12,.2 / 75+,70,.4",
            {"unit": "per 1000"},
            "unit could be that of mx, prevalence",
        ),
        (
            "age,mx,prevalence,institutions / 65-74,.01,20,.3 / 75+,.1,40,.9",
            {},
            "institutions could be a proportion",
        ),
        ("age,lx,Lx,prevalence / 65-74,1,940000,.2 / 75+,.88,730000,.4", {}, "Lx is not the years"),
        ("age,mx,prevalence / 65-79,.03,.2 / 80-94,.15,.3 / 95+,.35,.4", {}, "leaves no survivor"),
        (
            "sex,age,mx,prevalence / F,65-84,.03,.2 / F,85+,.2,.4 / M,65-84,.04,.2",
            {},
            "male, ages over 84 are missing",
        ),
    ],
)
def test_life_tables_that_cannot_be_right_are_refused(text, keys, message, file):
    with pytest.raises(microsim.InputError, match=message):
        microsim.sullivan({"file": file(text), **keys})


def test_each_column_may_have_its_unit_and_data_is_never_taken_for_a_note(file):
    text = "region,age,mx,prevalence / North,65+,100,.4 / End of life,65+,500,.9"
    found = microsim.sullivan({"file": file(text), "unit": {"mx": "per 1000"}}).expectancies
    assert found["dfle"].tolist() == pytest.approx([6, 0.2])


@pytest.mark.parametrize("corner", ["", "from"])
def test_a_bare_matrix_is_read(corner, file):
    years = microsim.multistate(file(f"{corner},1,2,dead / 1,.5,.25,.25 / 2,0,.5,.5")).expectancies[
        "years"
    ]
    assert years.tolist() == pytest.approx([1.5, 1, 0, 1.5])


def test_death_under_another_name_gets_a_warning(file):
    found = microsim.multistate(file("age,from,1,2 / 65-99,1,.8,.2 / 65-99,2,0,1"))
    assert "Nobody leaves '2'" in found.warnings[0]
    assert any(
        "No row follows '3'" in warning for warning in microsim.estimate(simulate(200, 0)).warnings
    )


def test_dates_must_agree_with_ages():
    panel = simulate(300, 0, gaps=(2, 2))
    panel["wave"] = panel.groupby("id").cumcount()
    with pytest.raises(
        microsim.InputError, match=r"dates are 1\.00 apart on average, and its ages 2\.00"
    ):
        microsim.estimate(panel, death=3, time="wave")
    dated = panel.assign(day=pd.to_datetime((2001 + 2 * panel["wave"]).astype(str), format="%Y"))
    fits = [
        microsim.estimate(dated, death=3, time=time, ages="60-100", states="0,1,2")
        for time in ("day", None)
    ]
    pd.testing.assert_frame_equal(fits[0].transitions, fits[1].transitions)


@pytest.mark.long
def test_known_beneficiaries_are_those_of_their_sex_and_fewer_than_everyone():
    known = pd.DataFrame({"year": [2010], "sex": "F", "age": "60+", "known": 60_000})
    run = microsim.run(
        "belgium", overrides={"inputs.beneficiaries": known}, scenarios="constant", replications=0
    )
    assert pick(run.dependants, "corrected", year=2010, sex="female", ages="60+") == pytest.approx(
        60_000
    )
    with pytest.raises(microsim.InputError, match="more beneficiaries than there are people"):
        microsim.run("belgium", overrides={"inputs.beneficiaries": known.assign(known=9e6)})


@pytest.mark.parametrize("mark", ["utf-8", "utf-8-sig"])
def test_a_file_joined_from_two_encodings_is_refused(mark, tmp_path):
    first, second = "sex,age,state,share\nF,60,sévère,0.1\n", "F,61,sévère,0.2\n"
    (tmp_path / "joined.csv").write_bytes(first.encode(mark) + second.encode("cp1252"))
    with pytest.raises(microsim.InputError, match="line 3: is not UTF-8, as other parts"):
        microsim.read(tmp_path / "joined.csv", "prevalence")


def test_french_quotes_in_windows_text_are_not_taken_for_utf_8(tmp_path):
    text = "Enquête «\xa0Santé\xa0»\nsex,age,state,share\nF,60,sévère,0.1\n"
    (tmp_path / "windows.csv").write_bytes(text.encode("cp1252"))
    assert microsim.read(tmp_path / "windows.csv", "prevalence")["state"].tolist() == ["sévère"]


def test_an_accent_is_one_label_whether_composed_or_not():
    spellings = ["s\u00e9v\u00e8re", "se\u0301ve\u0300re"]
    shares = pd.DataFrame({"sex": "F", "age": [60, 61], "state": spellings, "share": 0.1})
    assert {*microsim.read(shares, "prevalence")["state"]} == {spellings[0]}


def test_a_column_of_words_beside_states_is_not_a_state(file):
    wide = file("age,from,well,dead,area / 60,well,0.9,0.1,North / 60,well,0.8,0.2,South")
    with pytest.raises(microsim.InputError, match="They differ in area"):
        microsim.read(wide, "transitions", sex="female")
    moves = microsim.read(wide, "transitions", sex="female", where={"area": "South"})
    assert dict(zip(moves["to"], moves["probability"], strict=True)) == {"well": 0.8, "dead": 0.2}


@pytest.mark.long
def test_a_subset_finds_its_label_however_the_accent_is_typed():
    panel = simulate(200, 0)
    panel["town"] = np.where(panel["id"] % 2, "Lie\u0300ge", "Namur")
    options = {"death": 3, "states": "0,1,2", "interval": "ignore"}
    alone = microsim.estimate(panel[panel["town"] != "Namur"], **options)
    for town in ("Lie\u0300ge", "Li\u00e8ge"):
        chosen = microsim.estimate(panel, subset=f"town={town}", **options)
        pd.testing.assert_frame_equal(chosen.transitions, alone.transitions)
