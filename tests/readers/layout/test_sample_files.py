"""Made-up tables in the layouts that offices publish, and the offices' own files."""

import re
from pathlib import Path

import numpy as np
import pytest

import microsim
from microsim.api.arguments import open_study
from tests.helpers.studies import pick

E65, OVER_60 = [22.76, 18.90], [246_879, 195_969]
EXACT = {"mortality_age": "exact"}


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "cases" / "tables")


def study(year, **inputs):
    years = {"first_year": year, "last_year": year + 1}
    return {"study": years, "inputs": {"demography": "un:FRA", **inputs}, "scenarios": {"b": {}}}


def e65(year=2020, **inputs):
    """Women's and men's life expectancy at exactly 65."""
    q = open_study(study(year, **inputs), None).demography.mortality.q([year], "exact")[0, 0]
    return 0.5 + np.cumprod(1 - q[:, 65:], axis=1).sum(axis=1)


def over_60(source, year=2020):
    persons = open_study(study(year, population=source), None).demography.population
    return persons[:, 0, :, 60:].sum(axis=(0, 2))


def each_sex(pattern, **keys):
    return [
        {"file": pattern.format(sex[0].upper()), "sex": sex, **keys} for sex in ("female", "male")
    ]


def warnings(found):
    return " ".join(found.query("item == 'warning'")["detail"])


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


@pytest.mark.parametrize(
    ("file", "keys", "year", "years"),
    [
        ("ons_life_tables.xlsx", {"sheet": "2017-2019"}, 2018, [21.12, 18.76]),
        ("ons_life_tables.xlsx", {}, 2018, [21.12, 18.76]),
        (
            "destatis_life_table.xlsx",
            {"sheet": ["Deutschland männlich", "Deutschland weiblich"]},
            2019,
            [21.12, 17.92],
        ),
        ("destatis_life_table.xlsx", {"sheet": "Deutschland Altersgruppen"}, 2019, [21.12, 17.92]),
        ("insee_t68.xlsx", {"sheet": "2019"}, 2019, [23.34, 19.47]),
        ("insee_t68.xlsx", {}, 2019, [23.34, 19.47]),
        ("cdc_life_table.xlsx", {"sex": "both"}, 2019, [19.59, 19.59]),
        ("lt_un_abridged.csv", {"country": "France"}, 2019, [23.10, 19.14]),
        ("lt_un_abridged.csv", {"country": "Austria"}, 2019, [21.20, 17.93]),
    ],
    ids=str,
)
def test_offices_life_tables(reference, file, keys, year, years):
    source = {"file": reference / "agencies" / file, **keys}
    assert e65(year, mortality=source, **EXACT) == pytest.approx(years, abs=0.04)


def test_an_offices_cohort_table_is_refused(reference):
    with pytest.raises(microsim.InputError, match="is a cohort table"):
        microsim.read(reference / "agencies/CohLifeTables_F_Alt2_TR2025.csv", "mortality")


@pytest.mark.parametrize(
    ("file", "keys", "year", "persons"),
    [
        ("eurostat_demo_pjan.xlsx", {"country": "Hungary"}, 2012, [1_419_929]),
        ("eurostat_demo_pjan.xlsx", {"country": "Albania"}, 2020, [311_950]),
        ("np2017_d1.csv", {}, 2020, [41_956_289, 35_106_089]),
    ],
    ids=str,
)
def test_offices_populations(reference, file, keys, year, persons):
    read = microsim.read(reference / "agencies" / file, "population", **keys)
    old = read[(read["year"] == year) & (read["age"] >= 60)]
    assert old.groupby("sex")["population"].sum().tolist() == persons


def test_departements(reference):
    file = reference / "agencies/insee_departements.xlsx"
    read = microsim.read(file, "population")
    assert (read["group"].nunique(), read["year"].nunique()) == (101, 47)
    assert pick(read, "population", group="01", year=2021).sum() == 662_244
    assert read.query("year == 2017 and age >= 60")["population"].sum() == 16_945_359
    sheets, groups = ["2017", "2018"], ["01", "2A", "971"]
    assert over_60(
        {"file": file, "sheet": sheets, "sum_over": "Départements"}, 2017
    ).sum() == pytest.approx(16_945_359)
    regions = study(2017, population={"file": file, "sheet": sheets, "where": {"group": groups}})
    persons = open_study(regions, {"study.groups": groups}).demography.aged(60, 120)[:, 0]
    old = read.query("year == 2017 and age >= 60").groupby("group")["population"].sum()
    assert persons == pytest.approx(old[groups].to_numpy())


def test_a_surveys_figure(reference):
    file = reference / "agencies/drees_vqs.xlsx"
    with pytest.raises(microsim.InputError) as refusal:
        microsim.read(file, "prevalence", sheet="Graphique 2")
    (column,) = re.findall(r'where = \{ "(.+?)" =', str(refusal.value))
    read = microsim.read(file, "prevalence", sheet="Graphique 2", where={column: "GALI"})
    assert pick(read, "share", age=65) == pytest.approx([0.0624, 0.0584])
