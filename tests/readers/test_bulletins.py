"""The made-up country's tables, as more offices and research bodies issue theirs."""
# ruff: noqa: RUF001

import pytest

from microsim import InputError
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.readers.tidy.table import read_tidy
from microsim.study.inputs.amounts import RATES
from tests.helpers.made_up import SEXES, as_text, as_xlsx, groups, persons
from tests.readers.test_portals import ALL, THREE, YEARS, aged, comma, printed
from tests.readers.test_yearbooks import disabled, fault

LAYOUTS = {}


def layout(kind, keys=None, **truth):
    def register(write):
        LAYOUTS[write.__name__] = write, kind, keys or {}, truth

    return register


@layout("mortality", sexes=["male"], years=YEARS)
def austrian_censuses(path):
    rows = [["Census-Mortality Tables Erewhonian Males", "", ""], ["Source: Statistik", "", ""]]
    rows += [["", "", ""], ["x", "2018/20", "2019/21"]]
    for age in range(108):
        values = [printed("male", (age, age), "q", year)[0] for year in YEARS]
        rows.append([age, values[0] if age < 95 else "", values[1]])
    return as_text(path, [row for row in rows if row[1] != "" or isinstance(row[0], str)])


@layout("mortality", years=YEARS)
def united_nations_life_tables(path):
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
    return as_text(path, rows)


@layout("population", {"year": 2020})
def american_community_survey(path):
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
            else "\xa0" * 4 + age.replace("0 to 4 ", "Under 5 ", not span[0])
        )
        rows.append([age])
        for sex in THREE:
            share = persons(sex, *span) / persons(sex, *ALL)
            rows[-1] += [f"{persons(sex, *span):,}", "±1,204", f"{share:.1%}", "±0.1"]
    return as_text(path, rows)


@layout("mortality")
def turkish_life_table(path):
    rows = [["Tek yaşta hayat tablosu, 2019-2021"], ["Single age life table, 2019-2021"]]
    rows += [["", "Toplam-Total", "", "", "Erkek-Male", "", "", "Kadın-Female"]]
    names = ["Ölüm olasılığı\nProbability of dying (qx)", "Hayatta kalan\nSurvivors (lx)"]
    rows += [["Yaş\nAge", *[*names, "Beklenen yaşam süresi\nLife expectancy (ex)"] * 3]]
    for span in groups(1, 100):
        rows.append([aged(span), *(x for sex in THREE for x in printed(sex, span, "qle"))])
    return as_xlsx(path, {"t1": [*rows, ["TÜİK, Hayat Tabloları"], ["TurkStat, Life Tables"]]})


@layout("population")
def russian_bulletin(path):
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
            [age, *(round(persons(x, *span) * part) for part in (1, 0.7, 0.3) for x in THREE)]
        )
    return as_xlsx(path, {"1.1.1.": rows})


@layout("population", years=YEARS)
def colombian_projection(path):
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
            counts = [persons(sex, *span, year) for sex in THREE for span in spans]
            counts += [persons(sex, *ALL, year) for sex in (*SEXES, "both")]
            rows.append(["00", "Nacional", year, area, *(round(x * part) for x in counts)])
    return as_xlsx(path, {"Nacional": rows})


@layout("population", {"year": 2020})
def belgian_open_data(path):
    rows = [["CD_REFNIS", "TX_DESCR_NL", "CD_SEX", "CD_AGE", "MS_POPULATION"]]
    for sex in SEXES:
        rows += [
            [11001, "Aartselaar", sex[0].upper(), s[0], persons(sex, *s)] for s in groups(1, 100)
        ]
    return as_text(path, rows, "|")


@layout("mortality")
def portuguese_life_table(path):
    rows = [["Tábua Completa de Mortalidade para Portugal 2019-2021"]]
    head = ["Idade\n(x)", "Quociente de mortalidade\n(qx)", "Sobreviventes à idade exata x\n(lx)"]
    head += ["Óbitos entre as idades exatas x e x+1\n(dx)", "Esperança de vida\n(ex)"]
    sheets = {}
    for sex, name in zip(THREE, ("HM", "H", "M"), strict=True):
        sheets[name] = [*rows, head, *([x, *printed(sex, (x, x), "qlde")] for x in range(101))]
    return as_xlsx(path, sheets)


