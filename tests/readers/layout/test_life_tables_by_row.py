"""Life tables with a row for each number, and a column that says what it is."""

import csv

import pytest

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    functions,
    groups,
    misread,
    persons,
)
from tests.helpers.tables.printing import (
    BOTH_AND_EACH,
    YEARS,
    aged,
    comma,
    life_table_row,
    printed,
    with_decimals,
)


@pytest.mark.long
def test_canadian_elements(path):
    elements = {
        "l": "Number of survivors at age x (lx)",
        "d": "Number of deaths between age x and x+1 (dx)",
        "q": "Death probability between age x and x+1 (qx)",
        "m": "Margin of error of the death probability (m.e.(qx))",
        "p": "Probability of survival between age x and x+1 (px)",
        "L": "Number of life years lived between age x and x+1 (Lx)",
        "T": "Cumulative number of life years lived beyond age x (Tx)",
        "e": "Life expectancy (in years) at age x (ex)",
        "a": "Margin of error of the life expectancy (m.e.(ex))",
    }
    head = "REF_DATE,GEO,DGUID,Age group,Sex,Element,UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR"
    rows = [f"{head},COORDINATE,VALUE,STATUS,SYMBOL,TERMINATED,DECIMALS".split(",")]
    for year in YEARS:
        for g, place in enumerate(("Canada", "Ontario")):
            for span in groups(1, 100):
                for s, sex in enumerate(BOTH_AND_EACH):
                    values = printed(sex, span, elements, year - 9 * g)
                    values[3] = 0.0002
                    age = aged(span, "{} years", last="{} years and over")
                    name = ("Both sexes", "Males", "Females")[s]
                    for e, element in enumerate(elements.values()):
                        start = [f"{year - 1}/{year + 1}", place, f"2016A0000{g}", age, name]
                        ids = [f"v{g}{span[0]:03}{s}{e}", f"{g + 1}.{span[0] + 1}.{s + 1}.{e + 1}"]
                        unit = ["Number", 223, "units", 0]
                        rows.append([*start, element, *unit, *ids, values[e], "", "", "", 5])
    as_text(path, rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL)
    assert misread(path, "mortality", {"where": {"GEO": "Canada"}}, years=YEARS) == ""


def test_canadian_download(path):
    spans = groups(1, 110)
    names = {
        "l": "Number of survivors at age x (lx)",
        "q": "Death probability between age x and x+1 (qx)",
        "d": "Margin of error of the death probability (m.e.(qx))",
        "e": "Life expectancy (in years) at age x (ex)",
    }
    head = "REF_DATE,GEO,DGUID,Age group,Sex,Element,UOM,SCALAR_FACTOR,VECTOR,COORDINATE,"
    head += "VALUE,STATUS,DECIMALS"
    rows = [head.split(",")]
    for a, b in spans:
        for sex, name in (("male", "Both sexes"), ("male", "Males"), ("female", "Females")):
            for at, letter in enumerate(names):
                age = aged((a, b), "{} years", last="{} years and over")
                place = ["2019/2021", "Erewhon", "2016A000011124", age, name, names[letter]]
                rows.append(
                    [
                        *place,
                        "Number",
                        "units ",
                        f"v{len(rows)}",
                        f"1.{a}.{at}",
                        *with_decimals(sex, (a, b), letter),
                        "",
                        5,
                    ]
                )
    as_text(path, rows, quoting=csv.QUOTE_ALL)
    assert misread(path, "mortality", {}) == ""


@pytest.mark.long
def test_spanish_functions(path):
    names = ["Tasa de mortalidad", "Promedio de años vividos el último año de vida"]
    names += ["Riesgo de muerte", "Supervivientes", "Defunciones teóricas"]
    names += ["Población estacionaria", "Tiempo por vivir", "Esperanza de vida"]
    rows = [["Sexo", "Edad", "Funciones", "Periodo", "Total"]]
    for sex, word in zip(BOTH_AND_EACH, ("Ambos sexos", "Hombres", "Mujeres"), strict=True):
        for span in groups(1, 100):
            for year in YEARS:
                for name, value in zip(
                    names, printed(sex, span, "maqldLTe", year, 1000), strict=True
                ):
                    text = f"{value:,.6f}".translate(str.maketrans(",.", ".,"))
                    rows.append(
                        [word, aged(span, "{} años", last="{} y más años"), name, year, text]
                    )
    as_text(path, rows, ";", "cp1252")
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_spanish_download(path):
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
                        aged((a, b), "{} años", last="{} y más años"),
                        names[x],
                        2020,
                        value.translate(str.maketrans(",.", ".,")),
                    ]
                )
    as_text(path, rows, ";", "cp1252")
    assert misread(path, "mortality", {}) == ""


