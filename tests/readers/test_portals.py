"""The made-up country's tables, as offices' data portals export theirs."""
# ruff: noqa: RUF001

import csv

import pytest

from tests.helpers.made_up import SEXES, as_text, as_xlsx, functions, groups, misread, persons

LAYOUTS = {}
ALL = (0, 130)
YEARS = (2019, 2020)
THREE = ("both", *SEXES)


def layout(kind, keys=None, **truth):
    def register(write):
        LAYOUTS[write.__name__] = write, kind, keys or {}, truth

    return register


def life(sex, span, year=2020):
    """A life table's row; that of both sexes is the mean of theirs."""
    rows = [functions(one, *span, year) for one in SEXES if sex in (one, "both")]
    row = {name: sum(one[name] for one in rows) / len(rows) for name in rows[0]}
    return row | {"p": 1 - row["q"], "a": 0.5}


def printed(sex, span, letters, year=2020, per=1):
    row = life(sex, span, year)
    return [
        round(row[c]) if c in "ldLT" else round(row[c], 2) if c in "ea" else round(row[c] * per, 6)
        for c in letters
    ]


def aged(span, one="{}", several="{}-{}", last="{}+"):
    return (last if span[1] == 130 else one if span[0] == span[1] else several).format(*span)


def comma(number):
    return str(number).replace(".", ",")


@layout("mortality", {"where": {"GEO": "Canada"}}, years=YEARS)
def canadian_elements(path):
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
                for s, sex in enumerate(THREE):
                    values = printed(sex, span, elements, year - 9 * g)
                    values[3] = 0.0002
                    age = aged(span, "{} years", last="{} years and over")
                    name = ("Both sexes", "Males", "Females")[s]
                    for e, element in enumerate(elements.values()):
                        start = [f"{year - 1}/{year + 1}", place, f"2016A0000{g}", age, name]
                        ids = [f"v{g}{span[0]:03}{s}{e}", f"{g + 1}.{span[0] + 1}.{s + 1}.{e + 1}"]
                        unit = ["Number", 223, "units", 0]
                        rows.append([*start, element, *unit, *ids, values[e], "", "", "", 5])
    return as_text(path, rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL)


@layout("population", years=YEARS)
def canadian_as_displayed(path):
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
    return as_text(path, rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL)


@layout("mortality")
def dutch_statline(path):
    rows = [["Geslacht", "Leeftijd (op 31 december)", "Perioden", "Sterftekans (aantal)"]]
    rows[0] += ["Levenden (tafelbevolking) (aantal)", "Overledenen (tafelbevolking) (aantal)"]
    rows[0] += ["Levensverwachting (jaren)"]
    for sex, name in zip(THREE, ("Totaal mannen en vrouwen", "Mannen", "Vrouwen"), strict=True):
        for span in groups(1, 99):
            age = aged(span, "{} jaar", last="{} jaar of ouder")
            rows.append([name, age, "2020", *map(comma, printed(sex, span, "qlde"))])
    return as_text(path, [*rows, ["Bron: CBS"]], ";", "utf-8-sig", quoting=csv.QUOTE_ALL)


@layout("mortality", {"year": 2020})
def italian_life_table(path):
    rows = [["Tavole di mortalità della popolazione residente - Italia - Anno 2020"]]
    rows += [["Sesso", "Età", "Sopravviventi", "Decessi", "Probabilità di morte (per mille)"]]
    rows[1] += ["Anni vissuti", "Probabilità prospettiva di sopravvivenza", "Speranza di vita"]
    for sex, name in zip(THREE, ("Maschi e femmine", "Maschi", "Femmine"), strict=True):
        for age in range(120):
            row = printed(sex, (age, age), "ldqLpe", per=1000)
            rows.append([name, age, *row[:4], round(row[4] / 1000, 7), row[5]])
    return as_text(path, rows)


@layout("mortality", years=YEARS)
def spanish_functions(path):
    names = ["Tasa de mortalidad", "Promedio de años vividos el último año de vida"]
    names += ["Riesgo de muerte", "Supervivientes", "Defunciones teóricas"]
    names += ["Población estacionaria", "Tiempo por vivir", "Esperanza de vida"]
    rows = [["Sexo", "Edad", "Funciones", "Periodo", "Total"]]
    for sex, word in zip(THREE, ("Ambos sexos", "Hombres", "Mujeres"), strict=True):
        for span in groups(1, 100):
            for year in YEARS:
                for name, value in zip(
                    names, printed(sex, span, "maqldLTe", year, 1000), strict=True
                ):
                    text = f"{value:,.6f}".translate(str.maketrans(",.", ".,"))
                    rows.append(
                        [word, aged(span, "{} años", last="{} y más años"), name, year, text]
                    )
    return as_text(path, rows, ";", "cp1252")


