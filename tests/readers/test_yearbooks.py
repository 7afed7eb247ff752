"""The made-up country's tables, as offices print them in yearbooks and reports."""
# ruff: noqa: RUF001

import pytest

import microsim
from tests.helpers.made_up import SEXES, as_text, as_xlsx, groups, misread, persons
from tests.readers.test_portals import ALL, THREE, YEARS, aged, comma, printed

LAYOUTS = {}


def layout(kind, keys=None, **truth):
    def register(write):
        LAYOUTS[write.__name__] = write, kind, keys or {}, truth

    return register


def disabled(sex, first):
    return round((first - 50) * (0.008 if sex == "male" else 0.01), 3)


@layout("mortality", years=YEARS)
def norwegian_life_table(path):
    names = ["Survivors at age x", "Deaths at age x to x+1"]
    names += ["Expectation of life (years)", "Probability of death at age x (per 1 000)"]
    rows = [["07902: Life tables, by sex, age x, contents and year"], []]
    rows += [["", "", *(x for name in names for x in (name, ""))], ["", "", *map(str, YEARS * 4)]]
    for sex, word in zip(THREE, ("Both sexes", "Males", "Females"), strict=True):
        for age in range(107):
            values = [printed(sex, (age, age), c, year, 1000)[0] for c in "ldeq" for year in YEARS]
            rows.append([word * (not age), f"{age} years", *values])
    rows += [[], ["Latest update:"], ["Survivors at age x:"], ["20210311 08:00"], [], ["Units:"]]
    return as_xlsx(path, {"Overlevende": [*rows, ["per 1 000"], ["Matrix:"], ["Dode"]]})


@layout("population", years=(2020, 2021))
def finnish_cube(path):
    rows = [["Population 31.12. by Year, Age, Sex and Information"], []]
    rows += [["Year", "Age", "Total Population 31 Dec", "Males Population 31 Dec"]]
    rows[-1] += ["Females Population 31 Dec"]
    for year in YEARS:
        for span in (ALL, *groups(5, 85)):
            age = "Total" if span == ALL else aged(span, several="{} - {}", last="{} -")
            rows.append([year, age, *(persons(sex, *span, year + 1) for sex in THREE)])
    return as_text(path, rows, ";")


@layout("mortality", sexes=["female"])
def czech_life_table(path):
    rows = [["2020", "", "", "Česká republika"], ["Ženy / Females"]]
    rows += [["věk (x)\nage", "Dx", "Px", "mx", "qx", "lx", "dx", "Lx", "Tx", "ex"]]
    for span in groups(1, 105):
        count, values = persons("female", *span), printed("female", span, "mqldLTe")
        rows.append([span[0], round(count * values[0]), count, *values])
    return as_xlsx(path, {"List1": rows})


@layout("population", {"year": 2020})
def polish_balance(path):
    rows = [["TABL. 1. LUDNOŚĆ WEDŁUG PŁCI I WIEKU"], ["POPULATION BY SEX AND AGE"]]
    names = ["Ogółem\nTotal", "Mężczyźni\nMales", "Kobiety\nFemales"]
    rows += [["Wiek\nAge", *names, "Miasta\nUrban areas", "", "", "Wieś\nRural areas"]]
    rows += [["", "", "", "", *["razem\ntotal", "mężczyźni\nmales", "kobiety\nfemales"] * 2]]
    spans = [ALL]
    for a, b in groups(5, 85):
        spans += [(a, b), *((x, x) for x in range(a, b + 1) if b < 130)]
    for span in spans:
        age = "OGÓŁEM TOTAL" if span == ALL else aged(span, last="{} lat i więcej\nand more")
        counts = [persons(sex, *span) for sex in THREE]
        rows.append([age, *counts, *(round(x * part) for part in (0.6, 0.4) for x in counts)])
    return as_xlsx(path, {"Polska": rows})


@layout("population", years=YEARS)
def brazilian_projection(path):
    rows = [["PROJEÇÃO DA POPULAÇÃO DO BRASIL POR SEXO E IDADE SIMPLES"], []]
    for sex, word in zip((*SEXES, "both"), ("HOMENS", "MULHERES", "TOTAL"), strict=True):
        rows += [[f"POPULAÇÃO {word} - IDADES SIMPLES"], ["IDADE", *YEARS]]
        for span in (ALL, *groups(1, 90)):
            age = "TOTAL" if span == ALL else aged(span)
            rows.append([age, *(persons(sex, *span, year) for year in YEARS)])
        rows += [[], []]
    return as_xlsx(path, {"BRASIL": [*rows, ["Fonte: IBGE/Diretoria de Pesquisas."]]})


