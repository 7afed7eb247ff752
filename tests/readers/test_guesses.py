"""Tables on which a guess once went wrong. Each gives its right value, or asks."""

from pathlib import Path

import pytest

import microsim
from microsim.keys.source import Source
from microsim.readers.schemas import GROUPS, MORTALITY, POPULATION, PREVALENCE, TRANSITIONS
from microsim.readers.tidy.unused import refuse_keys_of_other_tables
from microsim.study.inputs.beneficiaries import TOTALS
from tests.helpers.studies import disabled_in, expected_of, pick, table, warned
from tests.helpers.tables.small_sheets import read_with_warnings, saved
from tests.helpers.tables.tidy_tables import refused

CASES = Path(__file__).parents[1] / "cases" / "guesses"
HELPED = {"where": {"Measure": "Residents needing help"}}
PERCENT_HELPED = {"where": {"Measure": "Residents needing help as a percentage"}}


@pytest.mark.parametrize(
    ("name", "keys", "column", "value"),
    [
        ("counts-in-thousands.csv", {}, "count", 62_700),
        ("counts-proposed-by-refusal.csv", HELPED, "count", 17),
        ("counts-proposed-by-refusal.csv", PERCENT_HELPED, "share", 0.34),
        ("category-named-total.csv", {"where": {"condition": "Dementia"}}, "share", 0.15),
        ("rate-per-100000.csv", {"where": {"metric": "Rate"}, "unit": "per 100000"}, "share", 0.15),
        ("counts-of-disabled.csv", {}, "count", 0.15 * 190_000),
        ("count-and-share-under-one-header.csv", {"year": 2020}, "share", 0.15),
        ("rate-beside-number-and-population.csv", {}, "share", 0.15),
        ("rate-beside-number-and-population.csv", {"measure": "count"}, "count", 28_500),
        ("ages-in-single-quotes.csv", {}, "share", 0.15),
        ("rates-by-hypothesis.csv", {"where": {"header 2": "low assumption"}}, "share", 0.135),
        ("rates-by-hypothesis.csv", {"where": {"header 2": "high assumption"}}, "share", 0.18),
        ("december-prevalence.xlsx", {"year": 2023}, "share", 0.15),
    ],
)
def test_women_of_80(name, keys, column, value):
    read = microsim.read(CASES / name, "prevalence", **keys)
    assert {"share", "count"}.intersection(read) == {column}
    assert pick(read, column, sex="female", age=80) == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("counts-proposed-by-refusal.csv", "prevalence", 'Measure = "Residents needing help"'),
        ("category-named-total.csv", "prevalence", 'condition = "Dementia"'),
        ("age-distribution.csv", "prevalence", "spread over age"),
        ("rates-by-hypothesis.csv", "prevalence", '"header 2" = "low assumption"'),
        ("year-dot-month.csv", "population", 'year = "2023.11"'),
    ],
)
def test_the_user_is_asked(name, kind, words):
    with refused(words):
        microsim.read(CASES / name, kind)


@pytest.mark.parametrize(
    ("name", "keys", "year", "women"),
    [
        ("no-dot-is-female.csv", {}, 2022, 1_809_166),
        ("stray-zeros.csv", {}, 2022, 1_807_900),
        ("year-dot-month.csv", {"where": {"year": "2023.12"}}, 2024, 1_791_266),
    ],
)
def test_women_in_a_population(name, keys, year, women):
    read = microsim.read(CASES / name, "population", **keys)
    assert pick(read, "population", sex="female", year=year).sum() == women


def test_mortality():
    rates = microsim.read(CASES / "deaths-and-pops.csv", "mortality")
    assert pick(rates, "mx", sex="female", age=80) == pytest.approx(0.06)
    flagged = microsim.read(CASES / "flag-columns.csv", "mortality")
    assert pick(flagged, "q", sex="female", age=80) == pytest.approx(0.03627, abs=5e-6)


