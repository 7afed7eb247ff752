"""Reading a record of lives, and what they cost."""

import numpy as np

from microsim_kernels.persons.histories import PresentValues, read_record, value_lives
from microsim_kernels.persons.words import DEAD, DISABLED


def test_a_record_is_read_from_its_lowest_byte_without_the_mark_of_disability():
    codes = np.array([[0, 5, DISABLED + 63, DISABLED + 2], [1, DEAD, DEAD + 3, DEAD]], np.uint8)
    histories = np.empty((1, 1, 7), np.uint8)
    read_record(codes.view("<u4").reshape(1, 2, 1), 64, histories)
    assert histories.ravel().tolist() == [0, 5, 63, 2, 1, 64, 64]


def test_the_cap_counts_costs_before_they_are_discounted():
    histories = np.array([[0, 1, 1, 1], [1, 0, 2, 2]], np.uint8)
    costs = np.array([[0.0, 8, 0], [0, 16, 0], [0, 16, 0], [0, 32, 0]])
    factors, annuity = np.array([1, 0.5, 0.25, 0.125]), np.array([[1.0, 0, 0], [0.5, 0, 0]] * 2)
    values = PresentValues(*np.empty((3, 2)))
    value_lives(histories, costs, factors, annuity, 20.0, values)
    assert values.cost.tolist() == [8 + 4 + 4, 8]
    assert values.cost_past_cap.tolist() == [12 * 0.25 + 32 * 0.125, 0]
    assert values.annuity.tolist() == [1, 0.5]
