"""What labels each number of a small table: its stubs, its header, its title and its names."""

import pytest

from microsim import InputError
from microsim.labels.ages import OPEN
from microsim.labels.text import TOTAL
from microsim.readers.layout.facets.facet import Facet
from microsim.readers.layout.facets.header import spanned
from microsim.readers.layout.facets.measures import Plainness, by_their_numbers, measure_in
from microsim.readers.layout.facets.where import spoken
from microsim.readers.layout.keys import SPANLESS, UNKNOWN
from microsim.readers.notation.meanings import OTHER
from microsim.readers.schemas import GROUPS, MORTALITY, MOVES, POPULATION, PREVALENCE, SULLIVAN

F, M = "female", "male"
ALL_AGES = SPANLESS[TOTAL]


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        # Two columns for the ends of a span.
        ("AgeStart;AgeEnd;pop|60;64;5|65;125;6", "age age_end", [(60, 64), (65, OPEN)]),
        ("Year1;Year2;age;pop|2010;2014;60;5", "year year_end", [(2010, 2014)]),
        # The finest of two columns of ages.
        ("age group;ages;pop|60-64;60;5|60-64;61;6", "age age_end", [(60, 60), (61, 61)]),
        # Keys that only their labels show.
        (
            "a;b;c;pop|Men;2019;60-64;5|Women;2020;65+;6",
            "sex year age",
            [(M, 2019, 60), (F, 2020, 65)],
        ),
        ("a;pop|50;9|55;8|60;7|65;6", "age", [50, 55, 60, 65]),
        ("sex;2020|0-9;1|10-19;2|20-29;3|30-39;4|40+;5", "age", [0, 10, 20, 30, 40]),
        # Outer labels that are written once, beside a total.
        (
            "sex;age;pop|F;;11|;60;5|;61;6|M;60;7",
            "sex age",
            [(F, ALL_AGES), (F, 60), (F, 61), (M, 60)],
        ),
        ("born;age;pop|1959;60;5|65 and over;;9", "age age_end", [(60, 60), (65, OPEN)]),
        (
            "sex,age,geo\\time;2020|F,Y60,FR;5|M,Y61,FR;6",
            "sex age year",
            [(F, 60, 2020), (M, 61, 2020)],
        ),
        ("who;age;pop|Old men;60;5|Old women;60;6|Old;60;11", "sex", [M, F, TOTAL]),
        (
            "age;pop|Men;11|60;5|61;6|Women;7|60;7",
            "sex value",
            [(M, 11), (M, 5), (M, 6), (F, 7), (F, 7)],
        ),
        ("sex;age;pop|Men;60;5|Women;60;6|Zq;60;11", "sex", [M, F, TOTAL]),
        ("group;age;pop|North;60;5|All;60;6", "group", ["North", TOTAL]),
        # Keys in the header.
        ("age;Men;Women;Total|60;5;6;11", "sex value", [(M, 5), (F, 6), (TOTAL, 11)]),
        ("sex;60;61;62;63;unknown|F;5;6;7;9;1", "age", [60, 61, 62, 63, SPANLESS[UNKNOWN]]),
        ("sex;60-64;65-69;Total|F;5;6;11", "age", [60, 65, ALL_AGES]),
        ("age;Population;Men;Women|60;11;5;6", "sex", [TOTAL, M, F]),
        ("age;persons;population|60;5;6", "value", [6]),
        ("age;Total|60;5", "sex", [TOTAL]),
        # Keys in sections.
        ("Men|age;a;pop|60;x;5|Women|60;x;6|Total|60;x;11", "sex", [M, F, TOTAL]),
        ("age;a;pop|Year 2019|60;x;5|Year 2020|60;x;6", "year", [2019, 2020]),
        ("sex;a;pop|Aged 60-64|F;x;5|Aged 65-69|F;x;6", "age age_end", [(60, 64), (65, 69)]),
        ("Persons on 31 December|year;age;pop|2019;60;5", "year year_end", [(2020, 2020)]),
        ("Persons on 31 December|year;age;pop|2019-12-31;60;5", "year", [2020]),
    ],
)
def test_keys_of_a_population(label, text, names, rows):
    assert label(text, POPULATION).rows(names) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;pop|1;9|2;8|3;7|4;6", "no row names the columns year, sex, age, population"),
        ("sex;a;pop|F;50;9|F;57;8|F;60;7|F;69;6", "has no column of age among sex, a, pop"),
        ("age group;ages;pop|60;60;5|61;60;6|60;61;7", "age group, ages could each be its age"),
        ("age;age;pop|60;60;5", "row 1: has two columns 'age'"),
        ("age;pop|60;5|6l;6|62;7", "row 3: the age '6l' is not understood"),
        ("sex;age;pop|Men;60;5|Men;61;5|Women;60;6|Zq;60;11", "row 5: the sex 'Zq' is not"),
        ("age;zq;wk|60;5;6", "has no column of population"),
    ],
)
def test_a_population_without_clear_keys_is_refused(label, text, message):
    with pytest.raises(InputError, match=message):
        label(text, POPULATION)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("age;pop|60;5|of whom abroad;1|61;6", "name no age, and are left out: of whom abroad"),
        ("age;pop|60;5|61+;6|of whom abroad;1", "name no age, and are left out: of whom abroad"),
        ("sex;60-64;65-69;abroad|F;5;6;1", "column 'abroad' that is left out, as it names no age"),
        ("id;age;zq|1;60;5|2;61;6", 'set columns = { population = "zq" }'),
    ],
)
def test_what_is_left_out_or_guessed_gets_a_warning(label, text, warning):
    read = label(text, POPULATION)
    assert read.rows("value") == [5, 6]
    (told,) = read.reading.warnings
    assert told.endswith(warning)


