"""A read is held against what its file says of itself, and against common sense."""

import logging
import re
import tomllib

import pandas as pd
import pytest

import microsim
from microsim.api.arguments import open_study
from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
    functions,
    groups,
    misread,
    persons,
)

SINGLES = groups(1, 100)


def life_table(letters="qle", spans=SINGLES):
    rows = [
        {"sex": sex, "age": a, **{f"{x}x": functions(sex, a, b)[x] for x in letters}}
        for sex in SEXES
        for a, b in spans
    ]
    return pd.DataFrame(rows)


def population(ages=None, sexes=(*SEXES, "both")):
    ages = ages or {f"{a}-{b}".replace("-130", "+"): (a, b) for a, b in groups(5, 95)}
    rows = [(2020, sex, age, persons(sex, *span)) for sex in sexes for age, span in ages.items()]
    return pd.DataFrame(rows, columns=["year", "sex", "age", "population"])


@pytest.fixture
def warned(caplog):
    """The warnings that reading a table gives, as one text."""

    def read(*arguments, **keys):
        caplog.clear()
        with caplog.at_level(logging.WARNING, "microsim"):
            microsim.read(*arguments, **keys)
        return " ".join(one.message for one in caplog.records if one.levelno == logging.WARNING)

    return read


@pytest.mark.parametrize(
    ("letters", "says"), [("qe", "prints"), ("me", "prints"), ("ql", "has lx, which gives")]
)
def test_mortality_is_held_against_its_life_table(letters, says, warned):
    table, name = life_table(letters, SINGLES[:-1]), f"{letters[0]}x"
    assert warned(table, "mortality") == ""
    assert warned(table.assign(**{name: table[name] * 1.01}), "mortality") == ""
    wrong = table.assign(**{name: table[name] * 1.04})
    with pytest.raises(
        microsim.InputError,
        match=rf"of 17\.\d\d \(sex male, age 65\), and the file {says} 17\.\d\d.*checks",
    ):
        microsim.read(wrong, "mortality")
    assert "gives a life expectancy" in warned(wrong, "mortality", checks="warn")


def test_printed_rounding_is_allowed_for(warned):
    assert warned(life_table().round({"qx": 3, "lx": -2, "ex": 0}), "mortality") == ""


def test_the_closed_table_is_held_against_the_printed_life_expectancy():
    table = life_table("qe", groups(5, 80, infants=True))
    # No curve from the age before could give the open group so long a life.
    table["ex"] += 14 * life_table("l", groups(5, 80, infants=True)).groupby("sex")["lx"].transform(
        lambda lx: lx.iloc[-1] / lx
    )
    microsim.read(table, "mortality")
    with pytest.raises(microsim.InputError, match="and the file prints"):
        microsim.check(overrides={"inputs.mortality": table, "inputs.mortality_age": "exact"})


@pytest.mark.parametrize("letters", ["qe", "qm", "qlL", "l", "le"])
def test_an_open_group_keeps_its_own_life_expectancy(letters):
    top = 80 if letters != "l" else 110
    keys = {
        "inputs.mortality": life_table(letters, groups(1, top)),
        "inputs.mortality_age": "exact",
    }
    q = open_study("france", keys).demography.mortality.q([2020], "exact")[0, 0, 0]
    assert 0.5 + (1 - q[65:]).cumprod().sum() == pytest.approx(
        functions("female", 65)["e"], abs=0.03
    )


def test_sullivan_is_held_against_a_printed_life_expectancy():
    table = life_table("me").assign(prevalence=0.1)
    assert microsim.sullivan(table).expectancies["le"][65] == pytest.approx(
        table["ex"][65], abs=0.01
    )
    with pytest.raises(microsim.InputError, match="and the file prints"):
        microsim.sullivan(table.assign(mx=table["mx"] * 1.1))


def test_a_life_table_in_an_unknown_language_is_told_by_its_numbers(tmp_path):
    table = life_table("mlq").set_axis(["sex", "age", "kiwango", "hai", "uwezekano"], axis=1)
    assert "q" in microsim.read(table, "mortality")
    assert misread(table, "mortality", {}) == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.query("sex != 'both' and age != '95+'"), "its ages add up to"),
        (
            lambda t: t.assign(population=t["population"].mask(t.index == 12, 1)),
            "its (sexes|ages) add up to",
        ),
    ],
)
def test_totals_are_held_against_their_parts(change, message, warned):
    table = pd.concat([population(), population({"Total": (0, 130)})], ignore_index=True)
    assert warned(table, "population") == ""
    with pytest.raises(microsim.InputError, match=rf"gives a total of [\d,]+ .* {message} [\d,]+"):
        microsim.read(change(table), "population")
    assert "gives a total" in warned(change(table), "population", checks="warn")


def test_a_table_of_the_old_may_print_the_total_of_all_ages():
    table = population({"60-79": (60, 79), "80+": (80, 130), "All ages": (0, 130)})
    assert misread(table, "population", {}) == ""


def test_persons_are_not_left_out_without_a_word(warned):
    unknown = pd.concat([population(), population({"Not stated": (0, 4)})])
    assert "of unknown age (5.8%)" in warned(unknown, "population")
    wide = population().pivot(index=["year", "sex"], columns="age", values="population")
    assert "'The rest' that is left out" in warned(wide.assign(**{"The rest": 9}), "population")


