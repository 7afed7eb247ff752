"""A study of two groups with age groups, amounts and an appraisal."""

from copy import deepcopy

import numpy as np
import pandas as pd

from tests.helpers.studies import SEXES, table, toy

YEARS = range(2020, 2031)
HOURS = table(
    state=["s1", "s2"], sex=SEXES, age=["80-84", "85+"], year=[2020, 2030], group=["a", "b"]
).assign(amount=np.arange(32.0) % 7 + 1)
GDP = pd.DataFrame({"year": YEARS, "amount": np.linspace(1e9, 2e9, 11)})
MOVES = [
    {"from": "all", "to": "s2", "amount": 70},
    {"from": "disabled", "to": "dead", "amount": {2020: 300, 2025: 400}},
]
PREVENTION = {"from": "s0", "to": "s1", "factor": 0.6}


def planned(**sections):
    moves = (toy(seed=seed)["inputs"]["transitions"].assign(group=g) for seed, g in enumerate("ab"))
    study = toy(
        study={"groups": ["a", "b"], "age_groups": ["80-84", "85+", "83+"]},
        inputs={
            "groups": pd.DataFrame({"group": ["a", "b"], "share": [0.7, 0.3]}),
            "transitions": pd.concat(moves),
        },
        amounts={
            "hours": {"table": HOURS},
            "public": {
                "per_state": {"s1": 100, "s2": 500},
                "per_move": MOVES,
                "growth": 0.02,
                "share_of": GDP,
            },
            "qalys": {"per_state": {"s0": 0.9, "s1": 0.6, "s2": 0.3}},
        },
        appraisal={
            "costs": ["public", "hours"],
            "effect": "qalys",
            "discount_rate": 0.03,
            "threshold": 2500,
        },
        scenarios={
            "base": {},
            "programme": {
                "interventions": [PREVENTION],
                "amounts": {"public": {"per_state": {"s0": 120, "s1": 100, "s2": 500}}},
            },
        },
    )
    return study | deepcopy(sections)
