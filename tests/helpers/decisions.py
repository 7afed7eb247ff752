"""A small study of a programme, and ways to say that its numbers are uncertain."""

from copy import deepcopy

from tests.helpers.studies import toy

EXERCISE = {"name": "exercise", "from": "s0", "to": "s1", "factor": 0.6}


def normal(mean, sd):
    return {"distribution": "normal", "mean": mean, "sd": sd}


def between(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def estimate(value, lower, upper):
    return {"value": value, "lower": lower, "upper": upper}


def decision(study=None, *, cost=5, care=100, quality=0.5, factor=0.6, **scenarios):
    """Its replications are exact projections, under whatever is given as a law."""
    programme = {
        "interventions": [EXERCISE | {"factor": factor}],
        "total_mortality": "free",
        "amounts": {"programme": {"per_state": {"s0": cost}}},
    }
    study = (study or toy(2, (2020, 2024), (80, 85))) | {
        "simulation": {"persons": 0, "replications": 200, "uncertainty": "parameters", "seed": 3},
        "lifetimes": {"cohorts": []},
        "amounts": {
            "care": {"per_state": {"s1": care}},
            "programme": {},
            "health": {"per_state": {"s0": 1, "s1": quality}},
        },
        "appraisal": {
            "costs": ["care", "programme"],
            "effect": "health",
            "discount_rate": 0.03,
            "threshold": 100,
        },
        "scenarios": {"base": {}, "programme": programme, **scenarios},
    }
    return deepcopy(study)