@layout("population", {"where": {"vuzemi_txt": "Česká republika"}})
def czech_open_data(path):
    head = "idhod,hodnota,stapro_kod,pohlavi_cis,pohlavi_kod,vek_cis,vek_kod,vuzemi_cis,vuzemi_kod"
    rows = [f"{head},casref_do,pohlavi_txt,vek_txt,vuzemi_txt".split(",")]
    for part, place in enumerate(("Česká republika", "Hlavní město Praha"), 1):
        for s, sex in enumerate(THREE):
            for a, b in (ALL, *groups(5, 95)):
                age = f"{a} až {b + 1} (více nebo rovno {a} a méně než {b + 1})"
                age = "" if (a, b) == ALL else f"Od {a} (více nebo rovno {a})" if b == 130 else age
                codes = [102, s] if s else ["", ""]
                codes += [7700, f"400{a:03}610{b + 1:03}000"] if age else ["", ""]
                start = [8e8 + len(rows), persons(sex, a, b) // part, 2406, *codes, 96 + part]
                rows.append([*start, 18 + part, "2019-12-31", ("", "muž", "žena")[s], age, place])
    return as_text(path, rows, quoting=csv.QUOTE_ALL)


@layout("mortality", years=YEARS)
def swedish_life_table(path):
    names = ["Risktid", "Antal döda", "därav efter födelsedagen", "Dödsrisker (promille)"]
    names += ["Kvarlevande av 100 000 levande födda", "Återstående medellivslängd, år"]
    rows = [["Ettårig livslängdstabell efter kön, ålder, tabellinnehåll och år"], []]
    rows.append(["kön", "ålder", *(f"{name} {year}" for name in names for year in YEARS)])
    for sex, word in zip(SEXES, ("män", "kvinnor"), strict=True):
        for age in range(111):
            columns = []
            for year in YEARS:
                q, *rest = printed(sex, (age, age), "qle", year, 1000)
                count = persons(sex, age, age, year)
                columns.append([count, round(count * q / 1e3), round(count * q / 2e3), q, *rest])
            rows.append(
                [word, f"{age} år", *(v for pair in zip(*columns, strict=True) for v in pair)]
            )
    return as_text(path, rows, encoding="cp1252", quoting=csv.QUOTE_NONNUMERIC)


@layout("mortality", years=YEARS)
def health_observatory(path):
    names = {
        "m": "nMx - age-specific death rate between ages x and x+n",
        "q": "nqx - probability of dying between ages x and x+n",
        "l": "lx - number of people left alive at age x",
        "d": "ndx - number of people dying between ages x and x+n",
        "L": "nLx - person-years lived between ages x and x+n",
        "T": "Tx - person-years lived above age x",
        "e": "ex - expectation of life at age x",
    }
    rows = [["", "", *(year for year in YEARS for _ in THREE)]]
    rows.append(["Indicator", "Age Group", *[" Both sexes", " Male", " Female"] * 2])
    for letter, name in names.items():
        for span in groups(5, 85, True):
            age = aged(span, "&lt;1 year", "{}-{}  years", "{}+ years")
            values = [printed(sex, span, letter, year)[0] for year in YEARS for sex in THREE]
            rows.append([name, age, *values])
    return as_text(path, rows, quoting=csv.QUOTE_ALL)


@layout("population", {"where": {"Area": "Total"}}, years=YEARS)
def demographic_yearbook(path):
    head = "Country or Area,Year,Area,Sex,Age,Record Type,Reliability,Source Year,Value"
    rows = [[*head.split(","), "Value Footnotes"]]
    for year in YEARS:
        for area, part in (("Total", 1), ("Urban", 0.7), ("Rural", 0.3)):
            for sex in THREE:
                for span in (ALL, *groups(1, 100), *groups(5, 100, True)[1:-1]):
                    age = "Total" if span == ALL else aged(span, several="{} - {}", last="{} +")
                    name = "Both Sexes" if sex == "both" else sex.title()
                    facts = ["Estimate - de jure", "Final figure, complete", year + 2]
                    count = round(persons(sex, *span, year) * part)
                    rows.append(["Erewhon", year, area, name, age, *facts, count, 1])
    rows += [[], ["footnoteSeqID", "Footnote"], [1, "Data refer to registered residents."]]
    return as_text(path, rows, quoting=csv.QUOTE_ALL)


@layout("population", years=YEARS)
def sdmx_with_labels(path):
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
            THREE, (("_T", "Total"), ("M", "Male"), ("F", "Female")), strict=True
        ):
            for year in YEARS:
                end = [persons(sex, *span, year), "", "A", "Normal value", 0, "Units", 0, "Zero"]
                rows.append([*start, *names, *age, "H", "Historical", year, "", *end])
    return as_text(path, rows)


@layout("mortality", years=YEARS)
def burden_of_disease(path):
    head = "measure_id,measure_name,location_id,location_name,sex_id,sex_name,age_id,age_name"
    rows = [f"{head},cause_id,cause_name,metric_id,metric_name,year,val,upper,lower".split(",")]
    for s, sex in enumerate(SEXES, 1):
        for at, span in enumerate(groups(5, 95)):
            age = aged(span, several="{}-{} years", last="{}+ years") if at else "<5 years"
            for year in YEARS:
                rate = life(sex, span, year)["m"]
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
    return as_text(path, rows)


