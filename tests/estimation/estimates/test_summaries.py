"""The paper's mean matrices."""

import numpy as np

from microsim.estimation.estimates.summaries import mean_matrices
from tests.helpers.panels.small_fits import pairs_of


def matrices(scale):
    """`[age, from, to]`, in which the chance of dying is the age times `scale`."""
    dying = scale * np.arange(121)[:, None, None]
    return (1 - dying) * np.eye(2, 3) + dying * [0, 0, 1]


def test_means_are_over_those_who_start_from_each_state_or_else_over_everyone():
    pairs = pairs_of(
        age=[60.0, 80, 100, 90],
        origin=[0, 0, 1, 0],
        sex=["female", "female", "female", "male"],
        weight=[1.0, 3, 2, 4],
    )
    predictions = {("all", "female"): matrices(0.001), ("all", "male"): matrices(0.002)}
    table = mean_matrices(pairs.frame, predictions, ("well", "ill")).query("to == 'dead'")
    wanted = {
        "all": [(0.075 + 0.18) / 2, 0.1],
        "female": [0.075, 0.1],
        "male": [0.18, 0.18],
        "female at 70": [0.07, 0.07],
        "male at 70": [0.14, 0.14],
    }
    assert list(table["matrix"][::2]) == list(wanted)
    np.testing.assert_allclose(table["probability"], np.ravel([*wanted.values()]))
