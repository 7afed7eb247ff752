"""Populations with a column for each sex, often beside totals, parts and shares."""
# ruff: noqa: RUF001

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


def test_pyramid_with_men_on_the_left(path):
    rows = [["Males", "Age group", "Females", "Males (%)", "Females (%)"]]
    for span in groups(5, 90)[::-1]:
        men, women = (persons(sex, *span) for sex in SEXES)
        rows.append([men, aged(span), women, round(men / 2.8e5, 2), round(women / 2.8e5, 2)])
    as_xlsx(path, {"Data": rows})
    assert misread(path, "population", {"year": 2020}) == ""


def test_japanese_yearbook(path):
    rows = [["Table 2-6 Population by Five-year Age Groups and Sex"], ["(1,000 persons)"]]
    rows += [
        ["Age group", *(x for year in YEARS for x in (year, "", ""))],
        ["", *["Total", "Male", "Female"] * 2],
    ]
    for span in (ALL, *groups(5, 85)):
        age = "Total" if span == ALL else aged(span, several="{} \uff5e {}", last="{} and over")
        rows.append(
            [
                age,
                *(round(persons(x, *span, year) / 1e3, 1) for year in YEARS for x in BOTH_AND_EACH),
            ]
        )
    as_xlsx(path, {"2-6": rows})
    assert misread(path, "population", {}, years=YEARS, within=0.02) == ""


def test_finnish_cube(path):
    rows = [["Population 31.12. by Year, Age, Sex and Information"], []]
    rows += [["Year", "Age", "Total Population 31 Dec", "Males Population 31 Dec"]]
    rows[-1] += ["Females Population 31 Dec"]
    for year in YEARS:
        for span in (ALL, *groups(5, 85)):
            age = "Total" if span == ALL else aged(span, several="{} - {}", last="{} -")
            rows.append([year, age, *(persons(sex, *span, year + 1) for sex in BOTH_AND_EACH)])
    as_text(path, rows, ";")
    assert misread(path, "population", {}, years=(2020, 2021)) == ""


def test_polish_balance(path):
    rows = [["TABL. 1. LUDNOŚĆ WEDŁUG PŁCI I WIEKU"], ["POPULATION BY SEX AND AGE"]]
    names = ["Ogółem\nTotal", "Mężczyźni\nMales", "Kobiety\nFemales"]
    rows += [["Wiek\nAge", *names, "Miasta\nUrban areas", "", "", "Wieś\nRural areas"]]
    rows += [["", "", "", "", *["razem\ntotal", "mężczyźni\nmales", "kobiety\nfemales"] * 2]]
    spans = [ALL]
    for a, b in groups(5, 85):
        spans += [(a, b), *((x, x) for x in range(a, b + 1) if b < 130)]
    for span in spans:
        age = "OGÓŁEM TOTAL" if span == ALL else aged(span, last="{} lat i więcej\nand more")
        counts = [persons(sex, *span) for sex in BOTH_AND_EACH]
        rows.append([age, *counts, *(round(x * part) for part in (0.6, 0.4) for x in counts)])
    as_xlsx(path, {"Polska": rows})
    assert misread(path, "population", {"year": 2020}) == ""


def test_indian_census(path):
    rows = [["", "", "", "", "C-13 SINGLE YEAR AGE RETURNS BY RESIDENCE AND SEX"]]
    rows += [
        ["Table", "State", "Distt.", "Area Name", "Age", "Total", "", "", "Rural", "", "", "Urban"]
    ]
    rows += [["Name", "Code", "Code", "", "", *["Persons", "Males", "Females"] * 3], []]
    rows += [["", "", "", "", *range(1, 11)], []]
    for span in (ALL, *groups(1, 100)):
        counts = [persons(sex, *span) for sex in BOTH_AND_EACH]
        start = ["C3713", "00", "000", "India", "All ages" if span == ALL else aged(span)]
        rows.append([*start, *counts, *(round(x * part) for part in (0.7, 0.3) for x in counts)])
    rows.append(["C3713", "00", "000", "India", "Age not stated", 20, 10, 10, 14, 7, 7, 6, 3, 3])
    as_xlsx(path, {"C-13": rows})
    assert misread(path, "population", {"year": 2020}) == ""


