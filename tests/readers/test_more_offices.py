"""The made-up country's tables in the layouts of yet more offices and data portals."""

import csv
from datetime import datetime

import pytest

from tests.helpers.made_up import SEXES, as_text, as_xlsx, functions, groups, misread, persons

ALL = (0, 130)


def row(sex, span, letters, year=2020):
    return [round(functions(sex, *span, year)[letter], 6) for letter in letters]


def canadian_download(path):
    spans = groups(1, 110)
    names = {
        "l": "Number of survivors at age x (lx)",
        "q": "Death probability between age x and x+1 (qx)",
        "d": "Margin of error of the death probability (m.e.(qx))",
        "e": "Life expectancy (in years) at age x (ex)",
    }
    rows = [
        [
            "REF_DATE",
            "GEO",
            "DGUID",
            "Age group",
            "Sex",
            "Element",
            "UOM",
            "SCALAR_FACTOR",
            "VECTOR",
            "COORDINATE",
            "VALUE",
            "STATUS",
            "DECIMALS",
        ]
    ]
    for a, b in spans:
        for sex, name in (("male", "Both sexes"), ("male", "Males"), ("female", "Females")):
            for at, letter in enumerate(names):
                age = f"{a} years" + " and over" * (b > a)
                place = ["2019/2021", "Erewhon", "2016A000011124", age, name, names[letter]]
                rows.append(
                    [
                        *place,
                        "Number",
                        "units ",
                        f"v{len(rows)}",
                        f"1.{a}.{at}",
                        *row(sex, (a, b), letter),
                        "",
                        5,
                    ]
                )
    return as_text(path, rows, quoting=csv.QUOTE_ALL), "mortality", {}, {}


def spanish_download(path):
    rows = [["Sexo", "Edad", "Funciones", "Periodo", "Total"]]
    names = {
        "m": "Tasa de mortalidad",
        "T": "Promedio de años vividos el último año de vida",
        "q": "Riesgo de muerte",
        "l": "Supervivientes",
        "d": "Defunciones teóricas",
        "e": "Esperanza de vida",
    }
    for sex, name in (("male", "Total"), ("male", "Hombres"), ("female", "Mujeres")):
        for a, b in groups(1, 100):
            for x in names:
                value = f"{functions(sex, a, b)[x] * (1000 if x in 'mq' else 1):,.6f}"
                rows.append(
                    [
                        name,
                        f"{a}{' y más' * (b > a)} años",
                        names[x],
                        2020,
                        value.translate({44: ".", 46: ","}),
                    ]
                )
    return as_text(path, rows, ";", "cp1252"), "mortality", {}, {}


def world_health_observatory(path):
    rows = [["", "", 2020, 2020, 2020], ["Indicator", "Age Group", "Both sexes", "Male", "Female"]]
    for letter, name in (
        ("m", "nMx - age-specific death rate between ages x and x+n"),
        ("q", "nqx - probability of dying between ages x and x+n"),
        ("e", "ex - expectation of life at age x"),
    ):
        for a, b in groups(5, 85, infants=True):
            age = "&lt;1 year" if not a else f"{a}-{b} years" if b < 130 else "85+ years"
            rows.append([name, age, *(row(sex, (a, b), letter)[0] for sex in ("male", *SEXES))])
    return as_text(path, rows), "mortality", {}, {}


