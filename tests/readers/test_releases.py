"""The made-up country's tables, in layouts where a wrong read would look right."""

import pytest

import microsim
from tests.helpers.made_up import SEXES, as_text, as_xlsx, groups, persons
from tests.readers.test_portals import ALL, THREE, YEARS, aged, comma, printed
from tests.readers.test_yearbooks import disabled, fault

LAYOUTS = {}


def layout(kind, keys=None, **truth):
    def register(write):
        LAYOUTS[write.__name__] = write, kind, keys or {}, truth

    return register


@layout("population", years=YEARS)
def sdmx_in_thousands(path):
    rows = [
        [
            "DATAFLOW",
            "FREQ",
            "REF_AREA",
            "SEX",
            "AGE",
            "TIME_PERIOD",
            "OBS_VALUE",
            "UNIT_MULT",
            "OBS_STATUS",
        ]
    ]
    for sex, code in zip(THREE, ("SEX_T", "SEX_M", "SEX_F"), strict=True):
        for span in groups(5, 85):
            age = aged(span, several="Y{}T{}", last="Y_GE{}")
            for year in YEARS:
                rows.append(
                    ["DF_POP", "A", "ERW", code, age, year, persons(sex, *span, year) / 1e3, 3, "A"]
                )
    return as_text(path, rows)


@layout("population", years=YEARS)
def new_zealand_infoshare(path):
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
    return as_text(path, [*rows, ["Table information:"], ["Units:"], ["Number, Magnitude = Units"]])


@layout("mortality", sexes=["female"])
def japanese_database(path):
    lines = ["Japan, Life tables (period 1x1), Females  Last modified: 20-Jan-2024, MPv6", ""]
    lines.append("  Year   Age   mx   qx   ax   lx   dx   Lx   Tx   ex")
    for span in groups(1, 110):
        lines.append(
            "   ".join(map(str, ["", 2020, aged(span), *printed("female", span, "mqaldLTe")]))
        )
    path.write_text("\n".join(lines))
    return path


@layout("mortality", {"year": 2020})
def american_period_table(path):
    names = ["Death probability a", "Number of lives b", "Life expectancy"]
    rows = [["Period Life Table, 2020, as used in the 2023 Trustees Report"]]
    rows += [["Exact age", "Male", "", "", "Female"], ["", *names * 2]]
    for age in range(120):
        rows.append([age, *(f"{x:,}" for sex in SEXES for x in printed(sex, (age, age), "qle"))])
    return as_text(path, rows, "\t")


@layout("population", years=YEARS)
def spanish_by_date(path):
    rows = [["Edad simple", "Sexo", "Periodo", "Total"]]
    for span in (ALL, *groups(1, 100)):
        age = "Todas las edades" if span == ALL else aged(span, "{} años", last="{} y más años")
        for sex, word in zip(THREE, ("Total", "Hombres", "Mujeres"), strict=True):
            for year in YEARS:
                for month, more in (("julio", 900), ("enero", 0)):
                    count = f"{persons(sex, *span, year) + more:,}".replace(",", ".")
                    rows.append([age, word, f"1 de {month} de {year}", count])
    return as_text(path, rows, ";")


@layout("population", {"year": 2020})
def pyramid_with_men_on_the_left(path):
    rows = [["Males", "Age group", "Females", "Males (%)", "Females (%)"]]
    for span in groups(5, 90)[::-1]:
        men, women = (persons(sex, *span) for sex in SEXES)
        rows.append([men, aged(span), women, round(men / 2.8e5, 2), round(women / 2.8e5, 2)])
    return as_xlsx(path, {"Data": rows})


@layout("mortality", years=YEARS)
def dutch_forecast(path):
    sheets = {"Toelichting": [["Prognosetafel"], ["De sterftekansen zijn per leeftijd en jaar."]]}
    for sex, word in zip(SEXES, ("qx mannen", "qx vrouwen"), strict=True):
        rows = [[x, *(printed(sex, (x, x), "q", year)[0] for year in YEARS)] for x in range(121)]
        sheets[word] = [["", *YEARS], *rows]
    return as_xlsx(path, sheets)


@layout("mortality", years=YEARS)
def british_projection(path):
    sheets = {}
    for sex in SEXES:
        for kind, later in (("period", 0), ("cohort", 60)):
            rows = [[f"{kind.title()} mortality rates (qx) per 100,000, 2018-based, {sex}s"], []]
            rows.append(["Exact age (years)", *(f"Year {year}" for year in YEARS)])
            for x in range(101):
                rows.append(
                    [x, *(printed(sex, (x, x), "q", year + later, 1e5)[0] for year in YEARS)]
                )
            sheets[f"{sex}s {kind} qx"] = rows
    return as_xlsx(path, sheets)


