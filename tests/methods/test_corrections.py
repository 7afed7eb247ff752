"""Scaling the dependants of the prevalence method to known counts."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.axes import Axes
from microsim.keys.source import Source
from microsim.methods.corrections import corrected_stocks
from microsim.readers.reading import Reading
from microsim.readers.schemas import BENEFICIARIES
from microsim.readers.tidy.table import read_tidy

AXES = Axes(range(2020, 2024), range(60, 64), ("well", "ill"), ("ill",), ("north", "south"))
#: At each age in the north, 10 women and 20 men are ill. The south has three times as many.
STOCKS = np.full((1, *AXES.shape, 2), 1000.0)
STOCKS[..., 1] = np.array([[10, 20], [30, 60]])[:, None, :, None]


def factors_from(**columns):
    """`[year, age]`, and the warnings."""
    reading = Reading("beneficiaries")
    known = read_tidy([Source(file=pd.DataFrame(columns))], BENEFICIARIES, reading)
    factors = corrected_stocks(known, AXES, STOCKS) / STOCKS
    assert (factors[..., 0] == 1).all()
    np.testing.assert_allclose(factors[0, 1, :, 1, :, 1], factors[0, 0, :, 0, :, 1])
    return factors[0, 0, :, 0, :, 1], reading.warnings


def test_a_year_takes_the_latest_counts_before_it_or_else_the_first():
    factors, warnings = factors_from(year=[2021, 2023], age="60+", known=[960, 240])
    np.testing.assert_allclose(factors[:, 0], [2, 2, 2, 0.5])
    assert not warnings


def test_counts_from_before_the_study_need_their_own_estimates_and_the_latest_holds():
    factors, _ = factors_from(year=[2010, 2018], age="60+", known=[200, 300], estimated=100)
    np.testing.assert_allclose(factors, 3)


@pytest.mark.parametrize(
    ("labels", "projected"),
    [
        ({}, 240),
        ({"sex": "female"}, 80),
        ({"sex": "male"}, 160),
        ({"group": "south"}, 180),
        ({"group": "north", "sex": "male"}, 40),
    ],
)
def test_a_count_is_held_against_its_own_cell_and_other_ages_are_left_alone(labels, projected):
    factors, warnings = factors_from(age=["62-63"], known=120, **labels)
    np.testing.assert_allclose(factors[0], [1, 1, 120 / projected, 120 / projected])
    assert "does not cover all the study's ages" in warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": 2019, "age": ["60+"], "known": 500}, "is outside the study's years"),
        ({"age": ["55-60"], "known": 500}, "is partly under the study's ages"),
        ({"age": ["60+"], "known": 500, "estimated": 0}, "has no estimated dependant"),
        ({"age": ["60+"], "known": 12_000}, "more beneficiaries than there are people"),
    ],
)
def test_counts_that_cannot_be_used_are_refused(columns, message):
    with pytest.raises(microsim.InputError, match=message):
        factors_from(**columns)