@layout("population", {"year": 2020})
def indian_census(path):
    rows = [["", "", "", "", "C-13 SINGLE YEAR AGE RETURNS BY RESIDENCE AND SEX"]]
    rows += [
        ["Table", "State", "Distt.", "Area Name", "Age", "Total", "", "", "Rural", "", "", "Urban"]
    ]
    rows += [["Name", "Code", "Code", "", "", *["Persons", "Males", "Females"] * 3], []]
    rows += [["", "", "", "", *range(1, 11)], []]
    for span in (ALL, *groups(1, 100)):
        counts = [persons(sex, *span) for sex in THREE]
        start = ["C3713", "00", "000", "India", "All ages" if span == ALL else aged(span)]
        rows.append([*start, *counts, *(round(x * part) for part in (0.7, 0.3) for x in counts)])
    rows.append(["C3713", "00", "000", "India", "Age not stated", 20, 10, 10, 14, 7, 7, 6, 3, 3])
    return as_xlsx(path, {"C-13": rows})


@layout("population", {"year": 2020})
def chinese_census(path):
    rows = [["3-1 全国分年龄、性别的人口"], ["单位：人、%"]]
    rows += [["年 龄", "人口数", "", "", "占总人口比重", "", "", "性别比"]]
    rows += [["", *["合计", "男", "女"] * 2, "(女=100)"]]
    for span in (ALL, *groups(5, 100)):
        counts = [persons(sex, *span) for sex in THREE]
        shares = [round(100 * count / persons("both", *ALL), 2) for count in counts]
        age = "总 计" if span == ALL else aged(span, several="{}-{}岁", last="{}岁及以上")
        rows.append([age, *counts, *shares, round(100 * counts[1] / counts[2], 2)])
    return as_xlsx(path, {"A0301": rows})


@layout("mortality")
def irish_life_table(path):
    names = {"l": "lx", "d": "dx", "p": "px", "q": "qx", "L": "Lx", "T": "Tx", "e": "e0x"}
    rows = [["STATISTIC", "Statistic Label", "TLIST(A1)", "Year", "C02199V02655", "Sex"]]
    rows[0] += ["C02076V03371", "Age x", "UNIT", "VALUE"]
    for at, (letter, name) in enumerate(names.items()):
        for s, sex in enumerate(SEXES, 1):
            for age in range(106):
                start = [f"VSA32C{at}", name, 2020, 2020, s, sex.title(), f"{age:03}"]
                label = f"{age} year{'s' * (age > 1)}" if age else "Birth"
                rows.append([*start, label, "Number", *printed(sex, (age, age), letter)])
    return as_text(path, rows)


@layout("mortality")
def belgian_life_table(path):
    head = ["Age révolu (x)", "Population moyenne observée (px)", "Décès observés (dx)"]
    head += ["Probabilité de décès (Qx)", "Survivants (Lx)", "Décès de la table (Dx)"]
    sheets = {}
    for sex, word in zip(THREE, ("Deux sexes", "Hommes", "Femmes"), strict=True):
        rows = [[f"Tables de mortalité 2020 - Belgique - {word}"], [*head, "Espérance de vie (Ex)"]]
        for span in groups(1, 105):
            count, values = persons(sex, *span), printed(sex, span, "qlde")
            rows.append([aged(span), count, round(count * values[0]), *values])
        sheets[word] = rows
    return as_xlsx(path, sheets)


@layout("population", years=YEARS)
def scottish_estimates(path):
    rows = [["Table 1: Mid-year population estimates by sex and single year of age, 2019 to 2020"]]
    rows += [["This worksheet contains one table."], ["Freeze panes are on."], ["Back to contents"]]
    rows += [
        ["Area code", "Area name", "Sex", "Year", "All Ages", *map(str, range(90)), "90 and over"]
    ]
    for sex, word in zip(THREE, ("Persons", "Males", "Females"), strict=True):
        for year in YEARS:
            counts = [persons(sex, *span, year) for span in (ALL, *groups(1, 90))]
            rows.append(["S92000003", "Scotland", word, year, *counts])
    return as_xlsx(path, {"Cover sheet": [["Population estimates"]], "Table 1": rows})


@layout("population", years=YEARS, within=0.02)
def singaporean_series(path):
    rows = [["Table Title: Singapore Residents By Age Group And Sex, Annual"], ["Unit: Number"], []]
    rows += [["Data Series", *YEARS[::-1]]]
    for sex, word in zip(THREE, ("Total", "Total Male", "Total Female"), strict=True):
        rows.append([f"{word} Residents", *(persons(sex, *ALL, year) for year in YEARS[::-1])])
        for span in (*groups(5, 90)[:-1], *((age, 130) for age in range(65, 91, 5))):
            age = aged(span, several="  {} - {} Years", last="  {} Years & Over")
            rows.append([age, *(persons(sex, *span, year) for year in YEARS[::-1])])
    return as_text(path, rows)


@layout("mortality", years=YEARS)
def danish_life_table(path):
    names = {"l": "Survivors", "q": "Age-specific mortality rate (per 100,000)"}
    rows = [["ALDER", "KØN", "TAVLE", "TID", "INDHOLD"]]
    for age in range(100):
        for sex, word in zip(SEXES, ("Men", "Women"), strict=True):
            for letter, name in (names | {"e": "Life expectancy"}).items():
                for year in YEARS:
                    value = round(printed(sex, (age, age), letter, year, 1e5)[0], 2)
                    rows.append([f"{age} years", word, name, f"{year}:{year + 1}", comma(value)])
    return as_text(path, rows, ";")


