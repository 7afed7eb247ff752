"""Populations with a column for each age."""

import csv
from datetime import datetime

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


def test_swiss_cube(path):
    rows = [["Jahr", "Kanton", "Bevölkerungstyp", "Staatsangehörigkeit (Kategorie)", "Geschlecht"]]
    spans = (ALL, *groups(1, 100))
    rows[0] += [
        "Alter - Total",
        *(aged(s, "{} Jahre", last="{} Jahre und mehr") for s in spans[1:]),
    ]
    for year in YEARS:
        for name, part in (
            ("Staatsangehörigkeit (Kategorie) - Total", 1),
            ("Schweiz", 0.75),
            ("Ausland", 0.25),
        ):
            for sex, word in zip(
                BOTH_AND_EACH, ("Geschlecht - Total", "Mann", "Frau"), strict=True
            ):
                counts = [round(persons(sex, *span, year) * part) for span in spans]
                rows.append([year, "Schweiz", "Ständige Wohnbevölkerung", name, word, *counts])
    as_text(path, rows, encoding="cp1252", quoting=csv.QUOTE_NONNUMERIC)
    assert misread(path, "population", {}, years=YEARS) == ""


def test_new_zealand_infoshare(path):
    spans = groups(5, 90)
    ages = [aged(span, several="{}-{} Years", last="{} Years and Over") for span in spans]
    rows = [["Estimated Resident Population by Age and Sex (1991+) (Annual-Jun)"], ["", "As At"]]
    rows += [
        ["", *(x for sex in SEXES for x in (sex.title(), *[""] * (len(ages) - 1)))],
        [" ", *ages * 2],
    ]
    rows += [
        [year, *(persons(sex, *span, year) for sex in SEXES for span in spans)] for year in YEARS
    ]
    as_text(path, [*rows, ["Table information:"], ["Units:"], ["Number, Magnitude = Units"]])
    assert misread(path, "population", {}, years=YEARS) == ""


def test_scottish_estimates(path):
    rows = [["Table 1: Mid-year population estimates by sex and single year of age, 2019 to 2020"]]
    rows += [["This worksheet contains one table."], ["Freeze panes are on."], ["Back to contents"]]
    rows += [
        ["Area code", "Area name", "Sex", "Year", "All Ages", *map(str, range(90)), "90 and over"]
    ]
    for sex, word in zip(BOTH_AND_EACH, ("Persons", "Males", "Females"), strict=True):
        for year in YEARS:
            counts = [persons(sex, *span, year) for span in (ALL, *groups(1, 90))]
            rows.append(["S92000003", "Scotland", word, year, *counts])
    as_xlsx(path, {"Cover sheet": [["Population estimates"]], "Table 1": rows})
    assert misread(path, "population", {}, years=YEARS) == ""


def test_colombian_projection(path):
    spans, names = groups(1, 85), ("Total", "Hombres", "Mujeres")
    ages = [aged(span, last="{} y más") for span in spans]
    rows = [["PROYECCIONES DE POBLACIÓN NACIONAL POR ÁREA, SEXO Y EDAD"], []]
    rows += [
        ["DP", "DPNOM", "AÑO", "ÁREA GEOGRÁFICA", *(f"{x}_{age}" for x in names for age in ages)]
    ]
    rows[-1] += ["Total Hombres", "Total Mujeres", "Total"]
    for year in YEARS:
        for area, part in (
            ("Cabecera", 0.75),
            ("Centros Poblados y Rural Disperso", 0.25),
            ("Total", 1),
        ):
            counts = [persons(sex, *span, year) for sex in BOTH_AND_EACH for span in spans]
            counts += [persons(sex, *ALL, year) for sex in (*SEXES, "both")]
            rows.append(["00", "Nacional", year, area, *(round(x * part) for x in counts)])
    as_xlsx(path, {"Nacional": rows})
    assert misread(path, "population", {}, years=YEARS) == ""


def test_australian_time_series(path):
    series = [(sex, span) for sex in (*SEXES, "persons") for span in groups(1, 100)]
    names = [
        f"Estimated Resident Population ;  {sex.title()} ;  {aged(span, last='{} and over')} ;"
        for sex, span in series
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
    as_xlsx(path, {"Index": [["Time Series Workbook"]], "Data1": rows})
    assert misread(path, "population", {}, years=(2019, 2020)) == ""


def test_united_nations_workbook(path):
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
    as_xlsx(path, {"Estimates": rows, "NOTES": [["(1) Some words."]]})
    assert (
        misread(path, "population", {"country": "Erewhon"}, sexes=["female"], years=(2019, 2020))
        == ""
    )


def test_british_mid_year_estimates(path):
    sheets = {"Contents": [["Mid-year estimates"], ["MYE2", "Population by single year of age"]]}
    for sex in ("persons", *SEXES):
        name = f"{sex.title()}s" if sex in SEXES else sex.title()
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
    as_xlsx(path, sheets)
    assert misread(path, "population", {"where": {"Name": "EREWHON"}}) == ""
