"""Which covariates are calendar years, and when each table's year starts."""

from types import SimpleNamespace

import pandas as pd
import pytest

import microsim
from microsim.estimation.fit.calendar import Calendar, calendar_of
from microsim.estimation.fit.specification import Specification
from tests.helpers.panels.small_fits import DIED, WELL, Remarks, pairs_of


def calendar_for(values, name="year", formula=None, gap=1.0, **fixed):
    """For one person, seen twice and then found dead: the calendar, and whether it warned."""
    rows = pd.DataFrame({"row": range(3), "possible": [WELL, WELL, DIED]})
    persons = SimpleNamespace(
        rows=rows,
        covariates=pd.DataFrame({name: values}),
        table=SimpleNamespace(error=microsim.InputError),
    )
    model = Specification(formula or name, range(60, 111), fixed=fixed)
    remarks = Remarks()
    calendar = calendar_of(pairs_of(possible=[WELL, DIED], gap=gap), rows, persons, model, remarks)
    return calendar, bool(remarks.warnings)


NO_YEARS = Calendar((), {None: None})


def test_whole_years_stand_for_their_middle_and_the_last_is_that_of_an_interview():
    wanted = Calendar(("when",), {2010: 2009.5, 2011: 2010.5})
    assert calendar_for([2010, 2011, 2015], "when") == (wanted, False)


def test_dates_stand_for_themselves():
    wanted = Calendar(("year",), {2010: 2010, 2011: 2011})
    assert calendar_for([2010.6, 2011.85, 2013]) == (wanted, False)


def test_a_fixed_year_gives_one_table():
    wanted = Calendar(("year",), {None: 2019.5})
    assert calendar_for([2010, 2011, 2012], year=2020.0) == (wanted, False)


@pytest.mark.parametrize(
    "values", [[2010, 2010, 2010], [2010, 2011.35, 2012], [10, 11, 12], ["a", "b", "c"]]
)
def test_what_is_no_calendar_year_gets_a_warning_if_it_is_named_like_one_and_not_fixed(values):
    assert calendar_for(values, "Year") == (NO_YEARS, True)
    assert calendar_for(values, "born") == (NO_YEARS, False)
    assert calendar_for(values, year=values[0]) == (NO_YEARS, False)


def test_years_taken_as_categories_are_averaged_over_with_a_warning():
    assert calendar_for([2010, 2011, 2012], "when", "age + C( when )") == (NO_YEARS, True)


def test_too_many_years_are_refused():
    with pytest.raises(microsim.InputError, match="spans over 300 years"):
        calendar_for([1850, 2151, 2152], gap=301.0)
