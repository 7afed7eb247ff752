"""The made-up tables of tests/cases, each in a layout that offices publish."""

from pathlib import Path

import numpy as np
import pytest

import microsim
from tests.helpers.studies import pick
from tests.helpers.tables.reading_in_studies import e65, over_60, study

#: The truth behind every file, for women and for men.
E65 = [22.76, 18.90]
OVER_60 = [246_879, 195_969]
EXACT = {"mortality_age": "exact"}


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "cases" / "tables")


def each_sex(pattern, **keys):
    return [
        {"file": pattern.format(sex[0].upper()), "sex": sex, **keys} for sex in ("female", "male")
    ]


def warnings(found):
    return " ".join(found.query("item == 'warning'")["detail"])


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("source", "years"),
    [
        ({"file": "s2_abridged_open80.csv", "age_groups": True}, E65),
        ("s2_abridged_open80.csv", E65),
        ("s3_eurostat_life_table.tsv", E65),
        ({"file": "s3_eurostat_life_table.tsv", "measure": "mx"}, E65),
        (["s6_commutation_F.csv", "s6_commutation_M.csv"], E65),
        (each_sex("s7_mx{}.tsv"), E65),
        ({"file": "r1_sexes_side_by_side.xlsx", "sheet": "2019-2021"}, E65),
        ("r1_sexes_side_by_side.xlsx", E65),
        ("r2_years_over_sexes.csv", E65),
        (
            {"file": "r3_broken_header.csv", "sex": "both", "columns": {"age": "x", "q": "q x"}},
            18.9,
        ),
        ({"file": "r3_broken_header.csv", "sex": "both"}, 18.9),
        (
            {"file": "r4a_matrix_empty_corner.csv", "sex": "both", "columns": {"age": "column 1"}},
            22.76,
        ),
        ({"file": "r4a_matrix_empty_corner.csv", "sex": "both"}, 22.76),
        ({"file": "r6c_upper_bound_excluded.csv", "sex": "both"}, 22.76),
        ("r8_zipped.zip", E65),
        ("r9_hmd_no_exposure.txt", E65),
        ({"file": "r11_hint_names_last_column.csv", "sex": "both"}, 22.76),
    ],
    ids=str,
)
def test_life_tables(source, years):
    assert e65(mortality=source, **EXACT) == pytest.approx(np.broadcast_to(years, 2), abs=0.03)


def test_a_title_gives_the_sex_and_a_header_the_years():
    assert {*microsim.read("r3_broken_header.csv", "mortality")["sex"]} == {"male"}
    assert {*microsim.read("r11_hint_names_last_column.csv", "mortality")["sex"]} == {"female"}
    assert microsim.read("r2_years_over_sexes.csv", "mortality")["mx"].count() == 72


def test_raw_rates_that_end_early_are_closed():
    assert e65(2019, mortality="r9_hmd_no_exposure.txt") == pytest.approx([22.68, 18.82], abs=0.03)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    "source",
    [
        {"file": "s5_open_class_across.csv", "open_age": 89},
        {"file": "s5_open_class_across.csv"},
        {"file": "r4b_unnamed_date_and_age.csv"},
        {"file": "r5a_age_in_header.csv"},
        {"file": "r5b_sex_in_header.csv", "year": 2020},
        {"file": "r6a_open_class_row.csv"},
        {"file": "r6b_coded_totals.csv"},
    ],
    ids=str,
)
def test_populations(source):
    assert over_60(source) == pytest.approx(OVER_60)
    read = microsim.read(source, "population").query("age >= 60 and year == 2020")
    assert read.groupby("sex")["population"].sum().tolist() == OVER_60


def test_captions_and_notes_are_not_the_table():
    read = microsim.read("r7b_notes_outvote_commas.csv", "population")
    assert read.groupby("sex")["population"].sum().tolist() == OVER_60
    read = microsim.read("r7a_caption_as_header.csv", "population").query("age >= 60")
    assert pick(read, "population", year=2020, sex="female").sum() == OVER_60[0]


def test_prevalence_in_blocks_and_from_eurostat():
    blocks = microsim.read("r4c_stacked_blocks.csv", "prevalence", where={"column 1": "Aide"})
    assert [pick(blocks, "share", age=60, sex=sex) for sex in ("female", "male")] == [0.05, 0.04]
    coded = microsim.read("r10_eurostat_prevalence.tsv", "prevalence")
    assert pick(coded, "share", sex="male").tolist() == [0.08, 0.12, 0.22, 0.40]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"mortality": ["s1_cohort_F.csv", "s1_cohort_M.csv"], **EXACT}, "is a cohort table"),
        ({"population": {"file": "s4_both_sexes.csv", "sex": "both"}}, "Give counts for each sex$"),
        ({"population": "s4_both_sexes.csv"}, '^(?!.*both")'),
        (
            {"mortality": each_sex("s6_commutation_{}.csv", measure="mx"), **EXACT},
            r"prints 22\.76(?!.*checks)",
        ),
    ],
    ids=str,
)
def test_what_cannot_be_read_rightly_is_refused(inputs, message):
    with pytest.raises(microsim.InputError, match=message):
        microsim.check(study(2020, **inputs))


def test_thousands_that_are_not_stated_get_a_warning():
    assert "thousands" in warnings(microsim.check(study(2020, population=each_sex("s7_pop{}.tsv"))))
    stated = each_sex("s7_pop{}.tsv", unit="thousands")
    assert "thousands" not in warnings(microsim.check(study(2020, population=stated)))


def test_check_shows_where_the_table_is_and_how_it_starts():
    found = microsim.check(study(2020, mortality="r1_sexes_side_by_side.xlsx", **EXACT))
    details = found.query("input == 'mortality'").groupby("item")["detail"].agg(list)
    assert details["found"][0].endswith("sheet 2019-2021: numbers from C5 to H105, under row 4")
    assert details["first rows"][:2] == [
        "sex male, age 0: q 0.00085",
        "sex female, age 0: q 0.0005",
    ]
    assert "passed over the sheets About" in details["note"]
