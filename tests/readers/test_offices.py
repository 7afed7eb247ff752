"""The made-up country's tables, laid out as more statistical offices lay out theirs."""

import csv
from datetime import datetime

import pytest

from tests.helpers.made_up import SEXES, as_text, as_xlsx, functions, groups, misread, persons

LAYOUTS = {}
ALL = (0, 130)


def layout(kind, keys=None, **truth):
    def register(write):
        LAYOUTS[write.__name__] = write, kind, keys or {}, truth

    return register


def row(sex, span, letters, digits=6):
    return [round(functions(sex, *span)[letter], digits) for letter in letters]


@layout("population", years=(2019, 2020))
def australian_time_series(path):
    series = [(sex, span) for sex in (*SEXES, "persons") for span in groups(1, 100)]
    names = [
        f"Estimated Resident Population ;  {sex.title()} ;  {a}{' and over' * (b > a)} ;"
        for sex, (a, b) in series
    ]
    facts = {
        "Unit": "Persons",
        "Series Type": "Original",
        "Frequency": "Annual",
        "Collection Month": 6,
        "Series Start": datetime(2019, 6, 1),
        "No. Obs": 2,
        "Series ID": "A2158920J",
    }
    rows = [["", *names], *([name, *[value] * len(series)] for name, value in facts.items())]
    for year in (2019, 2020):
        rows.append([datetime(year, 6, 1), *(persons(sex, *span, year) for sex, span in series)])
    return as_xlsx(path, {"Index": [["Time Series Workbook"]], "Data1": rows})


@layout("mortality")
def american_query_export(path):
    rows = [["Notes", "Gender", "Gender Code", "Single-Year Ages", "Single-Year Ages Code"]]
    rows[0] += ["Deaths", "Population", "Crude Rate"]
    for sex in SEXES:
        for a, b in groups(1, 100):
            count, rate = persons(sex, a, b) * 30, functions(sex, a, b)["m"]
            age = "< 1 year" if not a else f"{a}{'+' * (b > a)} years"
            rows.append(
                [
                    "",
                    sex.title(),
                    sex[0].upper(),
                    age,
                    a,
                    round(count * rate),
                    count,
                    round(rate * 1e5, 1),
                ]
            )
        rows.append(["Total", sex.title(), sex[0].upper(), "", "", 5_000_000, 400_000_000, 1250.0])
    rows += [["---"], ["Dataset: Underlying Cause of Death, 2020"], ["Query Date: Jan 5, 2022"]]
    return as_text(path, rows, "\t", quoting=csv.QUOTE_NONNUMERIC)


