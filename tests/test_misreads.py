"""Tables that could be read into plausible but wrong results."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.studies import SEXES, expected_of, pick, table, toy
from tests.test_likelihood import simulate


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text.replace(" / ", "\n"))
        return tmp_path / "table.csv"

    return write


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