def test_december_is_the_next_years(tmp_path):
    for name, years in (
        ("december-prevalence.xlsx", {2022, 2023}),
        ("prevalence-december.csv", {2020, 2024}),
    ):
        assert set(microsim.read(CASES / name, "prevalence")["year"]) == years
    moves = saved(tmp_path / "t", "year;sex;from;to;probability|2019-12-31;F;a;a;1")
    assert read_with_warnings(moves, TRANSITIONS)[0]["year"].tolist() == [2020]


def french(year, states=("none", "dependent"), **inputs):
    keys = {"first_year": year, "last_year": year, "states": states, "disabled": states[1:]}
    inputs = {"demography": "france-2021", "prevalence": CASES / "one-named-column.csv"} | inputs
    return {"study": keys, "inputs": inputs, "scenarios": {"a": {}}}


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("name", "states", "ages", "first_state"),
    [
        ("one-named-column.csv", ("none", "dependent"), (80, 84), 0.85),
        ("states-without-the-healthy.csv", ("none", "at home", "in a care home"), (80, 84), 0.85),
        ("nested-rows.csv", ("none", "dependent"), (75, 110), 0.55),
    ],
)
def test_the_first_state_is_the_rest(name, states, ages, first_state):
    study = french(2020, states, prevalence=CASES / name)
    stocks = expected_of(study, study__first_age=65).stocks_by_age
    women = stocks[(stocks["sex"] == "female") & stocks["age"].between(*ages)]
    assert pick(women, state="none").sum() / women["expected"].sum() == pytest.approx(first_state)


@pytest.mark.long
def test_a_yearly_average_and_a_date_in_june_are_of_mid_year():
    def women(year, **source):
        stocks = expected_of(french(year, population=source)).stocks_by_age
        return stocks.query("sex == 'female' and age >= 65")["expected"].sum()

    average = CASES / "average-population.csv"
    assert women(2022, file=average, mid_year=False) == pytest.approx(1_373_602, abs=5)
    assert women(2022, file=average) == women(2022, file=average, mid_year=True)
    assert women(2022, file=average) == pytest.approx(1_355_725, rel=0.005)
    bulletin = CASES / "release-date-over-table-date.csv"
    assert set(microsim.read(bulletin, "population")["year"]) == {2022}
    assert women(2022, file=bulletin) == women(2022, file=bulletin, mid_year=True)
    assert women(2022, file=bulletin) < women(2022, file=bulletin, mid_year=False)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("study", "name"),
    [
        ("regions", "recipients-header.csv"),
        ("regions", "recipients-no-overseas.csv"),
        ("codes", "codes-count-first.csv"),
    ],
)
def test_every_recipient_is_counted_once(study, name):
    results = expected_of(CASES / f"{study}.toml", inputs__beneficiaries=CASES / name)
    assert disabled_in(results, "a", year=2024) == pytest.approx(1_300_000)


def test_a_count_that_is_not_there_is_named():
    with refused("'nd' is not a number"):
        read_with_warnings(CASES / "codes-nd.csv", TOTALS)
    assert "has a dash" in read_with_warnings(CASES / "recipients-dash.csv", TOTALS)[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("rates", "whole"),
    [
        ({"file": "rates-points.csv", "decimal": ","}, {"file": "gdp-millions.csv"}),
        ({"file": "rates-thousands.csv"}, {"file": "gdp-bn.csv"}),
        ({"file": "rates-month.csv"}, {"file": "gdp-bare.csv", "unit": "millions"}),
        ({"file": "rates-bare.csv", "unit": "thousands"}, {"file": "gdp-fiscal.csv"}),
        ({"file": "rates-euro.csv"}, {"file": "gdp-millions.csv"}),
    ],
)
def test_spending_and_its_share(rates, whole, monkeypatch):
    monkeypatch.chdir(CASES)
    results = expected_of(
        "spending.toml", amounts__spending__table=rates, amounts__spending__share_of=whole
    )
    assert pick(results.amounts, year=2024, measure="total") == pytest.approx(14.8e9, rel=0.005)
    gdp = 2.1e12 if "fiscal" in whole["file"] else 14.8e9 / 0.0064
    assert pick(results.amounts, year=2024, measure="share") == pytest.approx(
        14.8e9 / gdp, rel=0.01
    )
    assert not warned(results, "share_of")