@layout("prevalence")
def survey_with_intervals(path):
    rows = [["Table 3.3 All persons, disability status, by age and sex, 2018, in per cent"]]
    rows += [["", "Males", "", "Females", "", "All persons", ""]]
    rows += [["Age group (years)", *["%", "95% CI"] * 3]]
    for span in groups(5, 90)[12:]:
        shares = [round(100 * disabled(sex, span[0]), 1) for sex in (*SEXES, "both")]
        cells = [x for share in shares for x in (share, f"{share - 1:.1f}–{share + 1:.1f}")]
        rows.append([aged(span, several="{}–{}", last="{} and over"), *cells])
    return as_xlsx(path, {"Table 3.3": rows})


@layout("prevalence", {"where": {"metric": "Percent"}, "unit": "proportion"})
def burden_of_dementia(path):
    rows = [
        ["measure", "location", "sex", "age", "cause", "metric", "year", "val", "upper", "lower"]
    ]
    for sex in SEXES:
        for span in groups(5, 95)[12:]:
            share, age = disabled(sex, span[0]), aged(span, several="{}-{} years", last="{}+ years")
            for metric, size in (("Number", persons(sex, *span)), ("Percent", 1), ("Rate", 1e5)):
                start = ["Prevalence", "Erewhon", sex.title(), age, "Dementia", metric, 2020]
                rows.append([*start, *(share * size * x for x in (1, 1.1, 0.9))])
    return as_text(path, rows)


@layout("prevalence", {"where": {"Characteristics": "Percent"}})
def canadian_disability(path):
    head = "REF_DATE,GEO,Age group,Gender,Disability,Characteristics,UOM,SCALAR_FACTOR,VALUE,STATUS"
    rows = [head.split(",")]
    for sex, word in zip(THREE, ("Total, gender", "Men+", "Women+"), strict=True):
        for span in groups(10, 80)[6:]:
            age = aged(span, several="{} to {} years", last="{} years and over")
            start, share = (
                [2020, "Canada", age, word, "Persons with disabilities"],
                disabled(sex, span[0]),
            )
            rows.append([*start, "Number of persons", "Number", "units", 51230, ""])
            rows.append([*start, "Percent", "Percent", "units", round(100 * share, 1), ""])
            rows.append(
                [*start, "Low 95% confidence interval, percent", "Percent", "units", 5, "E"]
            )
    return as_text(path, rows)


def misread_shares(file, keys):
    table = microsim.read(file, "prevalence", **keys)
    rows = zip(table["sex"], table["age"], table["share"], strict=True)
    wrong = [row for row in rows if row[2] != pytest.approx(disabled(*row[:2]))]
    return str(wrong[:2]) if wrong or {*table["sex"]} != {*SEXES} else ""


def fault(file, kind, keys, **truth):
    return (
        misread_shares(file, keys) if kind == "prevalence" else misread(file, kind, keys, **truth)
    )


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name, tmp_path):
    write, kind, keys, truth = LAYOUTS[name]
    assert fault(write(tmp_path / "table"), kind, keys, **truth) == ""


def test_a_proportion_that_is_called_percent_is_not_divided(tmp_path):
    file = LAYOUTS["burden_of_dementia"][0](tmp_path / "table")
    with pytest.raises(microsim.InputError, match="could be a proportion"):
        microsim.read(file, "prevalence", where={"metric": "Percent"})


def test_only_a_decimal_mark_that_works_is_proposed(tmp_path):
    rows = [
        ["year", "sex", "age", "population"],
        [2020, "F", 60, "1.250"],
        [2020, "F", 61, "1.100"],
    ]
    with pytest.raises(microsim.InputError, match=r'decimal = "\.", or decimal = ","$'):
        microsim.read(as_text(tmp_path / "either", rows, ";"), "population")
    rows += [[2020, "F", "0-59", 900], [2020, "F", "Total", "3.250"]]
    with pytest.raises(microsim.InputError, match=r'with decimal = ","$'):
        microsim.read(as_text(tmp_path / "one", rows, ";"), "population")


def test_open_age_opens_a_group(tmp_path):
    rows = [["sex", "age", "population"], ["F", "80-84", 50000], ["F", "85-89", 40000]]
    table = microsim.read(as_text(tmp_path / "table", rows), "population", year=2020, open_age=85)
    assert table["age_end"].tolist() == [84, 999]


def test_full_width_digits(tmp_path):
    wide = {code: code + 0xFEE0 for code in b"0123456789."}
    rows = [["sex", "age", "q"], ["F", "60".translate(wide), "0.012".translate(wide)]]
    table = microsim.read(as_text(tmp_path / "table", rows), "mortality")
    assert table[["age", "q"]].to_numpy().tolist() == [[60, 0.012]]