@pytest.mark.parametrize(
    ("text", "schema", "names", "rows"),
    [
        ("age;qx;qy|60;1;2", MORTALITY, "sex measure", [(M, "q"), (F, "q")]),
        ("qx|age;M;F|60;1;2", MORTALITY, "sex measure", [(M, "q"), (F, "q")]),
        ("age;qx|0 weeks;1|1;2|2;3|0;4|1;5", MORTALITY, "age value", [(0, 4), (1, 5)]),
        (
            "age;what;value|60;qx;1|60;ex;2|60;px;3",
            MORTALITY,
            "measure primary",
            [("q", True), ("ex", False)],
        ),
        ("age;deaths;population|60;1;2", MORTALITY, "primary", [True, True]),
        ("age;mx;qx|60;1;2", MORTALITY, "primary", [False, True]),
        ("Death rates|age;Men;Women|60;1;2", MORTALITY, "measure", ["mx", "mx"]),
        ("age;mild;severe|60;1;2", PREVALENCE, "state value", [("mild", 1), ("severe", 2)]),
        ("age;Men mild;Men severe|60;1;2", PREVALENCE, "sex state", [(M, "mild"), (M, "severe")]),
        (";H;F|H;1;2|F;3;4", MOVES, "from to", [("H", "H"), ("H", "F"), ("F", "H"), ("F", "F")]),
    ],
)
def test_measures_and_states(label, text, schema, names, rows):
    assert label(text, schema).rows(names) == rows


@pytest.mark.parametrize(
    ("header", "first_row"),
    [
        ([{0: "A", 2: "B"}, {0: "x", 1: "y", 2: "z", 3: "w"}], "A;A;B;B"),
        ([{1: "A", 3: "B"}, {0: "x", 1: "y", 2: "x", 3: "y"}], "A;A;B;B"),
        ([{0: "A"}, {0: "x", 1: "y", 3: "w"}], "A;A;;"),
    ],
)
def test_a_label_spans_the_columns_under_it(header, first_row):
    assert spanned(header, [0, 1, 2, 3])[0] == first_row.split(";")


def test_a_span_ends_with_the_one_above_it():
    header = [{0: "A", 2: "B"}, {0: "a", 3: "b"}, {0: "x", 1: "y", 2: "z", 3: "w"}]
    assert spanned(header, [0, 1, 2, 3])[1] == ["a", "a", "", "b"]


@pytest.mark.parametrize(
    ("labels", "schema", "measure", "plainness"),
    [
        (["q"], MORTALITY, "q", Plainness.OWN_NAME),
        (["Death rate", "q(x)"], MORTALITY, "q", Plainness.KNOWN_NAME),
        (["pop_f_2020"], POPULATION, "population", Plainness.KNOWN_NAME),
        (["Margin of error", "qx"], MORTALITY, OTHER, Plainness.PHRASE),
        (["%", "Men"], POPULATION, OTHER, Plainness.PHRASE),
        (["Men", "Life expectancy in the north"], MORTALITY, "ex", Plainness.PHRASE),
        (["Number"], GROUPS, OTHER, Plainness.UNSOUGHT),
        (["YR"], PREVALENCE, "ex", Plainness.UNSOUGHT),
        (["ex"], SULLIVAN, "ex", Plainness.OWN_NAME),
    ],
)
def test_labels_name_a_measure(labels, schema, measure, plainness):
    assert measure_in(labels, schema) == (measure, plainness)