@layout("population")
def italian_by_marital_status(path):
    rows = [["Popolazione residente per età, sesso e stato civile al 1° gennaio 2020"]]
    rows.append(
        [
            "Codice",
            "Età",
            "Celibi",
            "Coniugati",
            "Totale maschi",
            "Nubili",
            "Coniugate",
            "Totale femmine",
            "Totale",
        ]
    )
    for age, span in [*((span[0], span) for span in groups(1, 100)), (999, ALL)]:
        counts = [persons(sex, *span) for sex in SEXES]
        parts = [part for count in counts for part in (count // 3, count - count // 3, count)]
        rows.append(["001", age, *parts, sum(counts)])
    return as_text(path, [*rows, ["Nota: dati provvisori"]], ";")


@layout("population", years=(2019, 2020))
def danish_staircase(path):
    quarters = [(year, part) for year in (2019, 2020) for part in (1, 2, 3, 4)]
    rows = [["Folketal den 1. i kvartalet efter område, køn, alder og tid"], ["Enhed: Antal"]]
    rows += [[" ", " ", " ", *(f"{year}K{part}" for year, part in quarters)], ["Hele landet"]]
    for sex, name in zip(SEXES, ("Mænd", "Kvinder"), strict=True):
        rows.append([" ", name])
        for age, span in [("I alt", ALL), *((f"{a} år", (a, b)) for a, b in groups(1, 110))]:
            counts = (persons(sex, *span, year) * (99 + part) // 100 for year, part in quarters)
            rows.append([" ", " ", age, *counts])
    return as_text(path, rows, ";", "cp1252", quoting=csv.QUOTE_NONNUMERIC)


@layout("mortality")
def japanese_with_weeks(path):
    sheets = {}
    for sex, name in zip(SEXES, "男女", strict=True):
        rows = [
            [f"令和２年簡易生命表\uff08{name}\uff09"],
            [],
            ["年齢", "死亡率", "生存数", "死亡数", "定常人口", "", "平均余命"],
        ]
        rows.append(["x", "nqx", "lx", "ndx", "nLx", "Tx", "ex"])
        for age in ("0週", "1", "2", "3", "4", "2月", "3", "6"):
            rows.append([age, 0.00005, *row(sex, (0, 0), "ldLTe", 2)])
        rows.append([])
        for a, b in groups(1, 105):
            rows.append(
                ["0年" if not a else "105\uff5e" if b > a else a, *row(sex, (a, b), "qldLTe")]
            )
        sheets[name] = rows
    return as_xlsx(path, sheets)


@layout("population", years=(2019, 2020))
def american_estimates(path):
    rows = [["table with row headers in column A and column headers in rows 3 through 5"]]
    rows.append(["Annual Estimates of the Resident Population: July 1, 2019 to July 1, 2020"])
    rows.append(
        ["Age", "April 1, 2019 Estimates Base", "", "", "Population Estimate (as of July 1)"]
    )
    rows += [["", "", "", "", 2019, "", "", 2020], ["", *["Both Sexes", "Male", "Female"] * 3]]
    ages = [("Total", ALL), (".Under 5 years", (0, 4))]
    ages += [(f".{a} to {b} years", (a, b)) for a, b in groups(5, 85)[1:-1]]
    ages += [(".85 years and over", (85, 130)), None, (".Under 18 years", (0, 17))]
    ages += [(".18 to 64 years", (18, 64)), (".65 years and over", (65, 130))]
    ages += [(".85 years and over", (85, 130)), None, (".15 to 44 years", (15, 44))]
    cells = [(sex, year) for year in (2018, 2019, 2020) for sex in ("both", *SEXES)]
    rows += [
        [age[0], *(persons(sex, *age[1], year) for sex, year in cells)] if age else []
        for age in ages
    ]
    return as_xlsx(path, {"NC-EST2020": [*rows, [], ["Median Age (years)", *[38.4] * 9]]})


@layout("mortality")
def polish_with_coded_sexes(path):
    rows = [["TABLICA TRWANIA ŻYCIA 2020"], []]
    rows.append(
        [
            "Płeć 1-mężczyźni 2-kobiety",
            "Wiek",
            "Liczba dożywających",
            "Prawdopodobieństwo zgonu",
            "Liczba zmarłych",
            "Przeciętne dalsze trwanie życia",
        ]
    )
    rows.append(["", "x", "lx", "qx", "dx", "ex"])
    for code, sex in enumerate(SEXES, 1):
        rows += [[code, age, *row(sex, (age, age), "lqde", 5)] for age in range(101)]
    return as_xlsx(path, {"2020": rows})


@layout("population", {"country": "Erewhon"}, sexes=["female"], years=(2019, 2020))
def united_nations_workbook(path):
    spans = groups(5, 100)
    rows = [
        ["", "", "", "", text]
        for text in (
            "United Nations",
            "Population Division",
            "World Population Prospects 2024",
            "File POP/02-3: Female population by age group, 1950-2100 (thousands)",
            "Estimates, 1950 - 2023",
            "© July 2024 by United Nations",
        )
    ]
    rows += [[], [*[""] * 7, "Female population by five-year age group (thousands)"]]
    rows.append(
        [
            "Index",
            "Variant",
            "Region, subregion, country or area *",
            "Notes",
            "Location code",
            "Type",
            "Year",
        ]
    )
    rows[-1] += [f"{a}-{b}" for a, b in spans[:-1]] + ["100+"]
    for code, (place, size) in enumerate(
        (("WORLD", 90), ("Regions", 0), ("Erewhon", 1), ("Oz", 2))
    ):
        for year in (2019, 2020) if size else ("",):
            counts = [
                persons("female", *span, year) * size / 1e3 if size else "..." for span in spans
            ]
            rows.append([len(rows) - 8, "Estimates", place, "", 900 + code, "Area", year, *counts])
    return as_xlsx(path, {"Estimates": rows, "NOTES": [["(1) Some words."]]})


@layout("mortality")
def american_actuaries(path):
    rows = [["Period Life Table, 2020, as used in the 2023 Trustees Report"]]
    rows.append(["Exact age", "Male", "", "", "Female", "", ""])
    rows.append(["", *["Death probability a", "Number of lives b", "Life expectancy"] * 2])
    for age in range(120):
        cells = [functions(sex, age) for sex in SEXES]
        rows.append(
            [age, *(x for f in cells for x in (f"{f['q']:.6f}", f"{f['l']:,.0f}", f"{f['e']:.2f}"))]
        )
    return as_text(path, [*rows, ["a Probability of dying within one year."]])


@layout("population", {"where": {"Name": "EREWHON"}})
def british_mid_year_estimates(path):
    sheets = {"Contents": [["Mid-year estimates"], ["MYE2", "Population by single year of age"]]}
    for sex in ("persons", *SEXES):
        name = sex.title() + "s" * (sex in SEXES)
        rows = [[f"MYE2: {name} by single year of age and sex for local authorities, mid-2020"]]
        rows += [
            ["This worksheet contains one table."],
            ["Code", "Name", "Geography", "All ages", *range(90), "90+"],
        ]
        for code, place, size in (("K02", "UNION", 3), ("E92", "EREWHON", 1), ("W92", "OZ", 2)):
            rows.append(
                [
                    code,
                    place,
                    "Country",
                    *(persons(sex, *span) * size for span in (ALL, *groups(1, 90))),
                ]
            )
        sheets[f"MYE2 - {name}"] = rows
    return as_xlsx(path, sheets)


@layout("mortality", sexes=["male"])
def brazilian_in_pages(path):
    title = ["BRASIL: Tábua Completa de Mortalidade - Homens - 2020"]
    header = [
        [
            "Idades",
            "Probabilidades de Morte",
            "Óbitos",
            "l ( X )",
            "L (X, N)",
            "T(X)",
            "Expectativa de Vida",
        ],
        ["Exatas", "entre Duas Idades Exatas", "D (X, N)", "", "", "", "à Idade X"],
        ["(X)", "Q (X, N) (Por Mil)", "", "", "", "", "E(X)"],
    ]
    rows = [title, [*[""] * 6, "(Continua)"], *header]
    for a, b in groups(1, 80):
        rows += [title, [*[""] * 6, "(Conclusão)"], *header] * (a == 40)
        q = functions("male", a, b)["q"] * 1000
        rows.append(["80 ou mais" if b > a else a, round(q, 3), *row("male", (a, b), "dlLTe", 1)])
    return as_xlsx(path, {"Homens": [*rows, ["Notas:"], ["N = 1"]]})


@layout("population", {"country": "ERW"}, years=(2019, 2020))
def world_bank_indicators(path):
    rows = [
        ["Data Source", "World Development Indicators"],
        [],
        ["Last Updated Date", "2024-06-28"],
        [],
    ]
    rows.append(
        ["Country Name", "Country Code", "Indicator Name", "Indicator Code", "2019", "2020", ""]
    )
    for place, code, size in (("Erewhon", "ERW", 1), ("Oz", "OZZ", 2)):
        for sex in SEXES:
            for a, b in groups(5, 80):
                name = f"Population ages {f'{a:02}-{b:02}' if b < 130 else '80 and above'}, {sex}"
                counts = [persons(sex, a, b, year) * size for year in (2019, 2020)]
                rows.append(
                    [place, code, name, f"SP.POP.{a:02}{b:02}.{sex[:2].upper()}", *counts, ""]
                )
    return as_text(path, rows, quoting=csv.QUOTE_ALL, encoding="utf-8-sig")


@layout("mortality", {"encoding": "cp949"}, years=(2019, 2020))
def korean_portal(path):
    names = {"e": "기대여명({}) (년)", "q": "사망확률({})", "l": "생존자({}) (명)"}
    cells = [(year, x, sex) for year in (2019, 2020) for x in names for sex in SEXES]
    rows = [["연령별", *(year for year, *_ in cells)]]
    rows.append(
        ["연령별", *(names[x].format("남자" if sex == "male" else "여자") for _, x, sex in cells)]
    )
    for a, b in groups(1, 100):
        rows.append(
            [
                f"{a}세{'이상' * (b > a)}",
                *(round(functions(sex, a, b, year)[x], 5) for year, x, sex in cells),
            ]
        )
    return as_text(path, rows, encoding="cp949")


@layout("population")
def german_flat_file(path):
    parts = ("Merkmal_Code", "Merkmal_Label", "Auspraegung_Code", "Auspraegung_Label")
    rows = [["Statistik_Code", "Statistik_Label", "Zeit_Code", "Zeit_Label", "Zeit"]]
    rows[0] += [
        *(f"{at}_{part}" for at in (1, 2) for part in parts),
        "BEVSTD__Bevoelkerungsstand__Anzahl",
    ]
    for sex, code, name in (
        ("male", "GESM", "männlich"),
        ("female", "GESW", "weiblich"),
        ("", "", "Insgesamt"),
    ):
        ages = [(f"ALT{a:03}", f"{a}-Jährige", (a, b)) for a, b in groups(1, 85)[1:-1]]
        ages = [
            ("ALT000", "unter 1 Jahr", (0, 0)),
            *ages,
            ("ALT085UM", "85 Jahre und mehr", (85, 130)),
        ]
        for *age, span in [*ages, ("", "Insgesamt", ALL)]:
            start = [
                12411,
                "Fortschreibung des Bevölkerungsstandes",
                "STAG",
                "Stichtag",
                "31.12.2019",
            ]
            rows.append(
                [
                    *start,
                    "GES",
                    "Geschlecht",
                    code,
                    name,
                    "ALT013",
                    "Altersjahre",
                    *age,
                    persons(sex, *span),
                ]
            )
    return as_text(path, rows, ";")


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    write, kind, keys, truth = LAYOUTS[name]
    assert misread(write(tmp_path / "table"), kind, keys, **truth) == ""