def test_burden_of_disease(path):
    head = "measure_id,measure_name,location_id,location_name,sex_id,sex_name,age_id,age_name"
    rows = [f"{head},cause_id,cause_name,metric_id,metric_name,year,val,upper,lower".split(",")]
    for s, sex in enumerate(SEXES, 1):
        for at, span in enumerate(groups(5, 95)):
            age = aged(span, several="{}-{} years", last="{}+ years") if at else "<5 years"
            for year in YEARS:
                rate = life_table_row(sex, span, year)["m"]
                values = {
                    "Number": rate * persons(sex, *span, year),
                    "Percent": 1,
                    "Rate": rate * 1e5,
                }
                for m, (metric, value) in enumerate(values.items(), 1):
                    start = [1, "Deaths", 80, "Erewhon", s, sex.title(), at + 5, age, 294]
                    rows.append(
                        [*start, "All causes", m, metric, year, value, value * 1.1, value * 0.9]
                    )
    as_text(path, rows)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_irish_life_table(path):
    names = {"l": "lx", "d": "dx", "p": "px", "q": "qx", "L": "Lx", "T": "Tx", "e": "e0x"}
    rows = [["STATISTIC", "Statistic Label", "TLIST(A1)", "Year", "C02199V02655", "Sex"]]
    rows[0] += ["C02076V03371", "Age x", "UNIT", "VALUE"]
    for at, (letter, name) in enumerate(names.items()):
        for s, sex in enumerate(SEXES, 1):
            for age in range(106):
                start = [f"VSA32C{at}", name, 2020, 2020, s, sex.title(), f"{age:03}"]
                label = {0: "Birth", 1: "1 year"}.get(age, f"{age} years")
                rows.append([*start, label, "Number", *printed(sex, (age, age), letter)])
    as_text(path, rows)
    assert misread(path, "mortality", {}) == ""


def test_danish_life_table(path):
    names = {"l": "Survivors", "q": "Age-specific mortality rate (per 100,000)"}
    rows = [["ALDER", "KØN", "TAVLE", "TID", "INDHOLD"]]
    for age in range(100):
        for sex, word in zip(SEXES, ("Men", "Women"), strict=True):
            for letter, name in (names | {"e": "Life expectancy"}).items():
                for year in YEARS:
                    value = round(printed(sex, (age, age), letter, year, 1e5)[0], 2)
                    rows.append([f"{age} years", word, name, f"{year}:{year + 1}", comma(value)])
    as_text(path, rows, ";")
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_estonian_life_table(path):
    names = ["Life expectancy, years", "Probability of dying", "Number of survivors"]
    rows = [["RV046: PROBABILITY OF DYING AND NUMBER OF SURVIVORS"], []]
    rows.append(["Indicator", "Year", "Sex", *map(str, range(100)), "100 and older"])
    for letter, name in zip("eql", names, strict=True):
        for sex, word in zip(BOTH_AND_EACH, ("Males and females", "Males", "Females"), strict=True):
            rows.append([name, 2020, word, *(printed(sex, x, letter)[0] for x in groups(1, 100))])
    as_text(path, rows)
    assert misread(path, "mortality", {}) == ""


def test_health_observatory(path):
    names = {
        "m": "nMx - age-specific death rate between ages x and x+n",
        "q": "nqx - probability of dying between ages x and x+n",
        "l": "lx - number of people left alive at age x",
        "d": "ndx - number of people dying between ages x and x+n",
        "L": "nLx - person-years lived between ages x and x+n",
        "T": "Tx - person-years lived above age x",
        "e": "ex - expectation of life at age x",
    }
    rows = [["", "", *(year for year in YEARS for _ in BOTH_AND_EACH)]]
    rows.append(["Indicator", "Age Group", *[" Both sexes", " Male", " Female"] * 2])
    for letter, name in names.items():
        for span in groups(5, 85, True):
            age = aged(span, "&lt;1 year", "{}-{}  years", "{}+ years")
            values = [
                printed(sex, span, letter, year)[0] for year in YEARS for sex in BOTH_AND_EACH
            ]
            rows.append([name, age, *values])
    as_text(path, rows, quoting=csv.QUOTE_ALL)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_world_health_observatory(path):
    rows = [["", "", 2020, 2020, 2020], ["Indicator", "Age Group", "Both sexes", "Male", "Female"]]
    for letter, name in (
        ("m", "nMx - age-specific death rate between ages x and x+n"),
        ("q", "nqx - probability of dying between ages x and x+n"),
        ("e", "ex - expectation of life at age x"),
    ):
        for a, b in groups(5, 85, infants=True):
            age = "&lt;1 year" if not a else f"{a}-{b} years" if b < 130 else "85+ years"
            rows.append(
                [name, age, *(with_decimals(sex, (a, b), letter)[0] for sex in ("male", *SEXES))]
            )
    as_text(path, rows)
    assert misread(path, "mortality", {}) == ""