@layout("population", years=YEARS, within=0.02)
def japanese_yearbook(path):
    rows = [["Table 2-6 Population by Five-year Age Groups and Sex"], ["(1,000 persons)"]]
    rows += [
        ["Age group", *(x for year in YEARS for x in (year, "", ""))],
        ["", *["Total", "Male", "Female"] * 2],
    ]
    for span in (ALL, *groups(5, 85)):
        age = "Total" if span == ALL else aged(span, several="{} \uff5e {}", last="{} and over")
        rows.append(
            [age, *(round(persons(x, *span, year) / 1e3, 1) for year in YEARS for x in THREE)]
        )
    return as_xlsx(path, {"2-6": rows})


@layout("mortality")
def estonian_life_table(path):
    names = ["Life expectancy, years", "Probability of dying", "Number of survivors"]
    rows = [["RV046: PROBABILITY OF DYING AND NUMBER OF SURVIVORS"], []]
    rows.append(["Indicator", "Year", "Sex", *map(str, range(100)), "100 and older"])
    for letter, name in zip("eql", names, strict=True):
        for sex, word in zip(THREE, ("Males and females", "Males", "Females"), strict=True):
            rows.append([name, 2020, word, *(printed(sex, x, letter)[0] for x in groups(1, 100))])
    return as_text(path, rows)


@layout("prevalence", {"where": {"lev_limit": "SM_SEV"}})
def eurostat_limitations(path):
    rows = [
        [
            "DATAFLOW",
            "LAST UPDATE",
            "freq",
            "unit",
            "quant_inc",
            "lev_limit",
            "age",
            "sex",
            "geo",
            "TIME_PERIOD",
            "OBS_VALUE",
            "OBS_FLAG",
        ]
    ]
    ages = {"Y55-64": 55, "Y65-74": 65, "Y75-84": 75, "Y_GE85": 85}
    for income, more in (("QU1", 5), ("TOTAL", 0)):
        for level in ("NONE", "SM_SEV"):
            for age, first in ages.items():
                for sex, code in zip(THREE, "TMF", strict=True):
                    share = round(100 * disabled(sex, first) + more, 1)
                    start = [
                        "ESTAT:HLTH_SILC_12(1.0)",
                        "14/04/25 11:00:00",
                        "A",
                        "PC",
                        income,
                        level,
                    ]
                    rows.append(
                        [
                            *start,
                            age,
                            code,
                            "BE",
                            2020,
                            100 - share if level == "NONE" else share,
                            "",
                        ]
                    )
    return as_text(path, rows)


@layout("prevalence")
def german_care_rates(path):
    rows = [["Pflegebedürftige nach Alter und Geschlecht 2021"]]
    rows += [["Alter von ... bis unter ... Jahren", "Pflegebedürftige", "", "", "Pflegequote"]]
    rows += [["", *["insgesamt", "männlich", "weiblich"] * 2], ["", "Anzahl", "", "", "%"]]
    for a, b in groups(5, 90)[12:]:
        counts = [round(persons(sex, a, b) * disabled(sex, a)) for sex in THREE]
        shares = [comma(round(100 * disabled(sex, a), 1)) for sex in THREE]
        rows.append([f"{a} - {b + 1}" if b < 130 else f"{a} und mehr", *counts, *shares])
    return as_text(path, rows, ";")


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    write, kind, keys, truth = LAYOUTS[name]
    assert fault(write(tmp_path / "table"), kind, keys, **truth) == ""


@pytest.mark.parametrize(("top", "hinted"), [("95", False), ("95-99", True)])
def test_open_age_is_proposed_only_for_a_count_that_could_be_open(top, hinted, tmp_path):
    rows = [["year", "sex", "age", "population"]]
    for sex in SEXES:
        rows += [[2020, sex, age, persons(sex, age)] for age in range(95)]
        rows.append([2020, sex, top, persons(sex, 94) // 2])
    inputs = {"demography": "un:FRA", "population": as_text(tmp_path / "table", rows)}
    study = {"first_year": 2020, "last_year": 2021}
    checked = microsim.check({"study": study, "inputs": inputs, "scenarios": {"b": {}}})
    said = " ".join(checked.astype(str).to_numpy().ravel())
    assert "has nobody over" in said
    assert ("open_age = 95" in said) == hinted