@pytest.mark.long
def test_a_doubtful_rate_is_refused_and_a_saving_is_read():
    study = CASES / "spending.toml"
    with refused("decimal or a thousands mark"):
        expected_of(study, amounts__spending__table=CASES / "rates-points.csv")
    results = expected_of(study, amounts__spending__table=CASES / "rates-saving.csv")
    rates = dict(line.split(",") for line in (CASES / "rates-saving.csv").read_text().split()[1:])
    persons = {state: pick(results.stocks, year=2024, sex="all", state=state) for state in rates}
    assert min(map(float, rates.values())) < 0
    assert pick(results.amounts, year=2024) == pytest.approx(
        sum(float(rate) * persons[state] for state, rate in rates.items())
    )


SHARES = "age;men;women|60-79;0.1;0.2|80+;0.3;0.4"


@pytest.mark.parametrize(
    ("text", "schema", "name", "column", "last", "words"),
    [
        ("age;Men;Women|60+;4;5", PREVALENCE, "t", "share", 0.05, "by the size"),
        ("Number of users|age;Men;Women|60+;4;5", PREVALENCE, "t", "count", 5, "title says"),
        ("age;Men;Women|60+;4000;5000", PREVALENCE, "t", "count", 5000, "by their size"),
        ("sex;age;Number|F;60+;5", PREVALENCE, "t", "count", 5, ""),
        ("sex;age;No.|F;60+;5", PREVALENCE, "t", "count", 5, ""),
        ("sex;age;Number|F;60+;5.5", PREVALENCE, "t", "count", 5.5, "has fractions"),
        ("Per cent|sex;age;Number|F;60+;5", PREVALENCE, "t", "count", 5, ""),
        ("sex;age;Number per 1,000|F;60+;50", PREVALENCE, "t", "share", 0.05, ""),
        ("sex;age;unit;value|F;60+;persons;5", PREVALENCE, "t", "count", 5, ""),
        ("sex;age;Personen (x 1 000)|F;60+;5", PREVALENCE, "t", "count", 5000, ""),
        ("sex;age;Anzahl (1000)|F;60+;5", PREVALENCE, "t", "count", 5000, ""),
        ("sex;age;Tasso x 1000|F;60+;50", PREVALENCE, "t", "share", 0.05, ""),
        ("To the nearest thousand|sex;age;count|F;60+;5000", PREVALENCE, "t", "count", 5000, ""),
        ("sex;age;count|여자;65세미만;5|남자;65세이상;7", PREVALENCE, "t", "age", 65, ""),
        ("sex;age;count|F;unter 60;5|F;70+;6|F;60-70;7", PREVALENCE, "t", "age_end", 69, ""),
        (
            "Education|Gads;sex;age;n|2015;F;60+;7|2020;F;60+;8",
            PREVALENCE,
            "t",
            "year",
            2020,
            "",
        ),
        ("sex;age;count;RSE (%);% of total|F;60+;500;3;40", PREVALENCE, "t", "count", 500, ""),
        ("sex;age;count;population|F;60+;500;9000", PREVALENCE, "t", "count", 500, "of its own"),
        ("sex;age;Rate per 100 thousand|F;60+;50", PREVALENCE, "t", "share", 0.0005, ""),
        ("sex;age;Prevalence per million|F;60+;5000", PREVALENCE, "t", "share", 0.005, ""),
        ("sex;age;Number (x100)|F;60+;5", PREVALENCE, "t", "count", 500, ""),
        ("sex;age;count (10 000 persons)|F;60+;5", PREVALENCE, "t", "count", 50_000, ""),
        ("sex;age;count (ten thousands)|F;60+;5", PREVALENCE, "t", "count", 50_000, ""),
        ("sex;age;Limited in a number of ways|F;60+;5", PREVALENCE, "t", "share", 0.05, "size"),
        ("Of 12 thousand persons|age;M;F|60+;2;2.5", PREVALENCE, "t", "share", 0.025, "size"),
        ("year;sex;age;Number at 31.12.|2020;F;60+;7", PREVALENCE, "t", "year", 2021, "header"),
        ("Year ending 31 December|year;age;M;F|2020;60+;0;0", PREVALENCE, "t", "year", 2020, ""),
        ("In thousands|sex;age;count|F;60+;5", PREVALENCE, "t", "count", 5000, "is multiplied"),
        ("group;duration;known|a;0;7", TOTALS, "t", "known", 7, "cannot be by duration"),
        ("age;share|60+;0.1", PREVALENCE, "women.csv", "sex", "female", "file's name"),
        ("Women|age;share|60+;0.1", PREVALENCE, "t", "sex", "female", "from the title"),
        ("age;share|60+;0.1", PREVALENCE, "man-years.csv", "sex", "male", "has no sex"),
        ("group;known|a;7", TOTALS, "women.csv", "known", 7, "is read as of both sexes"),
        ("age;No;Férfi|60+;0.1;0.2", PREVALENCE, "t", "sex", "male", ""),
        ("Nők|year;age;population|2020;60+;70000", POPULATION, "t", "sex", "female", ""),
        ("Year end|year;sex;age;count|2020;F;60+;7", PREVALENCE, "t", "year", 2021, "end of the"),
        ("Death rates|sex;age;value|F;80;0.05", MORTALITY, "t", "mx", 0.05, "title or its name"),
        ("sex;age;cause;share|F;60+;All;0.3|F;60+;a;0.1", PREVALENCE, "t", "share", 0.3, ""),
    ],
)
def test_a_guess_gets_a_warning_and_a_label_none(tmp_path, text, schema, name, column, last, words):
    frame, warnings = read_with_warnings(saved(tmp_path / name, text), schema)
    assert frame[column].iloc[-1] == last
    assert words in warnings and bool(words) == bool(warnings)
    assert ("sex" in frame) == (schema is not TOTALS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sex;age;population|F;60+;50000", 'measure = "count"'),
        ("sex;age;Number|F;60+;0.15", "has fractions"),
        ("age;Men;Women;Total|60+;40;60;100|80+;30;70;100", "spread over sex"),
        ("sex;age;status x;count|F;60+;Total;900|F;60+;Disabled;100", "differ in status x"),
        ("sex;age;x;count|F;60+;Total;9|F;60+;Limited;1|F;60+;Not limited;8", "differ in x"),
        ("year;sex;age;count|2020-01-31;F;60+;7|2020-02-28;F;60+;8", "differ in year"),
        ("age;Men;Women|60+;4000;5000||Note: per 100,000", "too high for a share"),
        (";;Number;|sex;age;mild;severe|F;60+;5;6", "differ in header"),
        ("age;Total;Under 265;266 to 391;392 to 781;1564 to 1953|60+;9000;1;2;3;4", "few of its"),
    ],
)
def test_a_doubtful_prevalence_is_refused(tmp_path, text, words):
    with refused(words):
        microsim.read(saved(tmp_path / "t", text), "prevalence")


