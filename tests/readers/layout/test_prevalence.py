"""Tables of prevalence, whose shares stand among counts and confidence intervals."""
# ruff: noqa: RUF001

import pytest

import microsim
from tests.helpers.tables.made_up import (
    SEXES,
    as_text,
    as_xlsx,
    disabled,
    groups,
    misread_shares,
    persons,
)
from tests.helpers.tables.printing import (
    BOTH_AND_EACH,
    aged,
    comma,
)


def test_eurostat_limitations(path):
    head = "DATAFLOW,LAST UPDATE,freq,unit,quant_inc,lev_limit,age,sex,geo,TIME_PERIOD,"
    head += "OBS_VALUE,OBS_FLAG"
    rows = [head.split(",")]
    ages = {"Y55-64": 55, "Y65-74": 65, "Y75-84": 75, "Y_GE85": 85}
    for income, more in (("QU1", 5), ("TOTAL", 0)):
        for level in ("NONE", "SM_SEV"):
            for age, first in ages.items():
                for sex, code in zip(BOTH_AND_EACH, "TMF", strict=True):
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
    as_text(path, rows)
    assert misread_shares(path, {"where": {"lev_limit": "SM_SEV"}}) == ""


def test_german_care_rates(path):
    rows = [["Pflegebedürftige nach Alter und Geschlecht 2021"]]
    rows += [["Alter von ... bis unter ... Jahren", "Pflegebedürftige", "", "", "Pflegequote"]]
    rows += [["", *["insgesamt", "männlich", "weiblich"] * 2], ["", "Anzahl", "", "", "%"]]
    for a, b in groups(5, 90)[12:]:
        counts = [round(persons(sex, a, b) * disabled(sex, a)) for sex in BOTH_AND_EACH]
        shares = [comma(round(100 * disabled(sex, a), 1)) for sex in BOTH_AND_EACH]
        rows.append([f"{a} - {b + 1}" if b < 130 else f"{a} und mehr", *counts, *shares])
    as_text(path, rows, ";")
    assert misread_shares(path, {}) == ""


def test_survey_with_intervals(path):
    rows = [["Table 3.3 All persons, disability status, by age and sex, 2018, in per cent"]]
    rows += [["", "Males", "", "Females", "", "All persons", ""]]
    rows += [["Age group (years)", *["%", "95% CI"] * 3]]
    for span in groups(5, 90)[12:]:
        shares = [round(100 * disabled(sex, span[0]), 1) for sex in (*SEXES, "both")]
        cells = [x for share in shares for x in (share, f"{share - 1:.1f}–{share + 1:.1f}")]
        rows.append([aged(span, several="{}–{}", last="{} and over"), *cells])
    as_xlsx(path, {"Table 3.3": rows})
    assert misread_shares(path, {}) == ""


def test_burden_of_dementia(path):
    rows = [
        ["measure", "location", "sex", "age", "cause", "metric", "year", "val", "upper", "lower"]
    ]
    for sex in SEXES:
        for span in groups(5, 95)[12:]:
            share, age = disabled(sex, span[0]), aged(span, several="{}-{} years", last="{}+ years")
            for metric, size in (("Number", persons(sex, *span)), ("Percent", 1), ("Rate", 1e5)):
                start = ["Prevalence", "Erewhon", sex.title(), age, "Dementia", metric, 2020]
                rows.append([*start, *(share * size * x for x in (1, 1.1, 0.9))])
    as_text(path, rows)
    assert misread_shares(path, {"where": {"metric": "Percent"}, "unit": "proportion"}) == ""
    # A proportion that is called a percentage is not divided by 100.
    with pytest.raises(microsim.InputError, match="could be a proportion"):
        microsim.read(path, "prevalence", where={"metric": "Percent"})


def test_canadian_disability(path):
    head = "REF_DATE,GEO,Age group,Gender,Disability,Characteristics,UOM,SCALAR_FACTOR,VALUE,STATUS"
    rows = [head.split(",")]
    for sex, word in zip(BOTH_AND_EACH, ("Total, gender", "Men+", "Women+"), strict=True):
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
    as_text(path, rows)
    assert misread_shares(path, {"where": {"Characteristics": "Percent"}}) == ""


def test_british_census_disability(path):
    rows = [["Table 2: Disability by age and sex, England, 2021"]]
    rows += [["Year", "Area Code", "Sex", "Age", "Count", "Population", "Age-specific Percentage"]]
    rows[-1] += ["Lower 95% Confidence Interval", "Upper 95% Confidence Interval"]
    for sex, word in zip(BOTH_AND_EACH, ("Persons", "Male", "Female"), strict=True):
        for span in groups(5, 90)[12:]:
            share, count = disabled(sex, span[0]), persons(sex, *span)
            start = [2021, "E92000001", word, aged(span, several="{} to {}"), round(count * share)]
            rows.append([*start, count, *(round(100 * share + x, 1) for x in (0, -0.2, 0.2))])
    as_xlsx(path, {"Table 2": rows})
    assert misread_shares(path, {}) == ""


def test_french_chart_data(path):
    rows = [["Graphique 1 - Part des bénéficiaires de l'APA dans la population, par sexe et âge"]]
    spans = groups(5, 95)[12:]
    rows += [
        ["En %"],
        ["", *(aged(s, several="{} à {} ans", last="{} ans ou plus") for s in spans)],
    ]
    for sex, word in zip(BOTH_AND_EACH[::-1], ("Femmes", "Hommes", "Ensemble"), strict=True):
        rows.append([word, *(round(100 * disabled(sex, span[0]), 1) for span in spans)])
    as_xlsx(path, {"G01": [*rows, ["Lecture > 8 % des hommes de 60 à 64 ans."]]})
    assert misread_shares(path, {}) == ""
