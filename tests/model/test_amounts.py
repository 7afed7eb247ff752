"""Sums that change from year to year."""

from microsim.model.amounts import by_state, in_years


def test_a_sum_holds_from_its_year_on_and_the_first_also_before_it():
    assert in_years({2024: 7, 2022: 5}, range(2020, 2026)).tolist() == [5, 5, 5, 5, 7, 7]


def test_a_state_that_is_not_named_has_nothing():
    assert by_state({"ill": {2021: 3}}, ["well", "ill"], [2020, 2021]).tolist() == [[0, 3], [0, 3]]