@pytest.mark.parametrize(
    ("radix", "q", "measures"),
    [(1e5, 100, ["lx", "q"]), (1e4, 0.1005, ["lx", "q"]), (1e5, 0.102, ["lx"]), (9e4, 0.1, [])],
)
def test_survivors_and_q_are_known_by_their_numbers(radix, q, measures):
    survivors = Facet.of("a", [f"{radix * 0.9**age:,.0f}" for age in range(20)])
    deaths = Facet.of("b", [str(q)] * 20)
    assert by_their_numbers([deaths, survivors]) == dict(
        zip([survivors, deaths], measures, strict=False)
    )


@pytest.mark.parametrize(
    ("title", "sheet", "name", "sex", "year", "contradictions"),
    [
        ("Women|2018", "Men 2019", "men-2020.xlsx", F, 2018, 2),
        ("Survey of 2018", "Women 2019", "men-2020.xlsx", F, 2019, 1),
        ("Men and women in 2018", "Data", "men-2020.xlsx", M, 2018, 0),
        ("Men and women counted", "Data", "all-2020.xlsx", TOTAL, 2020, 0),
    ],
)
def test_the_nearest_evidence_gives_the_sex_and_year(
    label, title, sheet, name, sex, year, contradictions
):
    read = label({sheet: f"{title}|age;pop|60;5"}, POPULATION, name=name)
    assert read.rows("sex year") == [(sex, year)]
    assert len(read.reading.warnings) == contradictions


def test_a_title_with_two_years_gives_none(label):
    text = "Census of 2018|Survey of 2019|age;pop|60;5"
    assert "year" not in label(text, POPULATION, name="all-2020.csv").frame


@pytest.mark.parametrize(("other", "sex"), [("H", F), ("F", M)])
def test_a_sheet_called_m(label, other, sex):
    sheets = dict.fromkeys(["M", other], "age;pop|60;5")
    assert label(sheets, POPULATION, sheet="M").rows("sex") == [sex]


def test_a_title_of_another_measure_is_refused_unless_the_source_insists(label):
    text = "Life expectancy|age;Men;Women|60;1;2"
    with pytest.raises(InputError, match="holds life expectancies, not mortality"):
        label(text, MORTALITY)
    assert label(text, MORTALITY, measure="mx").rows("measure") == ["mx", "mx"]
    assert (
        "speaks of life expectancies" in label(text, MORTALITY, checks="warn").reading.warnings[0]
    )


def test_cohort_tables(label):
    for text in ("Cohort table|age;qx|60;1", "year of birth;age;qx|1950;60;1"):
        with pytest.raises(InputError, match="is a cohort table"):
            label(text, MORTALITY)
    for text in ("Period, not cohort|age;qx|60;1", "year;year of birth;age;qx|2010;1950;60;1"):
        assert label(text, MORTALITY).rows("value") == [1]
    assert label("Cohort table|age;qx|60;1", MORTALITY, checks="warn").rows("value") == [1]


def test_conventions(label):
    text = "Exposure, Methods Protocol|Year;Age;Female;Male;Total|1914-;60;1;2;3|1914+;60;4;5;9"
    hmd = label(text, POPULATION)
    assert hmd.rows("value") == [4, 5, 9]
    assert (hmd.table.mortality_age, hmd.table.source.mid_year) == ("exact", True)
    eurostat = label("sex,age,geo\\time;2020|F,Y60,FR;5", MORTALITY)
    assert eurostat.rows("measure measure_is_assumed") == [("mx", False)]
    assert (eurostat.table.layout, eurostat.table.mortality_age) == ("Eurostat", None)
    assert label("Âge atteint;qx|60;1", MORTALITY).table.mortality_age == "reached"
    for text in ("On 30 June|age;pop|60;5", "year;age;pop|2020-07-01;60;5"):
        assert label(text, POPULATION).table.source.mid_year
        assert not label(text, POPULATION, mid_year=False).table.source.mid_year


def test_where_knows_a_label_by_its_code_name_or_gist():
    assert spoken("FR: France") >= {"fr france", "fr", "france"}
    assert spoken("007") == {"007", "7"}
    assert "north" in spoken("North, women 2020")


@pytest.mark.parametrize(
    ("keys", "values"),
    [
        ({"where": {"zq": "south"}}, [3, 4]),
        ({"country": "North"}, [1, 2]),
        ({"where": {"sex": "female"}}, [2, 4]),
        ({"where": {"header": "Men", "zq": "North"}}, [1]),
    ],
)
def test_where_chooses_rows_and_columns(label, keys, values):
    text = "zq;age;Men;Women|North;60;1;2|South;60;3;4"
    assert label(text, POPULATION, **keys).rows("value") == values