@layout("population", years=YEARS)
def hungarian_series(path):
    rows = [["22.1.1.3. Népesség korév és nem szerint, január 1.", "", ""], ["Korév", *YEARS]]
    for sex, word in zip((*SEXES, "both"), ("Férfi", "Nő", "Összesen"), strict=True):
        rows.append([word, "", ""])
        for span in (*groups(1, 90), ALL):
            counts = [f"{persons(sex, *span, year):,}".replace(",", " ") for year in YEARS]
            rows.append(["Összesen" if span == ALL else aged(span, last="{}\u2013"), *counts])
    return as_text(path, rows, ";")


@layout("population", years=YEARS)
def swedish_regions(path):
    rows = [["region", "ålder", "kön", *(f"Folkmängd {year}" for year in YEARS)]]
    for span in groups(1, 100):
        for sex, word in zip(SEXES, ("män", "kvinnor"), strict=True):
            age = aged(span, "{} år", last="{}+ år")
            rows.append(["00 Riket", age, word, *(persons(sex, *span, year) for year in YEARS)])
    return as_text(path, rows, encoding="cp1252")


@layout("mortality", years=YEARS)
def german_portal(path):
    names = ["Sterbewahrscheinlichkeit [q(x)]", "Überlebenswahrscheinlichkeit [p(x)]"]
    names += ["Überlebende [l(x)]", "Durchschnittliche Lebenserwartung [e(x)]"]
    rows = [["Tabelle: 12621-0001"], ["Sterbetafel (Periodensterbetafel): Deutschland, Jahre,"]]
    rows += [["Geschlecht, Vollendetes Alter", *[""] * 8], ["Deutschland", *[""] * 8]]
    rows += [["", *["männlich"] * 4, *["weiblich"] * 4], ["", *names * 2]]
    rows += [["", *["", "", "Anzahl", "Jahre"] * 2]]
    for year in YEARS:
        rows.append([f"{year - 1}/{year - 1999}", *[""] * 8])
        for age in range(101):
            values = [x for sex in SEXES for x in printed(sex, (age, age), "qple", year)]
            rows.append([f"{age} Jahre", *map(comma, values)])
    return as_text(path, [*rows, ["__________"], ["© Statistisches Bundesamt, 2024"]], ";")


@layout("prevalence")
def british_census_disability(path):
    rows = [["Table 2: Disability by age and sex, England, 2021"]]
    rows += [["Year", "Area Code", "Sex", "Age", "Count", "Population", "Age-specific Percentage"]]
    rows[-1] += ["Lower 95% Confidence Interval", "Upper 95% Confidence Interval"]
    for sex, word in zip(THREE, ("Persons", "Male", "Female"), strict=True):
        for span in groups(5, 90)[12:]:
            share, count = disabled(sex, span[0]), persons(sex, *span)
            start = [2021, "E92000001", word, aged(span, several="{} to {}"), round(count * share)]
            rows.append([*start, count, *(round(100 * share + x, 1) for x in (0, -0.2, 0.2))])
    return as_xlsx(path, {"Table 2": rows})


@layout("prevalence")
def french_chart_data(path):
    rows = [["Graphique 1 - Part des bénéficiaires de l'APA dans la population, par sexe et âge"]]
    spans = groups(5, 95)[12:]
    rows += [
        ["En %"],
        ["", *(aged(s, several="{} à {} ans", last="{} ans ou plus") for s in spans)],
    ]
    for sex, word in zip(THREE[::-1], ("Femmes", "Hommes", "Ensemble"), strict=True):
        rows.append([word, *(round(100 * disabled(sex, span[0]), 1) for span in spans)])
    return as_xlsx(path, {"G01": [*rows, ["Lecture > 8 % des hommes de 60 à 64 ans."]]})


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    write, kind, keys, truth = LAYOUTS[name]
    assert fault(write(tmp_path / "table"), kind, keys, **truth) == ""


@pytest.mark.parametrize("at", range(3))
@pytest.mark.parametrize("cell", ["", "#DIV/0!"])
def test_a_named_row_without_a_number_is_not_dropped(at, cell, tmp_path):
    rows = [["mild", 10], ["moderate", 20], ["severe", 30]]
    rows[at][1] = cell
    sources = [Source(file=as_text(tmp_path / "table", [["state", "amount"], *rows]))]
    if cell:
        with pytest.raises(InputError, match=f"row {at + 2}, amount"):
            read_tidy(sources, RATES, Reading(""))
    else:
        frame = read_tidy(sources, RATES, Reading("")).frame
        assert frame["state"][frame["amount"].isna()].tolist() == [rows[at][0]]