def eurostat_browser(path):
    sheets = {
        "Summary": [
            ["Population on 1 January [demo_pjan]"],
            ["Contents", "Sex"],
            ["Sheet 1", "Total"],
        ]
    }
    for at, sex in enumerate(("Total", "Males", "Females"), 1):
        rows = [
            ["Data extracted on 12/03/2024 10:11:12 from [ESTAT]"],
            ["Dataset: ", "Population on 1 January by age and sex [demo_pjan]"],
            ["Last updated: ", "15/02/2024 23:00"],
            [],
        ]
        rows += [
            ["Time frequency", "", "Annual"],
            ["Unit of measure", "", "Number"],
            ["Sex", "", sex],
            ["Geopolitical entity (reporting)", "", "Erewhon"],
            [],
        ]
        rows += [["TIME", "2019", "", "2020", ""], ["AGE (Labels)"]]
        ages = [
            ("Total", ALL),
            ("Less than 1 year", (0, 0)),
            *((f"{a} years", (a, a)) for a in range(1, 100)),
            ("Open-ended age class", (100, 130)),
        ]
        for age, span in ages:
            counts = [persons(sex.lower()[:-1], *span, year) for year in (2019, 2020)]
            rows.append([age, counts[0], "", counts[1], "p"])
        sheets[f"Sheet {at}"] = [
            *rows,
            ["Unknown", 0, "", 0, ""],
            [],
            ["Special value"],
            [":", "not available"],
            ["p", "provisional"],
        ]
    return as_xlsx(path, sheets), "population", {}, {"years": (2019, 2020)}


def dutch_statline(path):
    rows = [["Levensverwachting; geslacht, leeftijd (per jaar en periode van vijf jaren)"], []]
    rows += [
        ["", "", "Onderwerp", "Sterftekans", "Levenden (tafelbevolking)", "Levensverwachting"],
        ["Geslacht", "Leeftijd (op 31 december)", "Perioden", "getal", "aantal", "jaren"],
    ]
    for sex, name in zip(SEXES, ("Mannen", "Vrouwen"), strict=True):
        for a, b in groups(1, 99):
            cells = [str(x).replace(".", ",") for x in row(sex, (a, b), "qle")]
            rows.append([name, f"{a} jaar" + " of ouder" * (b > a), "2020**", *cells])
    return as_text(path, [*rows, ["Bron: CBS"]], ";", quoting=csv.QUOTE_ALL), "mortality", {}, {}


def french_pyramid(path):
    rows = [
        ["Population totale par sexe et âge au 1er janvier 2020, France"],
        ["Mis à jour : janvier 2021"],
        [],
    ]
    rows.append(
        ["Année de naissance", "Âge révolu", "Nombre d'hommes", "Nombre de femmes", "Ensemble"]
    )
    for a, b in groups(1, 105):
        labels = [2019 - a, a] if a == b else [f"{2019 - a} ou avant", f"{a} ou plus"]
        rows.append([*labels, *(persons(sex, a, b) for sex in (*SEXES, "both"))])
    for name, span in (
        ("Population totale", ALL),
        ("moins de 20 ans", (0, 19)),
        ("20 à 64 ans", (20, 64)),
        ("65 ans ou plus", (65, 130)),
    ):
        rows.append([name, "", *(persons(sex, *span) for sex in (*SEXES, "both"))])
    return as_xlsx(path, {"2020": [*rows, ["Champ : France"]]}), "population", {}, {}


def norwegian_packed_header(path):
    cells = [(year, letter) for letter in "lq" for year in (2019, 2020)]
    names = {"l": "Levende ved alder x", "q": "Dødssannsynlighet for alder x (promille)"}
    rows = [["07902: Dødelighetstabeller, etter kjønn, alder x, statistikkvariabel og år"], []]
    rows.append(["kjønn", "alder x", *(f"{names[letter]} {year}" for year, letter in cells)])
    for code, (sex, name) in enumerate(zip(SEXES, ("Menn", "Kvinner"), strict=True), 1):
        for age in range(106):
            values = (
                functions(sex, age, age, year)[x] * (1000 if x == "q" else 1) for year, x in cells
            )
            rows.append([f"{code} {name}", f"{age:03} {age} år", *(round(x, 3) for x in values)])
    return as_text(path, rows, ";"), "mortality", {}, {"years": (2019, 2020)}


def folded_page(path):
    header = ["Age", "Total", "Male", "Female"]
    rows = [
        ["Table 1. Population by age and sex, as of October 1, 2019"],
        ["(Thousand persons)"],
        header * 2,
    ]
    spans = groups(1, 99)
    for pair in zip(spans[:50], spans[50:], strict=True):
        rows.append(
            [
                x
                for a, b in pair
                for x in (
                    a if a == b else f"{a} and over",
                    *(persons(sex, a, b) / 1000 for sex in ("both", *SEXES)),
                )
            ]
        )
    return as_xlsx(path, {"Table 1": rows}), "population", {}, {}


