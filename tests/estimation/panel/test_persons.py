"""A table's rows as persons: their states, ages, dates and subsets."""

import numpy as np
import pytest

from microsim import InputError
from microsim.estimation.panel.persons import OPEN
from microsim.estimation.panel.times import are_whole
from microsim.readers.notation.dates import DateError, years_of
from tests.helpers.panels.written_panels import read, table


def test_each_label_is_a_set_of_states():
    rows = table("1,70,b 1,71,a|c 1,72,undetermined 1,73,9 1,74, 1,75,8 1,76,c 1,77,Dead")
    persons, _ = read(rows, states={"a": "a", "b": "b", "c": "c"}, unknown=["9"], lost=["8"])
    assert persons.rows["possible"].tolist() == [2, 5, 7, 7, 7, 4, 0]
    assert persons.rows["state"].tolist() == [1, OPEN, OPEN, OPEN, OPEN, 2, 3]
    assert persons.rows["age"][persons.rows["state_is_blank"]].tolist() == [74]
    with pytest.raises(InputError, match="row 3: 'x' is not a state"):
        read(table("1,70,well 1,71,ill|x"))


@pytest.mark.parametrize(
    ("text", "states"),
    [
        ("1,70,10 1,71,2 1,72,1", ("1", "2", "10")),
        ("1,70,high 1,71,autonomous 1,72,low", ("autonomous", "low", "high")),
        ("1,80,x 1,81,y 2,70,z 2,71,x", ("z", "x", "y")),
    ],
)
def test_states_are_ordered_by_number_by_name_or_by_moves(text, states):
    assert read(table(text), states={})[0].states == states


def test_a_cross_section_orders_its_states_by_age():
    assert read(table("1,80,x 2,90,y 3,70,z"), states={}, id=None)[0].states == ("z", "x", "y")


@pytest.mark.parametrize("code", ["9", "98", "-1", "refused", "alive"])
def test_a_code_for_no_answer_is_not_taken_for_a_state(code):
    with pytest.raises(InputError, match=f"row 4: state is '{code}', which looks like a code"):
        read(table(f"1,70,1 1,71,2 1,72,{code}"), states={})


def test_a_nine_that_ends_a_run_of_codes_is_a_state():
    assert read(table("1,70,7 1,71,8 1,72,9"), states={})[0].states == ("7", "8", "9")


def test_whole_ages_are_completed_years_unless_said_to_be_exact():
    rows = table("1,70,well 1,72,ill 1,72.4,dead")
    assert read(rows)[0].offset == 0.5
    assert read(rows, exact_ages=True)[0].offset == 0
    assert read(rows.assign(age=rows["age"] + 0.1))[0].offset == 0
    many = table("1,70,well " * 99 + "1,70.5,ill")["age"]
    assert are_whole(many) and not are_whole(many[60:]) and not are_whole(many * np.nan)


@pytest.mark.parametrize(
    ("born", "date", "age"),
    [(1930, 2000, 70), (1930, 2000.25, 69.75), (1930.25, 2000, 70.25), (1930.25, 2000.5, 70.25)],
)
def test_a_whole_year_of_birth_or_of_interview_stands_for_its_middle(born, date, age):
    persons, _ = read(table(f"1,{born},{date},well", "id,dob,t,state"), time="t")
    assert (persons.rows["age"].item(), persons.offset) == (age, 0)


@pytest.mark.parametrize("death_age", [3, 78])
def test_ages_at_death_count_from_the_origin_or_from_birth(death_age):
    rows = table(f"1,-5,well, 1,3,dead,{death_age}", "id,age,state,death_age")
    persons, _ = read(rows, age_origin=75)
    assert persons.rows["age"].tolist() == [70, 78] and persons.rows["death_age"].max() == 78


