"""Counts of disabled people as a study's prevalence, and the figures that check any input."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from tests.helpers.studies import SEXES, expected_of, from_prevalence, pick, table, toy, warned
from tests.helpers.tables.small_sheets import saved
from tests.helpers.tables.tidy_tables import refused

AGES = {"65-74": (65, 74), "75+": (75, 85)}


def counts(**labels):
    labels = {"sex": SEXES, "age": list(AGES), "state": ["s1", "s2"]} | labels
    labels = {name: values for name, values in labels.items() if values}
    return table(**labels, count=lambda t: 900 + 10 * t.index + 4000 * (t["age"] == "75+"))


def study_of(prevalence, states=3, **sections):
    study = from_prevalence((0.1,) * (states - 1), years=(2020, 2022), **sections)
    study["inputs"]["prevalence"] = prevalence
    return study


def persons(results, ages, year=2020, **labels):
    stocks = results.stocks_by_age
    return pick(stocks[stocks["age"].between(*AGES[ages])], year=year, **labels).sum()


def population(study, year, ages, sex="female"):
    rows = study["inputs"]["population"]
    return pick(rows[rows["age"].between(*AGES[ages])], "population", year=year, sex=sex).sum()


@pytest.mark.parametrize("sex", [SEXES, None])
def test_the_first_year_has_the_counts(sex):
    given = counts(sex=sex)
    results = expected_of(study_of(given))
    for row in given.to_dict("records"):
        count, ages = row.pop("count"), row.pop("age")
        assert persons(results, ages, **row) == pytest.approx(count, rel=1e-9)
    assert bool(warned(results, "has no sex")) == (sex is None)


def test_each_group_has_its_own_counts():
    groups = ["north", "south"]
    given = counts(group=groups)
    study = study_of(given, study={"groups": groups})
    study["inputs"]["groups"] = pd.DataFrame({"group": groups, "share": [0.7, 0.3]})
    stocks = expected_of(study).tables["stocks_by_group"]
    for group, rows in given.groupby("group"):
        found = pick(stocks, group=group, year=2020, sex="all", state="disabled")
        assert found == pytest.approx(rows["count"].sum(), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({"year": 2021}, [2021]),
        ({"year": 2020, "end_of_year": True}, [2021]),
        ({"year": 2020, "mid_year": True}, [2020, 2021]),
    ],
)
def test_counts_are_divided_by_the_population_of_their_date(keys, years):
    study = study_of({"file": counts(), **keys})
    rows = study["inputs"]["population"]
    rows["population"] *= 1.05 ** (rows["year"] - 2020)
    results = expected_of(study, study__first_year=2022)
    share = persons(results, "75+", 2022, sex="female", state="s1") / population(study, 2022, "75+")
    count = pick(counts(), "count", sex="female", age="75+", state="s1")
    assert share == pytest.approx(count / np.mean([population(study, x, "75+") for x in years]))
    assert warned(results, "is taken for 2022")


def test_the_counts_of_each_earlier_year_have_that_years_population():
    given = counts(year=[2020, 2021, 2022])
    study = study_of(given)
    rows = study["inputs"]["population"]
    rows["population"] *= 1.05 ** (rows["year"] - 2020)
    sections = open_study(study, {"study.first_year": 2022}).cross_sections
    assert list(sections.by_year) == [2020, 2021, 2022]
    for year, section in sections.by_year.items():
        share = pick(section.frame, "share", sex="female", age=65, state="s1")
        count = pick(given, "count", year=year, sex="female", age="65-74", state="s1")
        assert share == pytest.approx(count / population(study, year, "65-74"))


def test_the_year_of_a_title_dates_the_counts_and_that_of_a_name_only_warns(tmp_path):
    text = "age;Men;Women|65-74;2000;2000|75+;5000;6000"
    titled = saved(tmp_path / "t", f"Number of users at 31 December 2020|{text}")
    assert warned(expected_of(study_of(titled, 2)), "is that of 2021")
    results = expected_of(study_of(saved(tmp_path / "users-2021.csv", text), 2))
    assert warned(results, "is taken for 2020, though its file's name speaks of 2021")
    assert persons(results, "75+", sex="female", state="s1") == pytest.approx(6000)


@pytest.mark.parametrize(
    ("part", "words"), [(1, None), (0.95, "takes up the gap"), (0.01, "only its shares")]
)
def test_counts_of_every_state(part, words):
    study = study_of(None, 2)
    given = table(sex=SEXES, age=list(AGES), state=["s0", "s1"])
    everyone = [population(study, 2020, row.age, row.sex) for row in given.itertuples()]
    given["count"] = part * np.where(given["state"] == "s1", 0.2, 0.8) * everyone
    study["inputs"]["prevalence"] = {"file": given, "unit": "persons"}
    results = expected_of(study)
    share = persons(results, "75+", sex="female", state="s1") / population(study, 2020, "75+")
    assert share == pytest.approx(0.2 * (part if part > 0.9 else 1))
    assert warned(results, words) if words else not warned(results, "where the population has")


@pytest.mark.parametrize(
    ("prevalence", "words"),
    [
        ({"file": counts(), "year": 2010}, "has counts of 2010, and the study has no population"),
        ({"file": counts(), "unit": "thousands"}, "where the population of 2020 has"),
        (counts(age=["55-74", "75+"]), "ages that the population of 2020 lacks"),
        (counts().iloc[1:], "lacks a state that other ages have"),
        (counts(state=["s1"]), "has no share of 's2'"),
        (counts().replace(900, np.nan), "the count is empty"),
    ],
)
def test_counts_that_cannot_be_used(prevalence, words):
    with refused(words):
        expected_of(study_of(prevalence))


def test_degrees_are_added_up_on_request():
    degrees = counts(state=["light", "heavy"])
    with refused('sum_over = "state"'):
        expected_of(study_of(degrees, 2))
    results = expected_of(study_of({"file": degrees, "sum_over": "state"}, 2))
    assert pick(results.stocks, year=2020, sex="all", state="s1") == pytest.approx(
        degrees["count"].sum()
    )
    shares = degrees.assign(share=0.1).drop(columns="count")
    assert set(microsim.read(shares, "prevalence", sum_over="state")["share"]) == {0.2}


@pytest.mark.parametrize(
    ("header", "keys", "disabled"),
    [("Needs help", {}, 0.3), ("Not limited", {}, 0.7), ("Not walking", {"state": "s1"}, 0.3)],
)
def test_one_column_of_any_name_serves_two_states(header, keys, disabled):
    file = table(sex=SEXES, age=list(AGES)).assign(**{header: 0.3})
    study = study_of({"file": file, **keys}, 2)
    results = expected_of(study)
    found = persons(results, "75+", sex="female", state="s1")
    assert found == pytest.approx(disabled * population(study, 2020, "75+"))
    assert bool(warned(results, header)) == (not keys)


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ([0.05, 0.1, 0.2, 0.4], None),
        ([0.1, 0.2, 0.3, 0.4], "adds up to 100% over ages"),
        ([0.7, 0.6, 0.5, 0.4], "falls with age"),
        ([0.0001, 0.0002, 0.0004, 0.0008], "Check its unit"),
        ([0.85, 0.9, 0.9, 0.9], "Check its unit"),
    ],
)
def test_an_implausible_prevalence_gets_a_warning(shares, words):
    given = table(sex=SEXES, age=["65-69", "70-74", "75-79", "80+"]).assign(share=shares * 2)
    found = warned(expected_of(study_of(given, 2)), "prevalence ")
    found = [text for text in found if text.startswith("prevalence")]
    assert [words in text for text in found] == ([True] if words else [])


def test_check_gives_a_figure_for_every_input():
    moves = [{"from": "s0", "to": "s1", "amount": 500}]
    rates = pd.DataFrame({"state": ["s2"], "amount": [100]})
    whole = pd.DataFrame({"year": [2020, 2021], "amount": [1e9, 1e9]})
    care = {"table": rates, "per_move": moves, "share_of": whole, "unit": "euros"}
    amounts = {"care": care, "beds": {"per_state": {"s1": 1}}}
    study = toy(years=(2020, 2021), ages=(60, 85), amounts=amounts)
    findings, run = microsim.check(study), expected_of(study)
    gives = findings[findings["item"] == "gives"].set_index("input")["detail"]
    assert set(findings["input"]) - set(gives.index) == {"study", "warnings"}

    old = run.stocks_by_age.query("year == 2020 and age >= 65")
    disabled = old.query("state != 's0'")["expected"].sum()
    share = 100 * disabled / old["expected"].sum()
    assert (
        gives["prevalence"] == f"disabled at 65 and over in 2020: {disabled:,.0f}, or {share:.3g}%"
    )
    total = pick(run.amounts, year=2020, amount="care", measure="total")
    assert gives["amounts.care.table"] == f"{total:,.0f} euros in 2020"
    assert gives["amounts.care.share_of"].endswith(f"care is {total / 1e7:.3g}%")
    assert gives["amounts.beds"] == f"{pick(run.amounts, year=2020, amount='beds'):,.0f} in 2020"
    rows = study["inputs"]["transitions"].query("age == 80 and to != 'dead'")
    stay, *onsets = pick(rows, "probability", sex="female", from_="s0")
    assert f"{100 * sum(onsets) / (stay + sum(onsets)):.3g}% female" in gives["transitions"]


def test_a_table_in_millions_is_not_converted_to_an_amounts_label():
    rates = {"file": pd.DataFrame({"state": ["s1"], "amount": [2]}), "unit": "millions"}
    study = from_prevalence(
        years=(2020, 2020), amounts={"x": {"table": rates, "unit": "€ millions"}}
    )
    assert warned(expected_of(study), "is converted to single units")


def test_each_file_has_its_own_day_and_a_closed_last_age_gets_a_warning(tmp_path):
    for name in ("now", "later"):
        counts(age=["65-74", "75-84"]).to_csv(tmp_path / name, index=False)
    later = {"file": tmp_path / "later", "year": 2021, "mid_year": True}
    results = expected_of(study_of([{"file": tmp_path / "now", "year": 2020}, later]))
    assert persons(results, "65-74", sex="female", state="s1") == pytest.approx(900, rel=1e-9)
    assert warned(results, "on top of its counts")


def test_an_open_group_is_of_all_its_ages_though_the_study_stops_sooner():
    study = study_of(counts())
    stocks = expected_of(study, study__last_age=80).stocks_by_age
    shares = stocks.query("year == 2020 and sex == 'female' and age >= 75")
    share = pick(shares, state="s1").sum() / shares["expected"].sum()
    count = pick(counts(), "count", sex="female", age="75+", state="s1")
    assert share == pytest.approx(count / population(study, 2020, "75+"))


def test_more_centenarians_than_the_population_has_are_cut_to_it():
    study = toy(2, years=(2020, 2020), ages=(90, 100))
    study["inputs"]["prevalence"] = table(sex=SEXES, age=["90-99", "100+"], count=lambda t: 5000)
    results = expected_of(study)
    assert warned(results, "is cut to that")
    oldest = pick(results.stocks_by_age, age=100, sex="female")
    assert oldest == pytest.approx([0, 9000 - 70 * 100 + 2020 % 7], abs=0.5)


def test_a_population_of_next_to_nobody_is_refused():
    study = toy()
    study["inputs"]["population"]["population"] *= 1e-310
    with refused("has nobody of the study's ages"):
        microsim.check(study)


def test_each_table_of_a_series_has_its_own_day():
    parts = [{"file": counts(), "year": 2020, "mid_year": True}, {"file": counts(), "year": 2022}]
    study = study_of(parts)
    rows = study["inputs"]["population"]
    rows["population"] *= 1.05 ** (rows["year"] - 2020)
    sections = open_study(study, None).cross_sections.by_year
    count = pick(counts(), "count", sex="female", age="65-74", state="s1")
    for year, of_years in {2020: [2020, 2021], 2022: [2022]}.items():
        share = pick(sections[year].frame, "share", sex="female", age=65, state="s1")
        divisor = np.mean([population(study, other, "65-74") for other in of_years])
        assert share == pytest.approx(count / divisor)


def test_one_table_with_two_days_of_the_year_gets_a_warning():
    study = study_of(counts(year=["2019-12-31", "2021-06-30"]))
    assert warned(expected_of(study), "has dates near 1 January and near 1 July")


def test_check_says_that_known_totals_will_correct_its_figure():
    study = study_of(counts())
    assert "corrects it" not in microsim.check(study).to_string()
    study["inputs"]["beneficiaries"] = pd.DataFrame({"known": [9000]})
    assert "before inputs.beneficiaries corrects it" in " ".join(microsim.check(study)["detail"])
