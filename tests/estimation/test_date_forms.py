"""Every option of `estimate` with every form of date: one panel must give one fit.

A form tells dates to the day, to the month or to the year. Its fit is compared with that of the
same dates written as years with decimals, or is refused where the option can have no meaning.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.panels.continuous_panels import TWO, simulate
from tests.helpers.panels.panel_fits import fit, years
from tests.helpers.panels.written_panels import paired

START = pd.Timestamp("2000-01-01")


def days_of(decimal_years):
    return START + pd.to_timedelta(((decimal_years - 2000) * 365.25).round(), "D")


def dated_panel(persons):
    """With exact ages, dates as timestamps, and the columns that the options name."""
    rows = simulate(TWO, persons, 1, gap=(1.6, 2.6), silent=0.05)
    person = rows["id"]
    date = rows["year"] + np.random.default_rng(0).random(persons)[person]
    return rows[["id", "sex", "age", "state"]].assign(
        t=days_of(date),
        birth=days_of((date - rows["age"]).groupby(person).transform("first")),
        w=1 + person % 3,
        area=np.where(person % 4 < 2, "north", "south"),
        place=person % 10,
    )


def by_day(dates):
    return dates.dt.year + (dates.dt.day_of_year - 1) / 365.25


def by_month(dates):
    return dates.dt.year + (dates.dt.month - 0.5) / 12


def by_year(dates):
    return dates.dt.year.astype(float)


def months(dates):
    return 12 * (dates.dt.year - 2000) + dates.dt.month


def days(dates):
    return (dates - START).dt.days


def text(pattern):
    return lambda dates: dates.dt.strftime(pattern)


class Form(NamedTuple):
    #: Both take timestamps. The first gives the years with decimals that the second's cells mean.
    meaning: Callable
    write: Callable
    #: The kind of file, or Stata's name for a type of date. Without one, a DataFrame is given.
    file: str | None = None
    #: Whether it counts from some day, and so does not tell the calendar's year.
    counts: bool = False
    #: How far its years at 65 may be from those of its meaning.
    tolerance: float = 1e-6


# A count of days is exact, while years with decimals gain or lose a day at each new year.
A_DAY_OUT = 0.01
FORMS = {
    "2015.25 in a file": Form(by_day, by_day, "csv"),
    "2015-03-31": Form(by_day, text("%Y-%m-%d"), "csv"),
    "31/03/2015": Form(by_day, text("%d/%m/%Y")),
    "20150331 as floats": Form(by_day, lambda dates: text("%Y%m%d")(dates).astype(float)),
    "Parquet timestamps": Form(by_day, lambda dates: dates.dt.tz_localize("UTC"), "parquet"),
    "Parquet dates": Form(by_day, lambda dates: dates.dt.date, "parquet"),
    "Stata days": Form(by_day, lambda dates: dates, "td"),
    "days as integers": Form(by_day, days, counts=True, tolerance=A_DAY_OUT),
    "days in a file": Form(by_day, days, "csv", counts=True, tolerance=A_DAY_OUT),
    "weeks as floats": Form(by_day, lambda t: days(t) / 7, counts=True, tolerance=A_DAY_OUT),
    "03/2015": Form(by_month, text("%m/%Y"), "csv"),
    "Mar 2015": Form(by_month, lambda dates: text("%b %Y")(dates).astype("category")),
    # Stata's months are read as their first days.
    "Stata months": Form(
        lambda t: by_day(t - pd.to_timedelta(t.dt.day - 1, "D")), lambda t: t, "tm"
    ),
    "months as integers": Form(by_month, months, counts=True),
    "months as floats": Form(by_month, lambda t: months(t).astype(float), "dta", counts=True),
    "months in Parquet": Form(
        by_month, lambda t: months(t).astype("Int16"), "parquet", counts=True
    ),
    "years as integers": Form(by_year, lambda dates: dates.dt.year.astype("Int64")),
    "years in a file": Form(by_year, by_year, "csv"),
    "Stata years": Form(by_year, lambda dates: dates, "ty"),
}


def as_given(rows):
    return rows


def centred(rows):
    return rows.assign(age=rows["age"] - 75)


def with_death_ages(rows):
    return rows.assign(died=rows["age"].where(rows["state"] == "dead"))


def ages_at_interviews_only(rows):
    return rows.assign(age=rows["age"].where(rows["state"].isin(TWO.states)))


def undated_deaths(rows):
    return rows.assign(t=rows["t"].mask(rows["state"] == "dead"))


def coded(rows):
    states = rows["state"].map({"well": 1, "disabled": 2, "dead": 3}).fillna(8 + rows["id"] % 2)
    renamed = rows.assign(state=states, sex=rows["id"] % 2)
    return renamed.rename(columns={"id": "who", "age": "old", "sex": "male", "state": "adl"})


class Case(NamedTuple):
    options: dict
    change: Callable = as_given
    whole_ages: bool = True
    #: What a form that counts is refused with, if the options need the calendar.
    refusal: str | None = None


CODES = {"id": "who", "age": "old", "sex": "male", "female": 0, "state": "adl", "death": 3}
CASES = {
    "deaths dated": Case({}),
    "deaths found": Case({"deaths": "found"}),
    "deaths guessed": Case({"deaths": None}),
    "ages with decimals": Case({}, whole_ages=False),
    "exact ages, centred": Case({"exact_ages": True, "age_origin": 75}, centred),
    "death age": Case({"deaths": None, "death_age": "died"}, with_death_ages),
    "rows with only a date": Case({}, ages_at_interviews_only),
    "deaths with only an age": Case({}, undated_deaths),
    "born": Case({"born": "birth"}, refusal="count months, weeks or days"),
    "codes": Case({**CODES, "states": "1=well,2=ill", "unknown": 8, "lost": 9}, coded),
    "design": Case({"weight": "w", "strata": "area", "psu": "place", "subset": "age>=65"}),
    "group, by sex": Case({"group": "area", "formula": "age + area", "by_sex": True}),
    "continuous": Case({"steps": "continuous", "moves": "all"}),
    "yearly": Case({"steps": "yearly", "allow": "well:disabled,disabled:well"}),
    "ignore": Case({"interval": "ignore", "moves": "adjacent"}),
    "year": Case({"formula": "age + year", "at": "year=2005"}),
    "subset of dates": Case({"subset": "t>=2002"}),
}
QUICK = {
    ("months as integers", "deaths dated"),
    ("days in a file", "rows with only a date"),
    ("Stata years", "deaths dated"),
    ("Parquet dates", "born"),
    ("2015-03-31", "subset of dates"),
    ("days as integers", "born"),
    ("2015-03-31", "year"),
}


@cache
def tiny_panel():
    return dated_panel(120)


def written(case, write):
    rows = tiny_panel()
    rows = case.change(rows.assign(age=rows["age"] // 1) if case.whole_ages else rows)
    return rows.assign(t=write(rows["t"]), birth=write(rows["birth"]))


def saved(rows, kind, path):
    if kind is None:
        return rows
    if kind == "csv":
        rows.to_csv(path, index=False)
    elif kind == "parquet":
        rows.to_parquet(path)
    else:
        dates = {} if kind == "dta" else {"t": kind, "birth": kind}
        rows.to_stata(path, write_index=False, convert_dates=dates)
    return path


def fitted(panel, case):
    return fit(panel, **{"time": "t", "deaths": "dated", "ages": (65, 65)} | case.options)


@cache
def control(meaning, case):
    return fitted(written(CASES[case], meaning), CASES[case])


def combinations():
    for form in FORMS:
        for case in CASES:
            # A condition on a count is in that count's own unit, so it would choose other rows.
            # The formula's year is then that count too, which has a test of its own.
            if not (FORMS[form].counts and case in ("subset of dates", "year")):
                yield pytest.param(
                    form, case, marks=() if (form, case) in QUICK else pytest.mark.long
                )


@pytest.mark.mostly_long
@pytest.mark.parametrize(("form_name", "case_name"), list(combinations()))
def test_every_form_of_date_gives_the_same_fit(form_name, case_name, tmp_path):
    form, case = FORMS[form_name], CASES[case_name]
    panel = saved(written(case, form.write), form.file, tmp_path / "panel")
    if form.counts and case.refusal:
        with pytest.raises(microsim.InputError, match=case.refusal):
            fitted(panel, case)
        return
    results, expected = fitted(panel, case), control(form.meaning, case_name)
    assert results.problems.empty
    assert results.fits["pairs"].tolist() == expected.fits["pairs"].tolist()
    assert results.expectancies["years"].to_numpy() == pytest.approx(
        expected.expectancies["years"].to_numpy(), abs=form.tolerance
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("meaning", "case"),
    [
        (by_month, "deaths dated"),
        (by_year, "deaths dated"),
        (by_year, "born"),
        (by_day, "deaths with only an age"),
    ],
)
def test_rough_dates_give_nearly_the_fit_of_exact_ages(meaning, case):
    rows = dated_panel(4000)
    exact = years(fit(rows, deaths="dated"))
    rows = CASES[case].change(rows.assign(age=rows["age"] // 1))
    rows = rows.assign(t=meaning(rows["t"]), birth=by_day(rows["birth"]))
    assert years(fitted(rows, CASES[case])) == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("dtype", ["float", "Int64", "object", "datetime64[ns]"])
def test_a_column_with_no_dates_in_it_leaves_the_gaps_to_the_ages(dtype):
    rows = tiny_panel()[:40].assign(t=None).astype({"t": dtype})
    assert (
        paired(rows, "dated", time="t", states={}).links == paired(rows, "dated", states={}).links
    )


def with_iso_dates(rows):
    return rows.assign(t=rows["t"].dt.strftime("%Y-%m-%d"))


def test_a_subset_may_give_its_bound_as_a_date():
    rows = with_iso_dates(tiny_panel())
    kept = rows[rows["t"] >= "2002-07-15"]
    found = paired(rows, "dated", time="t", states={}, subset=["t>=2002-07-15"])
    assert found.links == paired(kept, "dated", time="t", states={}).links
    with pytest.raises(microsim.InputError, match="'2002-13-45' is not a date"):
        fit(rows, time="t", subset="t>=2002-13-45")


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("subset", "deaths", "is_warned_of"),
    [
        ("t<2005", "dated", True),
        ("t<=2005-01-01", "dated", True),
        ("t<2005", "found", False),
        ("t<2100", "dated", False),
        ("t>=2002", "dated", False),
    ],
)
def test_a_cut_that_keeps_deaths_and_not_survivors_is_warned_of(subset, deaths, is_warned_of):
    results = fit(
        with_iso_dates(tiny_panel()), time="t", deaths=deaths, subset=subset, ages=(65, 65)
    )
    assert any("is cut at a date" in warning for warning in results.warnings) == is_warned_of


def test_a_year_that_is_only_a_count_is_warned_of():
    form, case = FORMS["weeks as floats"], Case({"formula": "age + year"})
    warnings = fitted(written(case, form.write), case).warnings
    assert any("the formula's year is that count" in warning for warning in warnings)


def in_whole_years_since_entry(rows):
    since_entry = rows["age"] - rows.groupby("id")["age"].transform("first")
    return rows.assign(t=np.floor(since_entry + 1e-6))


def test_exact_ages_time_the_deaths_of_a_panel_that_counts_whole_years():
    rows = in_whole_years_since_entry(simulate(TWO, 120, 1).drop(columns="death_age"))
    counted, by_age = paired(rows, "dated", time="t", states={}), paired(rows, "dated", states={})
    deaths = [
        found.pairs.links.query("possible == 0").to_numpy().tolist() for found in (counted, by_age)
    ]
    assert deaths[0] == deaths[1] and len(deaths[0]) > 20
    guessed = fit(rows.assign(age=rows["age"] // 1), time="t", deaths="dated", ages=(65, 65))
    assert any("taken to be rounded down" in warning for warning in guessed.warnings)


def test_a_death_with_only_a_year_among_full_dates_is_somewhere_in_that_year():
    rows = with_iso_dates(tiny_panel())
    dead = rows["state"] == "dead"
    texts = rows.assign(t=rows["t"].mask(dead, rows["t"].str[:4]))
    numbers = rows.assign(t=by_day(tiny_panel()["t"]).mask(dead, rows["t"].str[:4].astype(float)))
    found, wanted = (fitted(panel, Case({})) for panel in (texts, numbers))
    assert found.problems.empty and years(found) == pytest.approx(years(wanted), abs=1e-6)
    some = texts.assign(t=texts["t"].mask(dead & (rows["id"] % 2 == 0), rows["t"]))
    assert any("with only a year" in warning for warning in fitted(some, Case({})).warnings)