def test_chinese_census(path):
    rows = [["3-1 全国分年龄、性别的人口"], ["单位：人、%"]]
    rows += [["年 龄", "人口数", "", "", "占总人口比重", "", "", "性别比"]]
    rows += [["", *["合计", "男", "女"] * 2, "(女=100)"]]
    for span in (ALL, *groups(5, 100)):
        counts = [persons(sex, *span) for sex in BOTH_AND_EACH]
        shares = [round(100 * count / persons("both", *ALL), 2) for count in counts]
        age = "总 计" if span == ALL else aged(span, several="{}-{}岁", last="{}岁及以上")
        rows.append([age, *counts, *shares, round(100 * counts[1] / counts[2], 2)])
    as_xlsx(path, {"A0301": rows})
    assert misread(path, "population", {"year": 2020}) == ""


def test_american_community_survey(path):
    names = ["Total", "Percent", "Male", "Percent Male", "Female", "Percent Female"]
    kinds = ("Estimate", "Margin of Error")
    rows = [["Label (Grouping)", *(f"Erewhon!!{x}!!{kind}" for x in names for kind in kinds)]]
    for span in (ALL, None, *groups(5, 85)):
        if not span:
            rows.append(["AGE", *[""] * 12])
            continue
        age = aged(span, several="{} to {} years", last="{} years and over")
        age = (
            "Total population"
            if span == ALL
            else "\xa0" * 4 + ("Under 5 years" if span == (0, 4) else age)
        )
        rows.append([age])
        for sex in BOTH_AND_EACH:
            share = persons(sex, *span) / persons(sex, *ALL)
            rows[-1] += [f"{persons(sex, *span):,}", "±1,204", f"{share:.1%}", "±0.1"]
    as_text(path, rows)
    assert misread(path, "population", {"year": 2020}) == ""


def test_russian_bulletin(path):
    rows = [["Численность населения по полу и возрасту на 1 января 2020 года"], ["(человек)"]]
    rows += [
        [
            "Возраст (лет)",
            "Все население",
            "",
            "",
            "Городское население",
            "",
            "",
            "Сельское население",
        ]
    ]
    rows += [["", *["мужчины и женщины", "мужчины", "женщины"] * 3]]
    for span in (ALL, *groups(5, 85), (16, 59)):
        age = "Всего" if span == ALL else aged(span, several="{} - {}", last="{} и старше")
        age = "трудоспособном" if span == (16, 59) else age
        rows.append(
            [
                age,
                *(round(persons(x, *span) * part) for part in (1, 0.7, 0.3) for x in BOTH_AND_EACH),
            ]
        )
    as_xlsx(path, {"1.1.1.": rows})
    assert misread(path, "population", {}) == ""


def test_italian_by_marital_status(path):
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
    as_text(path, [*rows, ["Nota: dati provvisori"]], ";")
    assert misread(path, "population", {}) == ""


def test_american_estimates(path):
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
    as_xlsx(path, {"NC-EST2020": [*rows, [], ["Median Age (years)", *[38.4] * 9]]})
    assert misread(path, "population", {}, years=(2019, 2020)) == ""


def test_french_pyramid(path):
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
    as_xlsx(path, {"2020": [*rows, ["Champ : France"]]})
    assert misread(path, "population", {}) == ""


def test_folded_page(path):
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
    as_xlsx(path, {"Table 1": rows})
    assert misread(path, "population", {}) == ""


def test_swiss_with_dates(path):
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
    as_xlsx(path, {"2019": rows})
    assert misread(path, "population", {}) == ""


def test_canadian_as_displayed(path):
    rows = [["Population estimates on July 1, by age and gender 1 2 3 4"], ["Frequency: Annual"]]
    rows += [["Table: 17-10-0005-01 (formerly CANSIM 051-0001)"], ["Release date: 2024-09-25"]]
    rows += [["Geography: Canada, Province or territory"], [""], [""]]
    rows += [["Geography", "Canada", "", "", ""], ["Gender 5", "Men+", "", "Women+", ""]]
    rows += [["Age group 3 6", *YEARS, *YEARS], ["", "Persons", "", "", ""]]
    for span in (ALL, *groups(5, 100)):
        age = aged(span, several="{} to {} years", last="{} years and older")
        counts = [f"{persons(sex, *span, year):,}" for sex in SEXES for year in YEARS]
        rows.append(["All ages" if span == ALL else age, *counts])
    rows += [["", "Years", "", "", ""], ["Median age", 39.9, 40.0, 41.8, 41.9], [], ["Footnotes:"]]
    rows += [[1, "Postcensal estimates are based on the 2021 census."], [2, "Final up to 2020."]]
    as_text(path, rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL)
    assert misread(path, "population", {}, years=YEARS) == ""