def test_regions_that_add_up_others_are_not_counted_twice():
    one = population(sexes=SEXES)
    sizes = {"North": 1, "South": 2, "Isles": 4, "Erewhon": 7}
    table = pd.concat(
        one.assign(area=x, population=one["population"] * n) for x, n in sizes.items()
    )
    read = microsim.read(table, "population", sum_over="area")
    assert read["population"].sum() == 7 * one["population"].sum()


def test_numbers_that_nothing_names_are_rates_if_they_cannot_be_probabilities(warned):
    rates = life_table("m").pivot(index="age", columns="sex", values="mx")
    assert "measure" in warned(rates, "mortality")
    assert warned(rates, "mortality", measure="mx") == ""
    rates.iloc[-1] = 1.2
    assert "mx" in microsim.read(rates, "mortality")


def test_swapped_sexes_get_a_warning():
    table = life_table("q").replace({"female": 1, "male": 2})
    found = microsim.check(overrides={"inputs.mortality": table, "inputs.mortality_age": "exact"})
    assert found["detail"].str.contains("men outliving women").any()


def test_prevalence_without_sexes_is_for_both(warned):
    table = pd.DataFrame({"age": ["60-79", "80+"], "share": [0.1, 0.4]})
    read = microsim.read(table, "prevalence")
    assert read.groupby("sex")["share"].agg(list).tolist() == [[0.1, 0.4]] * 2
    assert 'set sex = "both"' in warned(table, "prevalence")
    assert warned(table, "prevalence", sex="both") == ""
    assert warned(table.assign(sex="Both sexes"), "prevalence") == ""
    pd.testing.assert_frame_equal(microsim.read(table.assign(sex="T"), "prevalence"), read)


@pytest.mark.parametrize(
    ("title", "year"), [("At 31 December", 2021), ("At 1 January", 2020), ("Census", 2020)]
)
def test_the_end_of_a_year_is_the_start_of_the_next(title, year, tmp_path):
    table = population()
    file = as_text(tmp_path / "t", [[title], [*table], *table.to_numpy()])
    assert {*microsim.read(file, "population")["year"]} == {year}
    assert {*microsim.read(file, "population", mid_year=False)["year"]} == {2020}


def test_ages_that_a_spreadsheet_has_changed(warned):
    table = population().replace({"5-9": "05-Sep", "10-14": "Oct-14"})
    assert "turned into dates" in warned(table, "population")
    pd.testing.assert_frame_equal(*(microsim.read(x, "population") for x in (table, population())))
    with pytest.raises(microsim.InputError, match=r"'03-Jul' .* turned into a date"):
        microsim.read(table.replace({"05-Sep": "03-Jul"}), "population")
    singles = life_table("q")
    assert misread(singles.assign(age=singles["age"].map("{:.2E}".format)), "mortality", {}) == ""


def proposed(file, kind):
    """The table that is read by following each refusal's proposal."""
    keys = {}
    for _ in range(4):
        try:
            return microsim.read(file, kind, **keys), keys
        except microsim.InputError as error:
            keys |= tomllib.loads(re.search(r"(?:as in|set) (\w+ = .*?)(, or .*)?$", str(error))[1])


def test_a_proposal_is_a_key_that_works(tmp_path):
    table = life_table("qe").set_axis(["sex", "age", "risk", "remaining"], axis=1)
    read, keys = proposed(
        table.iloc[:, [0, 1, 3, 2]].assign(weight=table["risk"] * 0 + 0.5), "mortality"
    )
    assert keys == {"columns": {"q": "risk"}} and read["q"].equals(table["risk"])
    rows = [["sex", "age", "area", "qx"]]
    rows += [[*row[:2], area, row[2]] for area in "ab" for row in life_table("q").to_numpy()]
    book = as_xlsx(
        tmp_path / "t",
        {
            "Towns": rows,
            "Villages": [
                [*row[:3], "qx" if at == 0 else row[3] / 2] for at, row in enumerate(rows)
            ],
        },
    )
    assert proposed(book, "mortality")[1] == {"sheet": "Towns", "where": {"area": "a"}}


def test_no_key_is_proposed_where_none_would_do():
    table = life_table("eT").set_axis(["sex", "age", "remaining", "ahead"], axis=1)
    with pytest.raises(microsim.InputError, match="has no column of q") as refusal:
        microsim.read(table, "mortality")
    assert " = " not in str(refusal.value)
    sampled = {
        "inputs.mortality": life_table("q").query("age % 5 == 0"),
        "inputs.mortality_age": "exact",
    }
    with pytest.raises(microsim.InputError, match=r"is missing\. Add it$"):
        microsim.check(overrides=sampled)


@pytest.mark.parametrize(
    "above", ["Male          Female", "Erewhon, Death rates, 12 Sep 2020; v6 (2017)"]
)
def test_words_above_columns_set_with_spaces(above, tmp_path):
    header = "x qx lx qx lx" if "Male" in above else "x qx_male lx_male qx_female lx_female"
    cells = [
        [age, *(f"{f['q']:.6f} {f['l']:,.0f}" for f in (functions(x, age) for x in SEXES))]
        for age in range(100)
    ]
    (tmp_path / "t").write_text(
        "\n".join([above, header, *("  ".join(map(str, row)) for row in cells)])
    )
    assert misread(tmp_path / "t", "mortality", {}) == ""
