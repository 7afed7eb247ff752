"""Small random studies that mix every feature of the projection."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers.studies import SEXES, toy

YEARS, AGES = (2020, 2023), (63, 67)


def seeds(quick, long):
    """The seeds of a test: a few for the quick suite, and the rest for the long one."""
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.long) for n in range(quick, long))]


def random_intervention(random, states, groups):
    def maybe(key, value):
        return {key: value} if random.random() < 0.5 else {}

    start = int(random.integers(2019, 2024))
    to = str(random.choice([*states, "dead", "dead"]))
    return {
        "from": str(random.choice([*states, "all", *["disabled"] * (to != states[-1])])),
        "to": to,
        "factor": float(random.uniform(0.3, 2.5)),
        **maybe("years", [start, max(start + int(random.integers(4)), 2020)]),
        **maybe("ages", [64, 66]),
        **maybe("sexes", [str(random.choice(SEXES))]),
        **maybe("phase_in", int(random.integers(2, 6))),
        **(maybe("groups", [str(random.choice(groups))]) if groups else {}),
    }


def random_scenario(random, states, groups):
    shift = {"female": random.uniform(-0.1, 0.1), "male": random.uniform(-0.1, 0.1)}
    keys = {
        "survival_gains": ["autonomy", "disability", random.random()][random.integers(3)],
        "stay_autonomous": random.uniform(0.8, 1.3),
        "entrant_improvement": random.uniform(-0.05, 0.1),
        "gains_from": "input",
        "life_expectancy_shift": shift | [{}, {"year": 2022}, {"year": 2026}][random.integers(3)],
        "total_mortality": "free",
        "prevalence_trend": random.uniform(-0.1, 0.1),
    }
    chosen = {key: value for key, value in keys.items() if random.random() < 0.5}
    count = random.integers(4)
    return chosen | {
        "interventions": [random_intervention(random, states, groups) for _ in range(count)]
    }


def random_study(seed, groups=None):
    random = np.random.default_rng(seed)
    count, groups = (
        int(random.integers(2, 4)),
        ["a", "b"] * (seed % 2) if groups is None else groups,
    )
    study = toy(count, (2020, 2026), AGES, seed)
    inputs, states = study["inputs"], study["study"]["states"]

    def other(name):
        frame = toy(count, (2020, 2026), AGES, int(random.integers(2**30)))["inputs"][name]
        if name == "mortality":
            frame["q"] *= random.uniform(6, 14, len(frame))
        if name == "population":
            frame["population"] *= random.uniform(0.5, 1.5, len(frame))
        if name == "transitions" and by_year:
            moves = (toy(count, YEARS, AGES, seed + year)["inputs"][name] for year in calendar)
            frame = pd.concat(
                one.assign(year=year) for one, year in zip(moves, calendar, strict=True)
            )
        return frame

    by_year, calendar = random.random() < 0.3, range(2020, 2024)
    for name in ("population", "mortality", "prevalence", "transitions"):
        if groups and (name == "population" or random.random() < 0.5):
            inputs[name] = pd.concat(other(name).assign(group=group) for group in groups)
        else:
            inputs[name] = other(name)
    study["study"] |= {"last_year": YEARS[1], "expectancy_ages": [65, 63]}
    study["study"] |= {"groups": groups} if groups else {}
    return study | {
        "scenarios": {name: random_scenario(random, states, groups) for name in ("one", "two")},
        "alignment": {key: bool(random.random() < 0.4) for key in ("prevalence", "population")},
        "lifetimes": {"cohorts": [2020, 2022]},
        "costs": {
            "per_state": {states[0]: 1.0, states[-1]: 30.0},
            "price_growth": 0.04,
            "discount_rate": 0.1,
        },
    }


def with_durations(study, seed):
    """The study with one to three durations in each state, and other moves at each of them."""
    random, moves = np.random.default_rng(seed), study["inputs"]["transitions"]
    states = study["study"]["states"]
    counts = dict(zip(states, [*random.integers(1, 3, len(states) - 1), 3], strict=True))
    timed = pd.concat(
        [
            moves[moves["from"] == state].assign(duration=years)
            for state in states
            for years in range(counts[state])
        ],
        ignore_index=True,
    )
    timed["probability"] *= random.uniform(0.4, 1.6, len(timed))
    rows = [key for key in timed if key not in ("to", "probability")]
    timed["probability"] /= timed.groupby(rows)["probability"].transform("sum")
    return study | {"inputs": study["inputs"] | {"transitions": timed}}
