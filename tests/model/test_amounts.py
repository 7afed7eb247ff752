"""Sums that change from year to year."""

from microsim.keys.sums import schedule
from microsim.model.amounts import by_state, in_years


def test_a_sum_holds_from_its_year_on_and_the_first_also_before_it():
    assert in_years({2024: 7, 2022: 5}, range(2020, 2026)).tolist() == [5, 5, 5, 5, 7, 7]


def test_a_state_that_is_not_named_has_nothing():
    sums = by_state(
        {"ill": schedule({2021: 3}, "rate", "", "a key")}, ["well", "ill"], [2020, 2021]
    )
    assert sums.under({}).tolist() == [[[0, 3], [0, 3]]]
