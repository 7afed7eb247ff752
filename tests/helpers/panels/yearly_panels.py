"""Panels simulated from known yearly matrices of three living states and death."""

import numpy as np
import pandas as pd
from scipy.special import softmax

MOVES = np.array([[0, 1], [0, 3], [1, 0], [1, 2], [1, 3], [2, 1], [2, 3]])
# A row a move: the constant, (age - 70) / 10, and male.
TRUTH = np.array(
    [
        [-2.0, 0.6, -0.3],
        [-4.0, 0.9, 0.5],
        [-1.2, -0.4, 0.1],
        [-1.5, 0.5, -0.2],
        [-2.8, 0.6, 0.5],
        [-1.6, -0.3, 0.0],
        [-1.6, 0.4, 0.4],
    ]
)
FORMULA = "I((age - 70) / 10) + sex"


def matrices(design, coefficients=TRUTH):
    logits = np.where(np.eye(4), 0.0, -np.inf) * np.ones((len(design), 1, 1))
    logits[:, MOVES[:, 0], MOVES[:, 1]] = design @ coefficients.T
    return softmax(logits, axis=-1)


def simulate(persons, seed, deaths="wave", gaps=(1, 4)):
    """Three gaps of whole years. A death's row has the age at the next wave, or at death."""
    random = np.random.default_rng(seed)
    age, male = random.integers(60, 86, persons).astype(float), random.integers(2, size=persons)
    state, died = random.choice(3, persons, p=[0.5, 0.3, 0.2]), np.full(persons, np.nan)
    person = pd.DataFrame({"id": range(persons), "sex": np.where(male, "male", "female")})
    waves = [person.assign(age=age, state=state)]
    for _ in range(3):
        alive, gap = state < 3, random.integers(gaps[0], gaps[1] + 1, persons)
        for step in range(gaps[1]):
            design = np.column_stack([np.ones(persons), (age + step - 70) / 10, male])
            rows = matrices(design)[np.arange(persons), state].cumsum(axis=1)
            following = np.where(
                step < gap, (random.random((persons, 1)) > rows[:, :-1]).sum(axis=1), state
            )
            died = np.where(
                (following == 3) & (state < 3), age + step + random.random(persons), died
            )
            state = following
        age = age + gap
        shown = np.where(state == 3, died, age) if deaths == "exact" else age
        waves.append(person.assign(age=shown, state=state, died=died)[alive])
    panel = pd.concat(waves, ignore_index=True)
    # Ages in completed years are half a year short on average, at interviews as at death.
    birthday = random.random(persons)[panel["id"]]
    return (
        panel.assign(death_age=np.floor(panel["died"] + birthday)) if deaths == "whole" else panel
    )
