"""Populations with a column for each year, and their sexes in labels, sections or sheets."""

import csv

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
    groups,
    misread,
    persons,
)
from tests.helpers.tables.printing import (
    ALL,
    BOTH_AND_EACH,
    YEARS,
    aged,
)


def test_brazilian_projection(path):
    rows = [["PROJEÇÃO DA POPULAÇÃO DO BRASIL POR SEXO E IDADE SIMPLES"], []]
    for sex, word in zip((*SEXES, "both"), ("HOMENS", "MULHERES", "TOTAL"), strict=True):
        rows += [[f"POPULAÇÃO {word} - IDADES SIMPLES"], ["IDADE", *YEARS]]
        for span in (ALL, *groups(1, 90)):
            age = "TOTAL" if span == ALL else aged(span)
            rows.append([age, *(persons(sex, *span, year) for year in YEARS)])
        rows += [[], []]
    as_xlsx(path, {"BRASIL": [*rows, ["Fonte: IBGE/Diretoria de Pesquisas."]]})
    assert misread(path, "population", {}, years=YEARS) == ""


def test_singaporean_series(path):
    rows = [["Table Title: Singapore Residents By Age Group And Sex, Annual"], ["Unit: Number"], []]
    rows += [["Data Series", *YEARS[::-1]]]
    for sex, word in zip(BOTH_AND_EACH, ("Total", "Total Male", "Total Female"), strict=True):
        rows.append([f"{word} Residents", *(persons(sex, *ALL, year) for year in YEARS[::-1])])
        for span in (*groups(5, 90)[:-1], *((age, 130) for age in range(65, 91, 5))):
            age = aged(span, several="  {} - {} Years", last="  {} Years & Over")
            rows.append([age, *(persons(sex, *span, year) for year in YEARS[::-1])])
    as_text(path, rows)
    assert misread(path, "population", {}, years=YEARS, within=0.02) == ""


def test_indented_under_totals(path):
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
    as_text(path, [*rows, [], ["Footnotes:"], ["Data from 2003 onwards exclude those abroad."]])
    assert misread(path, "population", {}, years=(2019, 2020)) == ""


def test_hungarian_series(path):
    rows = [["22.1.1.3. Népesség korév és nem szerint, január 1.", "", ""], ["Korév", *YEARS]]
    for sex, word in zip((*SEXES, "both"), ("Férfi", "Nő", "Összesen"), strict=True):
        rows.append([word, "", ""])
        for span in (*groups(1, 90), ALL):
            counts = [f"{persons(sex, *span, year):,}".replace(",", " ") for year in YEARS]
            rows.append(["Összesen" if span == ALL else aged(span, last="{}\u2013"), *counts])
    as_text(path, rows, ";")
    assert misread(path, "population", {}, years=YEARS) == ""


def test_swedish_regions(path):
    rows = [["region", "ålder", "kön", *(f"Folkmängd {year}" for year in YEARS)]]
    for span in groups(1, 100):
        for sex, word in zip(SEXES, ("män", "kvinnor"), strict=True):
            age = aged(span, "{} år", last="{}+ år")
            rows.append(["00 Riket", age, word, *(persons(sex, *span, year) for year in YEARS)])
    as_text(path, rows, encoding="cp1252")
    assert misread(path, "population", {}, years=YEARS) == ""


def test_danish_staircase(path):
    quarters = [(year, part) for year in (2019, 2020) for part in (1, 2, 3, 4)]
    rows = [["Folketal den 1. i kvartalet efter område, køn, alder og tid"], ["Enhed: Antal"]]
    rows += [[" ", " ", " ", *(f"{year}K{part}" for year, part in quarters)], ["Hele landet"]]
    for sex, name in zip(SEXES, ("Mænd", "Kvinder"), strict=True):
        rows.append([" ", name])
        for age, span in [("I alt", ALL), *((f"{a} år", (a, b)) for a, b in groups(1, 110))]:
            counts = (persons(sex, *span, year) * (99 + part) // 100 for year, part in quarters)
            rows.append([" ", " ", age, *counts])
    as_text(path, rows, ";", "cp1252", quoting=csv.QUOTE_NONNUMERIC)
    assert misread(path, "population", {}, years=(2019, 2020)) == ""


def test_world_bank_indicators(path):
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
    as_text(path, rows, quoting=csv.QUOTE_ALL, encoding="utf-8-sig")
    assert misread(path, "population", {"country": "ERW"}, years=(2019, 2020)) == ""


def test_eurostat_browser(path):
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
    as_xlsx(path, sheets)
    assert misread(path, "population", {}, years=(2019, 2020)) == ""
