"""Populations with a row for each number, as data portals export them."""
# ruff: noqa: RUF001

import csv

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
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


def test_czech_open_data(path):
    head = "idhod,hodnota,stapro_kod,pohlavi_cis,pohlavi_kod,vek_cis,vek_kod,vuzemi_cis,vuzemi_kod"
    rows = [f"{head},casref_do,pohlavi_txt,vek_txt,vuzemi_txt".split(",")]
    for part, place in enumerate(("Česká republika", "Hlavní město Praha"), 1):
        for s, sex in enumerate(BOTH_AND_EACH):
            for a, b in (ALL, *groups(5, 95)):
                age = f"{a} až {b + 1} (více nebo rovno {a} a méně než {b + 1})"
                age = "" if (a, b) == ALL else f"Od {a} (více nebo rovno {a})" if b == 130 else age
                codes = [102, s] if s else ["", ""]
                codes += [7700, f"400{a:03}610{b + 1:03}000"] if age else ["", ""]
                start = [8e8 + len(rows), persons(sex, a, b) // part, 2406, *codes, 96 + part]
                rows.append([*start, 18 + part, "2019-12-31", ("", "muž", "žena")[s], age, place])
    as_text(path, rows, quoting=csv.QUOTE_ALL)
    assert misread(path, "population", {"where": {"vuzemi_txt": "Česká republika"}}) == ""


def test_demographic_yearbook(path):
    head = "Country or Area,Year,Area,Sex,Age,Record Type,Reliability,Source Year,Value"
    rows = [[*head.split(","), "Value Footnotes"]]
    for year in YEARS:
        for area, part in (("Total", 1), ("Urban", 0.7), ("Rural", 0.3)):
            for sex in BOTH_AND_EACH:
                for span in (ALL, *groups(1, 100), *groups(5, 100, True)[1:-1]):
                    age = "Total" if span == ALL else aged(span, several="{} - {}", last="{} +")
                    name = "Both Sexes" if sex == "both" else sex.title()
                    facts = ["Estimate - de jure", "Final figure, complete", year + 2]
                    count = round(persons(sex, *span, year) * part)
                    rows.append(["Erewhon", year, area, name, age, *facts, count, 1])
    rows += [[], ["footnoteSeqID", "Footnote"], [1, "Data refer to registered residents."]]
    as_text(path, rows, quoting=csv.QUOTE_ALL)
    assert misread(path, "population", {"where": {"Area": "Total"}}, years=YEARS) == ""


def test_united_nations_yearbook(path):
    head = "Country or Area,Year,Area,Sex,Age,Record Type,Source Year,Value,Value Footnotes"
    rows = [head.split(",")]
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
    as_text(path, rows, quoting=csv.QUOTE_ALL)
    assert misread(path, "population", {}) == ""


def test_sdmx_with_labels(path):
    head = "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,MEASURE,Measure"
    head += ",UNIT_MEASURE,Unit of measure,SEX,Sex,AGE,Age,TIME_HORIZ,Time horizon,TIME_PERIOD"
    head += ",Time period,OBS_VALUE,Observation value,OBS_STATUS,Observation status,UNIT_MULT"
    rows = [f"{head},Unit multiplier,DECIMALS,Decimals".split(",")]
    start = [
        "DATAFLOW",
        "OECD.ELS.SAE:DSD_POPULATION@DF_POP_HIST(1.0)",
        "Historical population data",
    ]
    start += ["I", "ERW", "Erewhon", "POP", "Population", "PS", "Persons"]
    ages = {
        span: (f"Y{span[0]}T{span[1]}", aged(span, several="From {} to {} years"))
        for span in groups(5, 85)
    }
    ages |= {(0, 4): ("Y_LE4", "4 years or less"), (85, 130): ("Y_GE85", "85 years or over")}
    ages |= {ALL: ("_T", "Total"), (65, 130): ("Y_GE65", "65 years or over")}
    ages |= {(15, 64): ("Y15T64", "From 15 to 64 years"), (0, 19): ("Y_LT20", "Less than 20 years")}
    for span, age in ages.items():
        for sex, names in zip(
            BOTH_AND_EACH, (("_T", "Total"), ("M", "Male"), ("F", "Female")), strict=True
        ):
            for year in YEARS:
                end = [persons(sex, *span, year), "", "A", "Normal value", 0, "Units", 0, "Zero"]
                rows.append([*start, *names, *age, "H", "Historical", year, "", *end])
    as_text(path, rows)
    assert misread(path, "population", {}, years=YEARS) == ""


def test_sdmx_in_thousands(path):
    head = "DATAFLOW,FREQ,REF_AREA,SEX,AGE,TIME_PERIOD,OBS_VALUE,UNIT_MULT,OBS_STATUS"
    rows = [head.split(",")]
    for sex, code in zip(BOTH_AND_EACH, ("SEX_T", "SEX_M", "SEX_F"), strict=True):
        for span in groups(5, 85):
            age = aged(span, several="Y{}T{}", last="Y_GE{}")
            for year in YEARS:
                rows.append(
                    ["DF_POP", "A", "ERW", code, age, year, persons(sex, *span, year) / 1e3, 3, "A"]
                )
    as_text(path, rows)
    assert misread(path, "population", {}, years=YEARS) == ""


def test_mexican_projection(path):
    rows = [["RENGLON", "AÑO", "ENTIDAD", "CVE_GEO", "EDAD", "SEXO", "POBLACION"]]
    for code, place in enumerate(("República Mexicana", "Aguascalientes")):
        for year in YEARS:
            for age in range(110):
                for sex, word in zip(SEXES, ("Hombres", "Mujeres"), strict=True):
                    count = persons(sex, age, 130 if age == 109 else age, year) // (1 + 9 * code)
                    rows.append([len(rows), year, place, code, age, word, count])
    as_text(path, rows, encoding="cp1252")
    assert (
        misread(path, "population", {"where": {"ENTIDAD": "República Mexicana"}}, years=YEARS) == ""
    )


def test_japanese_portal(path):
    rows = [["統計名：", "人口推計 各年10月1日現在人口"], ["表番号：", "001"]]
    rows += [["表題：", "年齢（各歳），男女別人口及び人口性比－総人口，日本人人口"], []]
    rows += [["男女別 コード", "男女別", "人口 コード", "人口", "年齢各歳 コード", "年齢各歳"]]
    rows[-1] += ["時間軸（年月日現在） コード", "時間軸（年月日現在）", "unit", "value"]
    wide = str.maketrans("0123456789", "０１２３４５６７８９")
    for s, sex in enumerate(BOTH_AND_EACH):
        for at, span in enumerate((ALL, *groups(1, 100))):
            age = aged(span, "{}歳", last="{}歳以上").translate(wide) if at else "総数"
            start = [f"00{s}", ("男女計", "男", "女")[s], "001", "総人口", f"01{at:03}", age]
            rows.append([*start, "1601", "2020年1月1日現在", "人", f"{persons(sex, *span):,}"])
    as_text(path, rows, encoding="cp932", quoting=csv.QUOTE_ALL)
    assert misread(path, "population", {"encoding": "cp932"}) == ""


def test_spanish_by_date(path):
    rows = [["Edad simple", "Sexo", "Periodo", "Total"]]
    for span in (ALL, *groups(1, 100)):
        age = "Todas las edades" if span == ALL else aged(span, "{} años", last="{} y más años")
        for sex, word in zip(BOTH_AND_EACH, ("Total", "Hombres", "Mujeres"), strict=True):
            for year in YEARS:
                for month, more in (("julio", 900), ("enero", 0)):
                    count = f"{persons(sex, *span, year) + more:,}".replace(",", ".")
                    rows.append([age, word, f"1 de {month} de {year}", count])
    as_text(path, rows, ";")
    assert misread(path, "population", {}, years=YEARS) == ""


def test_belgian_open_data(path):
    rows = [["CD_REFNIS", "TX_DESCR_NL", "CD_SEX", "CD_AGE", "MS_POPULATION"]]
    for sex in SEXES:
        rows += [
            [11001, "Aartselaar", sex[0].upper(), s[0], persons(sex, *s)] for s in groups(1, 100)
        ]
    as_text(path, rows, "|")
    assert misread(path, "population", {"year": 2020}) == ""


def test_german_flat_file(path):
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
    as_text(path, rows, ";")
    assert misread(path, "population", {}) == ""
