"""The work that every contender does: women aged 60 in France in 2015, followed until 110."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microsim.api.arguments import open_study
from microsim.methods.microsimulation import prepare
from microsim.simulation.job import Job
from microsim.simulation.sampling import Cohort, Course
from microsim_kernels.persons.cohorts import aligned
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL, draw_repeatedly


def job_of(study: Any = "france", scenarios: Any = "baseline", **keys: Any) -> Job:
    """A job that simulates stocks alone, unless the keys ask for more."""
    overrides = {"lifetimes.cohorts": []} | {key.replace("__", "."): keys[key] for key in keys}
    return prepare(open_study(study, overrides, scenarios)).job


def person_years(job: Job, replication: int = 0) -> float:
    """Run a replication, summaries included, and count its living person-years."""
    by_age, weights = job.replicate(replication)["stocks_by_age"], job.sample.weights
    return float((by_age.sum(axis=(0, -1)) / np.where(weights > 0, weights, 1)).sum())


def _made_up_moves(names: list[str], reach: int) -> pd.DataFrame:
    """Moves to the states within reach. Death is calibrated, so lives are as long as in France."""
    origin, to = np.indices((len(names), len(names) + 1)).reshape(2, -1)
    near = (abs(origin - to) <= reach) | (to == len(names))
    moves = pd.DataFrame({"from": np.take(names, origin), "to": np.take([*names, "dead"], to)})
    moves = moves[near].assign(age="60+")
    return moves.assign(probability=1 / moves.groupby("from")["to"].transform("size"))


def one_cohort(persons: int, states: int = 4, reach: int = 1) -> Job:
    """Four states with moves to a neighbour are France's; any others are made up."""
    cells = pd.MultiIndex.from_product([["female", "male"], range(60, 111)], names=["sex", "age"])
    population = pd.Series([1.0] + [0.0] * (len(cells) - 1), cells, name="population").reset_index()
    entrants = pd.DataFrame({"year": [2016, 2065], "entrants": 0})
    inputs = {
        "population": {"file": population, "year": 2015},
        "entrants": {"file": entrants, "sex": "both"},
    }
    outline: dict[str, Any] = {"last_year": 2065}
    if (states, reach) != (4, 1):
        names = [f"s{at}" for at in range(states)]
        outline |= {"states": names, "disabled": names[-1:]}
        shares = pd.DataFrame({"age": "60+", "state": names, "share": 1 / states})
        inputs |= {
            "prevalence": {"file": shares, "sex": "both"},
            "transitions": {"file": _made_up_moves(names, reach), "sex": "both"},
        }
    return job_of({"study": outline, "inputs": inputs, "simulation": {"persons": persons}})


@dataclass(frozen=True, eq=False)
class Chain:
    """`start[state]`, and `matrices[year, from, to]` whose last state is death."""

    start: np.ndarray
    matrices: np.ndarray

    @classmethod
    def of(cls, job: Job) -> "Chain":
        pattern, shares, moves = Course.of(job.projections[0], Cohort(0, 0, 0, 0))
        matrices = np.zeros((len(moves), len(shares) + 1, len(shares) + 1))
        matrices[:, pattern.origins, pattern.destinations] = moves
        matrices[..., -1] = 1 - matrices.sum(axis=-1)
        return cls(np.append(shares, 0.0), matrices)

    def check(self, name: str, lived: float, persons: int) -> float:
        """The life expectancy that `lived` person-years give, unless it is not this chain's."""
        present, alive = self.start, [1.0]
        for matrix in self.matrices:
            present = present @ matrix
            alive.append(1 - present[-1])
        mean = sum(alive)
        variance = np.dot(2 * np.arange(len(alive)) + 1, alive) - mean**2
        if abs(lived / persons - mean) > 4 * (variance / persons) ** 0.5:
            raise AssertionError(f"{name} lives {lived / persons:.3f} years, not {mean:.3f}")
        return lived / persons - 0.5


def generator_alone(draws: int) -> float:
    persons, calls = aligned(CHUNK), draws // (CHUNK * DRAWS_PER_CALL)
    persons[:] = range(CHUNK)
    draw_repeatedly(persons, 1, (0, calls), 1, 1, aligned(DRAWS_PER_CALL, CHUNK))
    return calls * CHUNK * DRAWS_PER_CALL
