"""The cells in which a target is out of reach are counted, since a run warns by that count."""

from dataclasses import replace

import numpy as np
import pytest

from microsim.axes import Axes
from microsim.keys.scenario import Scenario
from microsim.model.model import Model
from microsim.model.transitions import Transitions
from microsim.projection.scenario_model import ScenarioModel

AXES = Axes(range(2020, 2022), range(60, 63), ("well", "frail", "ill"), ("ill",))
#: Nobody recovers, and every state has the same mortality.
MATRIX = np.array([[0.6, 0.2, 0.1, 0.1], [0, 0.7, 0.2, 0.1], [0, 0, 0.9, 0.1]])


def model_of(shares_by_age, q=(0.1, 0.1), **keys):
    return Model(
        AXES,
        population=np.full(AXES.shape, 100.0),
        mortality=np.ones(AXES.shape) * np.array(q)[:, None, None],
        prevalence=np.tile(shares_by_age, (1, 2, 1, 1)),
        transitions=Transitions.of(np.tile(MATRIX, (1, 1, 2, 3, 1, 1))),
        **keys,
    )


@pytest.mark.parametrize(
    ("at_61", "is_out_of_reach"),
    [
        pytest.param([0.5, 0.25, 0.25], False, id="both states rise"),
        pytest.param([0.5, 0.4, 0.1], True, id="only the worst would have to fall"),
        pytest.param([0.7, 0.05, 0.25], True, id="only the middle would have to fall"),
    ],
)
def test_a_cell_is_counted_whichever_of_its_states_is_out_of_reach(at_61, is_out_of_reach):
    model = model_of([[0.6, 0.2, 0.2], at_61, [0.1, 0.4, 0.5]], aligns_prevalence=True)
    bounded = ScenarioModel(model, Scenario()).aligned().among.bounded_moves[0]
    assert bounded[0, 0, :, :2].tolist() == [[is_out_of_reach, False]] * 2


@pytest.mark.parametrize(("later_q", "is_bounded"), [(0.09, False), (0.07, True)])
def test_a_gain_beyond_the_deaths_of_the_disabled_is_counted(later_q, is_bounded):
    """The entrants' disabled are a fifth of them, and so have 0.02 of deaths to be spared."""
    model = model_of([[0.6, 0.2, 0.2]] * 3, q=(0.1, later_q))
    scenario = Scenario(survival_gains="disability", entrant_improvement=0)
    found = ScenarioModel(model, scenario).project()
    assert found.among.bounded_deaths[0, 0, :, 0].tolist() == [False, is_bounded]
    wanted = [0.0875, 0.0875, 0] if is_bounded else [0.1, 0.1, 0.05]
    np.testing.assert_allclose(found.death[0, 1, 0, 0], wanted, atol=1e-15)


def test_a_state_with_no_deaths_in_the_first_year_gets_those_that_a_later_year_gives_it():
    at_first = MATRIX.copy()
    at_first[2, 2:] = 1, 0
    by_year = np.array([np.tile(matrix, (2, 3, 1, 1)) for matrix in (at_first, MATRIX)])
    model = replace(model_of([[0.6, 0.2, 0.2]] * 3), transitions=Transitions.of(by_year[None]))
    death = ScenarioModel(model, Scenario(entrant_improvement=0)).project().death[0, :, 0, 0]
    # The second year starts from 0.125, 0.125 and 0.1, whose mean is 0.12.
    np.testing.assert_allclose(death, [[0.125, 0.125, 0], np.array([0.125, 0.125, 0.1]) / 1.2])
