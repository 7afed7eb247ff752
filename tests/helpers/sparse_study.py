"""A study in which only some moves exist."""

import numpy as np
import pandas as pd

from tests.helpers.studies import toy

TWO_SCENARIOS = {"base": {}, "other": {"survival_gains": "autonomy", "stay_autonomous": 1.2}}


def sparse_study(states, jump, persons):
    """Moves of up to `jump` states, a fifth of which are impossible, and one large cohort."""
    simulation = {"persons": persons, "seed": 2**40 + 5}
    study = toy(states, (2020, 2025), scenarios=TWO_SCENARIOS, simulation=simulation)
    study["study"]["disabled"] = study["study"]["states"][1::2]
    study["lifetimes"] = {"cohorts": [2021]}
    random, inputs = np.random.default_rng(states), study["inputs"]
    moves, shares = inputs["transitions"], inputs["prevalence"]
    origin, to = (pd.to_numeric(moves[key].str[1:], errors="coerce") for key in ("from", "to"))
    unlucky = (random.random(len(moves)) < 0.2) & (origin != to) & to.notna()
    moves.loc[((origin - to).abs() > jump) | unlucky, "probability"] = 0.0
    moves["probability"] /= moves.groupby(["sex", "age", "from"])["probability"].transform("sum")
    shares.loc[shares.eval("state == 's0' and age > 88"), "share"] = 0.0
    shares["share"] /= shares.groupby(["sex", "age"])["share"].transform("sum")
    large = inputs["population"].eval("year == 2021 and age == 80 and sex == 'male'")
    inputs["population"].loc[large, "population"] *= 100
    return study
