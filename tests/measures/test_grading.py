"""Mortality by sex and by degree of dependency."""

import numpy as np

from microsim.measures.grading import graded_mortality, split_by_sex


def test_a_table_for_both_sexes_is_split_and_keeps_its_mean():
    general = np.array([[0.1, 0.1, 0.0, 0.1], [0.3, 0.3, 0.0, 0.3]])
    population = np.array([[3.0, 0.0, 1.0, 1.0], [1.0, 0.0, 1.0, 1.0]])
    found = split_by_sex(np.array([0.3, 0.3, 0.3, 0.8]), general, population)
    np.testing.assert_allclose(found, [[0.2, 0.15, 0.3, 0.4], [0.6, 0.45, 0.3, 1.0]])


def test_survival_is_linear_in_the_score_on_either_side_of_the_mean():
    general, disabled = np.array([[0.2]]), np.array([[0.4]])
    scores = np.array([[[0.0, 20, 40, 70, 100]]])
    found = graded_mortality(general, disabled, scores, 40, np.array([0.8]))
    # The ratio of survivals is 0.75 at the mean, 0.8 times that at 100, and 1 - 0.25 * 0.2 at 0.
    np.testing.assert_allclose(found[0, 0, 0], 1 - 0.8 * np.array([0.95, 0.85, 0.75, 0.675, 0.6]))
