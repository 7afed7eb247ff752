"""The design's basis, the terms that it drops, and its values beyond the data's ages."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.estimation.fit import term_values
from microsim.estimation.fit.design import design_of
from microsim.estimation.fit.term_values import with_categories


def rows_at(ages, **columns):
    return with_categories(pd.DataFrame({"age": np.array(ages, float), "sex": "male", **columns}))


def in_terms(design, rows):
    return design.matrix(rows) @ np.linalg.inv(design.basis)


def test_the_basis_makes_terms_orthogonal_and_of_unit_size():
    _, matrix = design_of("age + age**2 + age**3", rows_at(range(60, 100)))
    np.testing.assert_allclose(matrix.T @ matrix / 40, np.eye(4), atol=1e-9)


def test_terms_that_earlier_ones_determine_are_dropped_and_small_ones_kept():
    design, _ = design_of("sex + age + I(2 * age + 1) + I(age**2 / 1e30)", rows_at(range(60, 100)))
    assert design.terms == ["Intercept", "age", "I(age ** 2 / 1e30)"]
    assert design.dropped == ["sex[T.male]", "I(2 * age + 1)"]


@pytest.mark.parametrize(("count", "outlying"), [(19, 0), (60, 3), (400, 10)])
def test_the_ages_end_ten_rows_or_a_twentieth_from_each_end(count, outlying):
    design, _ = design_of("age", rows_at(np.arange(count)[::-1]))
    assert (design.youngest, design.oldest) == (outlying, count - 1 - outlying)


def test_beyond_the_data_a_term_follows_its_trend_for_ten_years_and_is_then_level():
    design, _ = design_of("0 + age**2", rows_at([60, 75, 90]))
    low_slope, high_slope = (70**2 - 60**2) / 10, (90**2 - 80**2) / 10
    wanted = {
        30: 60**2 - 10 * low_slope,
        57: 60**2 - 3 * low_slope,
        72: 72**2,
        94: 90**2 + 4 * high_slope,
        120: 90**2 + 10 * high_slope,
    }
    np.testing.assert_allclose(in_terms(design, rows_at([*wanted]))[:, 0], [*wanted.values()])


def test_a_narrow_range_of_ages_gives_all_its_trend_and_a_single_age_none():
    design, _ = design_of("0 + age**2", rows_at([70, 74]))
    assert in_terms(design, rows_at([77])) == pytest.approx(74**2 + 3 * (74**2 - 70**2) / 4)
    design, _ = design_of("0 + age**2", rows_at([70, 70]))
    assert in_terms(design, rows_at([77])) == pytest.approx(70**2)


def test_rows_with_only_some_of_the_labels_get_the_same_columns():
    design, _ = design_of("town", rows_at([70, 71, 72], town=["a", "b", "c"]))
    np.testing.assert_allclose(in_terms(design, rows_at([71], town="c")), [[1, 0, 1]], atol=1e-12)


@pytest.mark.parametrize(("limit", "allowed"), [("MOST_PARAMETERS", 3), ("_MOST_CELLS", 12)])
def test_a_design_may_reach_its_limits_and_not_pass_them(monkeypatch, limit, allowed):
    rows = rows_at([60, 70, 80, 90])
    monkeypatch.setattr(term_values, limit, allowed)
    design_of("age + age**2", rows)
    with pytest.raises(microsim.InputError, match="has 4 columns for 4 rows"):
        design_of("age + age**2 + age**3", rows)