def indented_under_totals(path):
    rows = [
        ["Resident population by age group and sex, at end June"],
        ["Data Series", "2020", "2019"],
    ]
    for sex, name in (
        ("both", "Total Residents"),
        ("male", "Total Male Residents"),
        ("female", "Total Female Residents"),
    ):
        ages = [(f"  {a} - {b} Years", (a, b)) for a, b in groups(5, 90)[:-1]]
        ages += [(f"  {a} Years & Over", (a, 130)) for a in (65, 70, 75, 80, 85, 90)]
        rows += [
            [age, *(persons(sex, *span, year) for year in (2020, 2019))]
            for age, span in [(name, ALL), *ages]
        ]
    return (
        as_text(
            path, [*rows, [], ["Footnotes:"], ["Data from 2003 onwards exclude those abroad."]]
        ),
        "population",
        {},
        {"years": (2019, 2020)},
    )


def australian_life_table(path):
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
        [age, *(x for sex in SEXES for x in row(sex, (age, age), "lqLe"))] for age in range(101)
    ]
    contents = [["Contents"], ["", 1.9, "Life Tables, Erewhon"], ["", 2.1, "Life Tables, Oz"]]
    return (
        as_xlsx(path, {"Contents": contents, "Table_1.9": [*rows, [], ["© Commonwealth 2022"]]}),
        "mortality",
        {},
        {},
    )


def united_nations_yearbook(path):
    rows = [
        [
            "Country or Area",
            "Year",
            "Area",
            "Sex",
            "Age",
            "Record Type",
            "Source Year",
            "Value",
            "Value Footnotes",
        ]
    ]
    for area, share in (("Total", 1), ("Urban", 0.75), ("Rural", 0.25)):
        for sex in ("Both Sexes", "Male", "Female"):
            ages = [(a, (a, a)) for a in range(100)] + [
                (f"{a} - {b}", (a, b)) for a, b in groups(5, 100)[:-1]
            ]
            for age, span in [*ages, ("100 +", (100, 130)), ("Total", ALL)]:
                rows.append(
                    [
                        "Erewhon",
                        2020,
                        area,
                        sex,
                        age,
                        "Estimate - de jure",
                        2022,
                        round(persons(sex.lower(), *span) * share),
                        "1,2",
                    ]
                )
    rows += [
        [],
        ["footnoteSeqID", "Footnote"],
        [1, "Data refer to usual residents."],
        [2, "Provisional."],
    ]
    return as_text(path, rows, quoting=csv.QUOTE_ALL), "population", {}, {}


def swiss_with_dates(path):
    rows = [
        [
            "Ständige Wohnbevölkerung nach Alter, Geschlecht und Staatsangehörigkeit",
            *[""] * 8,
            "T 01.02",
        ],
        ["Stand", datetime(2019, 12, 31)],
    ]
    rows += [
        ["Alter", "Total", "", "", "Schweiz", "", "", "Ausland"],
        ["", *["Total", "Mann", "Frau"] * 3],
    ]
    for age, span in [
        ("Total", ALL),
        *((a if a == b else "105 und mehr", (a, b)) for a, b in groups(1, 105)),
    ]:
        men, women = (persons(sex, *span) for sex in SEXES)
        parts = [(men, women), (men - men // 4, women - women // 4), (men // 4, women // 4)]
        rows.append([age, *(x for pair in parts for x in (sum(pair), *pair))])
    return as_xlsx(path, {"2019": rows}), "population", {}, {}


@pytest.mark.parametrize(
    "write",
    [
        *(canadian_download, spanish_download, world_health_observatory, eurostat_browser),
        *(dutch_statline, french_pyramid, norwegian_packed_header, folded_page),
        *(indented_under_totals, australian_life_table, united_nations_yearbook, swiss_with_dates),
    ],
)
def test_layout(write, tmp_path):
    file, kind, keys, truth = write(tmp_path / "table")
    assert misread(file, kind, keys, **truth) == ""