@pytest.mark.parametrize(
    ("unit", "per_year"), [("years", 1), ("months", 12), ("weeks", 365.25 / 7), ("days", 365.25)]
)
def test_dates_become_years_and_give_ages_to_rows_without_an_interview(unit, per_year):
    rows = table("1,70,well,1 1,72,ill,3 1,,,4.5 1,,dead,5.25", "id,age,state,t")
    persons, reading = read(rows.assign(t=rows["t"] * per_year), time="t")
    assert persons.rows["time"].tolist() == pytest.approx([1, 3, 4.5, 5.25])
    assert persons.rows["age"].tolist() == pytest.approx([70, 72, 73.5, 74.25])
    assert any(f"count {unit}" in note for note in reading.notes) == (unit != "years")


def test_wrong_dates_and_rows_after_a_death_do_not_hide_the_unit():
    sound = "1,70,well,0 1,72,dead,24 1,72,dead,999 2,70,well,0 2,72,ill,24 "
    rows = table(sound + "3,70,well,9999 3,72,ill,24", "id,age,state,t")
    assert read(rows, time="t")[0].rows["time"].tolist()[:2] == [0, 2]


def test_written_dates_as_years():
    texts = table("2015-03-31 20150331 31mar2015 03/31/2015 2015m3 Mar-2015 2015", "t")["t"]
    assert (years_of(texts) - 2015).tolist() == pytest.approx(
        [89 / 365.25] * 4 + [2.5 / 12] * 2 + [0.5]
    )
    with pytest.raises(DateError, match="2015-02-30"):
        years_of(texts.replace("2015", "2015-02-30"))


@pytest.mark.parametrize(
    ("subset", "kept", "starts"),
    [
        ("wave=1,3", [70, 74, 75], [70, 74, 75]),
        ("wave!=3", [70, 72], [70, 72]),
        ("wave<2", [70], [70]),
        ("wave>2", [74, 75], [74, 75]),
        ("age>=72", [70, 72, 74, 75], [72, 74, 75]),
        ("age<=72", [70, 72, 74, 75], [70, 72]),
        ("state=WELL", [70, 72, 74, 75], [70, 74]),
    ],
)
def test_a_subset_chooses_rows_or_where_pairs_start(subset, kept, starts):
    rows = table("1,70,well,1 1,72,ill,2 1,74,well,3 1,75,dead,", "id,age,state,wave")
    chosen = read(rows, subset=[subset])[0].rows
    assert chosen["age"].tolist() == kept and chosen["age"][chosen["starts"]].tolist() == starts


@pytest.mark.parametrize("subset", ["t>=2002", "t!=2000-03", "t=2002-03,2004-03"])
def test_a_subset_of_written_dates(subset):
    rows = table("1,70,well,2000-03 1,72,ill,2002-03 1,74,ill,2004-03", "id,age,state,t")
    assert read(rows, time="t", subset=[subset])[0].rows["age"].tolist() == [72, 74]


def test_a_death_takes_its_sex_from_the_person_and_incomplete_rows_are_counted():
    rows = table("1,70,well,M 1,71,dead, 2,70,ill, 3,,ill,F", "id,age,state,sex")
    persons, reading = read(rows)
    assert persons.rows["sex"].tolist() == ["male", "male"]
    assert "left out 2 rows without a state, an age or a sex" in reading.notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("1,70,well,1 ,72,ill,1", {}, "row 3: has no id"),
        ("1,70,well,1 1,,dead,1", {}, "row 3: is a death with no age"),
        ("1,70,well,1 1,200,ill,1", {}, "row 3: age is not an age"),
        ("1,70,well,1 1,72,ill,-1", {"weight": "x"}, "row 3: x is negative"),
        ("1,70,well,1 2,72,ill,", {"psu": "x"}, "row 3: has no x"),
        ("1,70,well,a 1,72,ill,b", {"subset": ["x>1"]}, "compares numbers"),
        ("1,70,dead,1", {}, "has no living person"),
    ],
)
def test_rows_that_cannot_be_read_are_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        read(table(text, "id,age,state,x"), **options)
