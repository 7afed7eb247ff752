"""Fitted against observed moves, for a fit that is known."""

import numpy as np
import pytest

from microsim.estimation.estimates.comparison import against_observed
from microsim.estimation.panel.deaths import FOUND
from tests.helpers.panels.small_fits import DIED, ILL, WELL, known_fit, pairs_of

YEARLY = np.array([[0.5, 0.25, 0.25], [0.2, 0.4, 0.4], [0, 0, 1]])


def compared(pairs, real_gaps=True):
    fit = known_fit(pairs, "1", np.log([0.5, 0.5, 0.5, 1]))
    return against_observed(fit, pairs, ("well", "ill"), real_gaps)


@pytest.mark.parametrize(("real_gaps", "steps"), [(True, 2), (False, 1)])
def test_moves_are_weighted_and_an_open_state_is_shared_as_the_fit_has_it(real_gaps, steps):
    pairs = pairs_of(
        age=[69.6, 70, 70.4, 125],
        origin=[0, 0, 0, 1],
        possible=[WELL, DIED, WELL | ILL, ILL],
        weight=[1.0, 3, 4, 9],
        gap=2.0,
        blur=[0, FOUND, 0, 0],
    )
    table = compared(pairs, real_gaps)
    cells = table[["age", "from", "pairs"]][::3].to_numpy().tolist()
    assert cells == [[70, "well", 3], [120, "ill", 1]]
    matrix = np.linalg.matrix_power(YEARLY, steps)
    np.testing.assert_allclose(table["fitted"], matrix[:2].ravel())
    well = matrix[0, 0] / matrix[0, :2].sum()
    wanted = [(1 + 4 * well) / 8, 4 * (1 - well) / 8, 3 / 8, 0, 1, 0]
    np.testing.assert_allclose(table["observed"], wanted)


def test_a_state_that_was_seen_counts_even_if_the_fit_gives_it_no_chance():
    pairs = pairs_of(possible=[ILL, WELL])
    fit = known_fit(pairs, "1", [0], moves=np.array([[0, 2]]))
    table = against_observed(fit, pairs, ("well", "ill"), real_gaps=True)
    assert list(table["observed"]) == [0.5, 0.5, 0]


def test_with_dated_deaths_the_gaps_are_those_that_the_survivors_were_given():
    # Of 2,000 people each with gaps of 1 and 4 years, these are alive at the end.
    dying = np.array([YEARLY[0, 2], np.linalg.matrix_power(YEARLY, 4)[0, 2]])
    survivors = np.round(2000 * (1 - dying)).astype(int)
    counts = [*survivors, 4000 - survivors.sum()]
    pairs = pairs_of(
        gap=np.repeat([1, 4, 0.3], counts), possible=np.repeat([WELL, WELL, DIED], counts)
    )
    dead = compared(pairs).iloc[-1]
    assert dead["observed"] == pytest.approx(dying.mean(), abs=1e-3)
    assert dead["fitted"] == pytest.approx(dying.mean(), abs=0.015)
