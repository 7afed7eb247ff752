"""Life tables with a column for each function, and a column of sexes."""

import csv

from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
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
    printed,
    with_decimals,
)


def test_dutch_statline(path):
    rows = [["Geslacht", "Leeftijd (op 31 december)", "Perioden", "Sterftekans (aantal)"]]
    rows[0] += ["Levenden (tafelbevolking) (aantal)", "Overledenen (tafelbevolking) (aantal)"]
    rows[0] += ["Levensverwachting (jaren)"]
    for sex, name in zip(
        BOTH_AND_EACH, ("Totaal mannen en vrouwen", "Mannen", "Vrouwen"), strict=True
    ):
        for span in groups(1, 99):
            age = aged(span, "{} jaar", last="{} jaar of ouder")
            rows.append([name, age, "2020", *map(comma, printed(sex, span, "qlde"))])
    as_text(path, [*rows, ["Bron: CBS"]], ";", "utf-8-sig", quoting=csv.QUOTE_ALL)
    assert misread(path, "mortality", {}) == ""


def test_dutch_statline_with_units(path):
    rows = [["Levensverwachting; geslacht, leeftijd (per jaar en periode van vijf jaren)"], []]
    rows += [
        ["", "", "Onderwerp", "Sterftekans", "Levenden (tafelbevolking)", "Levensverwachting"],
        ["Geslacht", "Leeftijd (op 31 december)", "Perioden", "getal", "aantal", "jaren"],
    ]
    for sex, name in zip(SEXES, ("Mannen", "Vrouwen"), strict=True):
        for a, b in groups(1, 99):
            cells = [str(x).replace(".", ",") for x in with_decimals(sex, (a, b), "qle")]
            rows.append([name, aged((a, b), "{} jaar", last="{} jaar of ouder"), "2020**", *cells])
    as_text(path, [*rows, ["Bron: CBS"]], ";", quoting=csv.QUOTE_ALL)
    assert misread(path, "mortality", {}) == ""


def test_italian_life_table(path):
    rows = [["Tavole di mortalità della popolazione residente - Italia - Anno 2020"]]
    rows += [["Sesso", "Età", "Sopravviventi", "Decessi", "Probabilità di morte (per mille)"]]
    rows[1] += ["Anni vissuti", "Probabilità prospettiva di sopravvivenza", "Speranza di vita"]
    for sex, name in zip(BOTH_AND_EACH, ("Maschi e femmine", "Maschi", "Femmine"), strict=True):
        for age in range(120):
            row = printed(sex, (age, age), "ldqLpe", per=1000)
            rows.append([name, age, *row[:4], round(row[4] / 1000, 7), row[5]])
    as_text(path, rows)
    assert misread(path, "mortality", {"year": 2020}) == ""


def test_swedish_life_table(path):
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
    as_text(path, rows, encoding="cp1252", quoting=csv.QUOTE_NONNUMERIC)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_life_table_database(path):
    head = "Country,Region,Residence,Ethnicity,SocDem,Version,Ref-ID,Year1,Year2,TypeLT,Sex,Age"
    rows = [f"{head},AgeInt,m(x),q(x),l(x),d(x),L(x),T(x),e(x),e(x)Orig".split(",")]
    for year in YEARS:
        for s, sex in enumerate(SEXES, 1):
            for a, b in groups(1, 100):
                start = ["ERW", 0, 0, 0, 0, 1, 3200.01, year, year, 1, s, a, 1 if a == b else 99]
                rows.append([*start, *printed(sex, (a, b), "mqldLTee", year)])
    as_text(path, rows)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_new_zealand_percentiles(path):
    head = "ethnicity,sex,age,period,percentile,lx,Lx,dx,px,qx,mx,ex"
    rows = [head.split(",")]
    for sex in SEXES:
        for age in range(101):
            for name, year in (("2.5%", 2022), ("median", 2020), ("97.5%", 2018)):
                values = printed(sex, (age, age), "lLdpqme", year)
                rows.append(["Total", sex.title(), age, "2019-21", name, *values])
    as_text(path, rows)
    assert misread(path, "mortality", {}) == ""


def test_united_nations_life_tables(path):
    head = "SortOrder,LocID,Notes,ISO3_code,LocTypeName,Location,VarID,Variant,Time,MidPeriod,SexID"
    rows = [f"{head},Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax".split(",")]
    for year in YEARS:
        for s, sex in enumerate((*SEXES, "both"), 1):
            for a, b in groups(5, 100, True):
                start = [
                    9,
                    900,
                    "",
                    "ERW",
                    "Country/Area",
                    "Erewhon",
                    2,
                    "Medium",
                    year,
                    year + 0.5,
                ]
                start += [s, sex.title().replace("Both", "Total"), aged((a, b)), a]
                values = printed(sex, (a, b), "mqpldLpTea", year)
                rows.append([*start, b - a + 1 if b < 130 else -1, *values])
    as_text(path, rows)
    assert misread(path, "mortality", {}, years=YEARS) == ""


def test_american_query_export(path):
    rows = [["Notes", "Gender", "Gender Code", "Single-Year Ages", "Single-Year Ages Code"]]
    rows[0] += ["Deaths", "Population", "Crude Rate"]
    for sex in SEXES:
        for a, b in groups(1, 100):
            count, rate = persons(sex, a, b) * 30, functions(sex, a, b)["m"]
            age = aged((a, b), "{} years", last="{}+ years") if a > 0 else "< 1 year"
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
    as_text(path, rows, "\t", quoting=csv.QUOTE_NONNUMERIC)
    assert misread(path, "mortality", {}) == ""


def test_polish_with_coded_sexes(path):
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
        rows += [[code, age, *with_decimals(sex, (age, age), "lqde", 5)] for age in range(101)]
    as_xlsx(path, {"2020": rows})
    assert misread(path, "mortality", {}) == ""


def test_norwegian_packed_header(path):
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
    as_text(path, rows, ";")
    assert misread(path, "mortality", {}, years=(2019, 2020)) == ""


def test_norwegian_life_table(path):
    names = ["Survivors at age x", "Deaths at age x to x+1"]
    names += ["Expectation of life (years)", "Probability of death at age x (per 1 000)"]
    rows = [["07902: Life tables, by sex, age x, contents and year"], []]
    rows += [["", "", *(x for name in names for x in (name, ""))], ["", "", *map(str, YEARS * 4)]]
    for sex, word in zip(BOTH_AND_EACH, ("Both sexes", "Males", "Females"), strict=True):
        for age in range(107):
            values = [printed(sex, (age, age), c, year, 1000)[0] for c in "ldeq" for year in YEARS]
            rows.append([word if age == 0 else "", f"{age} years", *values])
    rows += [[], ["Latest update:"], ["Survivors at age x:"], ["20210311 08:00"], [], ["Units:"]]
    as_xlsx(path, {"Overlevende": [*rows, ["per 1 000"], ["Matrix:"], ["Dode"]]})
    assert misread(path, "mortality", {}, years=YEARS) == ""