@layout("mortality", years=YEARS)
def life_table_database(path):
    head = "Country,Region,Residence,Ethnicity,SocDem,Version,Ref-ID,Year1,Year2,TypeLT,Sex,Age"
    rows = [f"{head},AgeInt,m(x),q(x),l(x),d(x),L(x),T(x),e(x),e(x)Orig".split(",")]
    for year in YEARS:
        for s, sex in enumerate(SEXES, 1):
            for a, b in groups(1, 100):
                start = ["ERW", 0, 0, 0, 0, 1, 3200.01, year, year, 1, s, a, 1 if a == b else 99]
                rows.append([*start, *printed(sex, (a, b), "mqldLTee", year)])
    return as_text(path, rows)


@layout("population", {"where": {"ENTIDAD": "República Mexicana"}}, years=YEARS)
def mexican_projection(path):
    rows = [["RENGLON", "AÑO", "ENTIDAD", "CVE_GEO", "EDAD", "SEXO", "POBLACION"]]
    for code, place in enumerate(("República Mexicana", "Aguascalientes")):
        for year in YEARS:
            for age in range(110):
                for sex, word in zip(SEXES, ("Hombres", "Mujeres"), strict=True):
                    count = persons(sex, age, 130 if age == 109 else age, year) // (1 + 9 * code)
                    rows.append([len(rows), year, place, code, age, word, count])
    return as_text(path, rows, encoding="cp1252")


@layout("population", {"encoding": "cp932"})
def japanese_portal(path):
    rows = [["統計名：", "人口推計 各年10月1日現在人口"], ["表番号：", "001"]]
    rows += [["表題：", "年齢（各歳），男女別人口及び人口性比－総人口，日本人人口"], []]
    rows += [["男女別 コード", "男女別", "人口 コード", "人口", "年齢各歳 コード", "年齢各歳"]]
    rows[-1] += ["時間軸（年月日現在） コード", "時間軸（年月日現在）", "unit", "value"]
    wide = str.maketrans("0123456789", "０１２３４５６７８９")
    for s, sex in enumerate(THREE):
        for at, span in enumerate((ALL, *groups(1, 100))):
            age = aged(span, "{}歳", last="{}歳以上").translate(wide) if at else "総数"
            start = [f"00{s}", ("男女計", "男", "女")[s], "001", "総人口", f"01{at:03}", age]
            rows.append([*start, "1601", "2020年1月1日現在", "人", f"{persons(sex, *span):,}"])
    return as_text(path, rows, encoding="cp932", quoting=csv.QUOTE_ALL)


@layout("mortality")
def austrian_life_table(path):
    head = ["Genaues Alter (am x-ten Geburtstag) in Jahren"]
    head += [
        "Sterbe-\nwahrschein-\nlichkeit im Altersintervall x bis x+1",
        "Überlebende im Alter x",
    ]
    head += ["Gestorbene im Altersintervall x bis x+1", "Von den Überlebenden im Alter x", ""]
    head += ["Fernere Lebens-\nerwartung im Alter x in Jahren"]
    under = ["", "", "", "", "bis x+1 durchlebte Jahre", "insgesamt noch zu durchlebende Jahre"]
    rows = []
    for sex, word in zip(THREE[::-1], ("weiblich", "männlich", "zusammen"), strict=True):
        rows += [[f"Sterbetafel 2020 {word}"], head, under]
        rows += [["x", "q(x)", "l(x)", "d(x)", "L(x)", "T(x)", "e(x)"]]
        rows += [[span[0], *printed(sex, span, "qldLTe")] for span in groups(1, 100)] + [[]]
    return as_xlsx(path, {"2020": [*rows, ["Q: STATISTIK AUSTRIA. Erstellt am 01.07.2021."]]})


@layout("mortality")
def australian_life_table(path):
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
    return as_xlsx(path, {"Contents": [["Contents"], ["1.9", "Life Tables"]], "Table_1.9": rows})


@layout("mortality")
def new_zealand_percentiles(path):
    rows = [
        [
            "ethnicity",
            "sex",
            "age",
            "period",
            "percentile",
            "lx",
            "Lx",
            "dx",
            "px",
            "qx",
            "mx",
            "ex",
        ]
    ]
    for sex in SEXES:
        for age in range(101):
            for name, year in (("2.5%", 2022), ("median", 2020), ("97.5%", 2018)):
                values = printed(sex, (age, age), "lLdpqme", year)
                rows.append(["Total", sex.title(), age, "2019-21", name, *values])
    return as_text(path, rows)


@layout("population", years=YEARS)
def swiss_cube(path):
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
            for sex, word in zip(THREE, ("Geschlecht - Total", "Mann", "Frau"), strict=True):
                counts = [round(persons(sex, *span, year) * part) for span in spans]
                rows.append([year, "Schweiz", "Ständige Wohnbevölkerung", name, word, *counts])
    return as_text(path, rows, encoding="cp1252", quoting=csv.QUOTE_NONNUMERIC)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    write, kind, keys, truth = LAYOUTS[name]
    assert misread(write(tmp_path / "table"), kind, keys, **truth) == ""