def test_a_spread_that_is_read_all_the_same_gets_a_warning(tmp_path, caplog):
    file = saved(tmp_path / "t", "age;Men;Women;Total|60+;40;60;100|80+;30;70;100")
    frame = microsim.read(file, "prevalence", checks="warn")
    assert sorted(frame["share"]) == pytest.approx([0.3, 0.4, 0.6, 0.7])
    assert "spread over sex" in caplog.text


def test_counts_and_shares_on_two_sheets_may_be_of_two_things(tmp_path):
    counts = "sex;age;number|F;60+;7"
    with refused('sheet = "Dementia"'):
        microsim.read(saved(tmp_path / "t", {"Dementia": counts, "Falls": SHARES}), "prevalence")


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("prevalence", {"measure": "q"}, "not among those of prevalence"),
        ("prevalence", {"mid_year": True}, "mid_year has no effect"),
        ("prevalence", {"end_of_year": True}, "has no year for end_of_year"),
        ("prevalence", {"open_age": 70}, "open_age = 70"),
        ("prevalence", {"female": "2"}, "no codes of sex"),
        ("population", {"state": "ill"}, "population is not by state"),
        ("life_expectancy", {"group": "north"}, "is not by group"),
        ("mortality", {"mid_year": True}, "mid_year has no effect"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(tmp_path, kind, keys, words):
    with refused(words):
        microsim.read(saved(tmp_path / "t", "age;share|60;0.1|61;0.2"), kind, **keys)


def test_a_key_that_is_nought_is_still_a_key():
    with refused("open_age has no effect"):
        refuse_keys_of_other_tables(Source(file="totals.csv", open_age=0), GROUPS)


def test_a_unit_that_the_cells_contradict_is_refused(tmp_path):
    file = saved(tmp_path / "t", "sex;age;value|F;60+;5%")
    for unit in ("per 1000", "thousands"):
        with refused("unit"):
            microsim.read(file, "prevalence", unit=unit)


@pytest.mark.parametrize(
    ("south", "words"),
    [
        ("south;60-79;3000|south;80+;4000", None),
        ("south;60-79;3000", "no row of area south to add for sex female, age 80+"),
        ("south;60-69;1000|south;70-79;2000|south;80+;4000", "has no row of area"),
        ("of which towns;60-79;500|of which towns;80+;900", "adds 'of which towns'"),
        ("south;60-79;3000|south;80+;4000|land;60-79;4000|land;80+;6000", "adds 'land'"),
    ],
)
def test_a_sum_loses_nobody_and_counts_nobody_twice(tmp_path, south, words):
    file = saved(tmp_path / "t", f"area;age;count|north;60-79;1000|north;80+;2000|{south}")
    keys = {"sum_over": "area", "sex": "female"}
    if words:
        with refused(words):
            microsim.read(file, "prevalence", **keys)
    else:
        assert microsim.read(file, "prevalence", **keys)["count"].tolist() == [4000, 6000]


def test_columns_of_states_are_added_up(tmp_path):
    file = saved(tmp_path / "t", "sex;age;home;institution;Total|F;60+;1000;2000;3000")
    assert microsim.read(file, "prevalence", sum_over="state")["count"].tolist() == [3000]


def test_cohorts_are_read_along_their_diagonals():
    cohorts = table(sex=["F"], birth_year=range(1920, 1962), age=range(60, 100))
    cohorts["qx"] = (cohorts["birth_year"] + cohorts["age"] - 1900) * cohorts["age"] / 1e5
    read = microsim.read(cohorts, "mortality")
    assert read.groupby("year").size().to_dict() == {2019: 40, 2020: 40, 2021: 40}
    assert pick(read, "q", year=2020, age=80) == pytest.approx(120 * 80 / 1e5)


def test_nobody_is_lost_above_open_age_and_survivors_never_rise(tmp_path):
    with refused("is over open_age = 70"):
        file = saved(tmp_path / "t", "sex;age;count|F;70-79;5|F;80+;6")
        microsim.read(file, "prevalence", open_age=70)
    with refused("they rise with age"):
        microsim.read(saved(tmp_path / "t", "sex;age;lx|F;70;5|F;71;6|F;72;7"), "mortality")
