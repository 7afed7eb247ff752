"""The tables of fits that are known: their labels, ages and years."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from microsim.estimation.estimates.tables import PanelTables
from microsim.estimation.fit.calendar import Calendar
from microsim.estimation.fit.specification import Specification
from tests.helpers.panels.small_fits import Remarks, known_fit, pairs_of

FORMULA = "I(age - 70) + I(year - 2010)"
COEFFICIENTS, ERRORS = [-1, 0.1, -0.2], [0.3, 0.02, 0.01]
#: All the women are well, and all the men ill.
INTERVIEWS = pd.DataFrame(
    {"sex": ["female", "male"], "state": [0, 1], "age": 70.0, "weight": 1.0, "number": [0, 1]}
)


def tables_of(offset=0.0, interval="annual", errors=ERRORS, interviews=INTERVIEWS):
    """Of a fit for each sex, in which the only move is from well to dead."""
    persons = SimpleNamespace(states=("well", "ill"), offset=offset)
    model = Specification(FORMULA, range(70, 72), interval=interval)
    calendar = Calendar(("year",), {2010: 2009.5, 2011: 2010.5})
    collector = PanelTables(persons, interviews.assign(group="all"), model, calendar, gap=1.0)
    remarks = Remarks()
    for sex in ("female", "male"):
        pairs = pairs_of({"year": [2000.0, 2020, 2010]}, ("year",), age=[60.0, 61, 89], sex=sex)
        fit = known_fit(pairs, FORMULA, COEFFICIENTS, moves=np.array([[0, 2]]), errors=errors)
        collector.add_fit(sex, fit, pairs, remarks)
    tables = {name: pd.concat(parts) for name, parts in collector.parts.items()}
    return SimpleNamespace(**tables, matrices=collector.matrices, warnings=remarks.warnings)


@pytest.fixture(scope="module")
def tables():
    return tables_of()


@pytest.mark.parametrize(
    ("offset", "interval", "shift"), [(0.0, "annual", 0.5), (0.5, "annual", 0), (0.0, "ignore", 0)]
)
def test_matrices_are_for_the_age_and_the_date_on_1_january(offset, interval, shift):
    tables = tables_of(offset, interval)
    assert (tables.transitions["probability"] > 0).all()
    dying = tables.transitions.query("to == 'dead' and sex == 'male'")
    assert dying[["year", "age"]].to_numpy().tolist() == [
        [year, age] for year in (2010, 2011) for age in (70, 71)
    ]
    wanted = expit(-1 + 0.1 * (dying["age"] + shift - 70) - 0.2 * (dying["year"] - 2010.5))
    np.testing.assert_allclose(dying["probability"], wanted)
    assert tables.matrices["all", "male"][70, 0, 2] == pytest.approx(wanted[::2].mean())


def test_coefficients_are_in_the_formulas_terms(tables):
    table = tables.coefficients.query("fit == 'male'")
    assert list(table["term"]) == ["Intercept", "I(age - 70)", "I(year - 2010)"]
    assert {*table["from"] + ":" + table["to"]} == {"well:dead"}
    np.testing.assert_allclose(
        table[["estimate", "se", "se_model"]].T, [COEFFICIENTS, ERRORS, ERRORS]
    )
    covariance = tables.covariance.query("fit == 'male'")["covariance"]
    np.testing.assert_allclose(covariance, np.diag(ERRORS).ravel() ** 2, atol=1e-12)


def test_each_fit_has_its_row_and_error_components_of_its_own(tables):
    assert tables.fits.iloc[1].tolist() == ["male", 3, 3, 0, True, 60, 89, "yearly"]
    components = tables.transition_errors.groupby("sex")["component"].agg(set)
    assert components.to_dict() == {"female": {0, 1, 2}, "male": {3, 4, 5}}
    assert (tables.transition_errors["error"] != 0).all()


def test_the_observed_population_is_that_of_the_sex(tables):
    years = tables.expectancies.set_index(["sex", "from"])["years"].sort_index()
    np.testing.assert_allclose(years["female", "observed"], years["female", "well"])
    np.testing.assert_allclose(years["male", "observed"], years["male", "ill"])


def test_whole_ages_in_the_data_are_half_a_year_short_of_exact_ones(tables):
    def first_years(tables):
        return tables.expectancies.query("`from` == 'well' and state == 'all'")["years"].iloc[0]

    # Half a year younger is a log odds of dying that is lower by 0.05.
    assert first_years(tables_of(offset=0.5)) / first_years(tables) == pytest.approx(1.04, abs=0.01)


def test_the_observed_mix_is_taken_at_the_age_as_the_data_count_it():
    # An exact age of 70 is midway between the completed ages of 69 and 70.
    interviews = pd.concat([INTERVIEWS.assign(age=69.0, state=0), INTERVIEWS.assign(state=1)])
    table = tables_of(offset=0.5, interviews=interviews).expectancies.query("age == 70")
    well, ill, observed = (
        table["years"][table["from"] == name].to_numpy() for name in ("well", "ill", "observed")
    )
    np.testing.assert_allclose(observed, (well + ill) / 2)


def test_a_move_with_a_huge_error_gets_a_warning(tables):
    assert tables.warnings == []
    assert tables_of(errors=[6, 0, 0]).warnings == [
        f"has too few who move from well to dead ({sex}) to estimate that move"
        for sex in ("female", "male")
    ]
