"""Life tables whose sexes stand side by side, under a header of several rows."""
# ruff: noqa: RUF001

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
    functions,
    groups,
    misread,
)
from tests.helpers.tables.printing import (
    BOTH_AND_EACH,
    YEARS,
    aged,
    comma,
    printed,
    with_decimals,
)


def test_australian_life_table(path):
    rows = [
        ["Australian Bureau of Statistics"],
        ["3302055001DO001_20192021 Life tables, 2019-2021"],
    ]
    rows += [["Released at 11:30 am (Canberra time) 8 November 2022"]]
    rows += [["Table 1.9 Life Tables, Australia, 2019-2021"], ["", "Males", "", "", "", "Females"]]
    rows += [["Age", *["lx", "qx", "Lx", "ex"] * 2], ["", *["no.", "rate", "no.", "years"] * 2]]
    for age in range(101):
        rows.append([age, *(v for sex in SEXES for v in printed(sex, (age, age), "lqLe"))])
    rows += [[], ["© Commonwealth of Australia 2022"]]
    as_xlsx(path, {"Contents": [["Contents"], ["1.9", "Life Tables"]], "Table_1.9": rows})
    assert misread(path, "mortality", {}) == ""


def test_australian_life_table_with_contents(path):
    rows = [
        ["Australian Bureau of Statistics"],
        ["Life Tables, 2019-2021"],
        ["Released at 11.30am 8 November 2022"],
        ["Table 1.9 Life Tables, Erewhon"],
    ]
    rows += [
        ["", "Males", "", "", "", "Females"],
        ["Age", *["lx", "qx", "Lx", "ex"] * 2],
        ["", *["no.", "rate", "no.", "years"] * 2],
    ]
    rows += [
        [age, *(x for sex in SEXES for x in with_decimals(sex, (age, age), "lqLe"))]
        for age in range(101)
    ]
    contents = [["Contents"], ["", 1.9, "Life Tables, Erewhon"], ["", 2.1, "Life Tables, Oz"]]
    as_xlsx(path, {"Contents": contents, "Table_1.9": [*rows, [], ["© Commonwealth 2022"]]})
    assert misread(path, "mortality", {}) == ""


def test_american_period_table(path):
    names = ["Death probability a", "Number of lives b", "Life expectancy"]
    rows = [["Period Life Table, 2020, as used in the 2023 Trustees Report"]]
    rows += [["Exact age", "Male", "", "", "Female"], ["", *names * 2]]
    for age in range(120):
        rows.append([age, *(f"{x:,}" for sex in SEXES for x in printed(sex, (age, age), "qle"))])
    as_text(path, rows, "\t")
    assert misread(path, "mortality", {"year": 2020}) == ""


def test_american_actuaries(path):
    rows = [["Period Life Table, 2020, as used in the 2023 Trustees Report"]]
    rows.append(["Exact age", "Male", "", "", "Female", "", ""])
    rows.append(["", *["Death probability a", "Number of lives b", "Life expectancy"] * 2])
    for age in range(120):
        cells = [functions(sex, age) for sex in SEXES]
        rows.append(
            [age, *(x for f in cells for x in (f"{f['q']:.6f}", f"{f['l']:,.0f}", f"{f['e']:.2f}"))]
        )
    as_text(path, [*rows, ["a Probability of dying within one year."]])
    assert misread(path, "mortality", {}) == ""


def test_turkish_life_table(path):
    rows = [["Tek yaşta hayat tablosu, 2019-2021"], ["Single age life table, 2019-2021"]]
    rows += [["", "Toplam-Total", "", "", "Erkek-Male", "", "", "Kadın-Female"]]
    names = ["Ölüm olasılığı\nProbability of dying (qx)", "Hayatta kalan\nSurvivors (lx)"]
    rows += [["Yaş\nAge", *[*names, "Beklenen yaşam süresi\nLife expectancy (ex)"] * 3]]
    for span in groups(1, 100):
        rows.append([aged(span), *(x for sex in BOTH_AND_EACH for x in printed(sex, span, "qle"))])
    as_xlsx(path, {"t1": [*rows, ["TÜİK, Hayat Tabloları"], ["TurkStat, Life Tables"]]})
    assert misread(path, "mortality", {}) == ""


def test_german_portal(path):
    names = ["Sterbewahrscheinlichkeit [q(x)]", "Überlebenswahrscheinlichkeit [p(x)]"]
    names += ["Überlebende [l(x)]", "Durchschnittliche Lebenserwartung [e(x)]"]
    rows = [["Tabelle: 12621-0001"], ["Sterbetafel (Periodensterbetafel): Deutschland, Jahre,"]]
    rows += [["Geschlecht, Vollendetes Alter", *[""] * 8], ["Deutschland", *[""] * 8]]
    rows += [["", *["männlich"] * 4, *["weiblich"] * 4], ["", *names * 2]]
    rows += [["", *["", "", "Anzahl", "Jahre"] * 2]]
    for year in YEARS:
        rows.append([f"{year - 1}/{year - 1999}", *[""] * 8])
        for age in range(101):
            values = [x for sex in SEXES for x in printed(sex, (age, age), "qple", year)]
            rows.append([f"{age} Jahre", *map(comma, values)])
    as_text(path, [*rows, ["__________"], ["© Statistisches Bundesamt, 2024"]], ";")
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_korean_portal(path):
    names = {"e": "기대여명({}) (년)", "q": "사망확률({})", "l": "생존자({}) (명)"}
    cells = [(year, x, sex) for year in (2019, 2020) for x in names for sex in SEXES]
    rows = [["연령별", *(year for year, *_ in cells)]]
    rows.append(
        ["연령별", *(names[x].format("남자" if sex == "male" else "여자") for _, x, sex in cells)]
    )
    for a, b in groups(1, 100):
        rows.append(
            [
                aged((a, b), "{}세", last="{}세이상"),
                *(round(functions(sex, a, b, year)[x], 5) for year, x, sex in cells),
            ]
        )
    as_text(path, rows, encoding="cp949")
    assert misread(path, "mortality", {"encoding": "cp949"}, years=(2019, 2020)) == ""
