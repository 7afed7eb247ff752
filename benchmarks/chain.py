"""The work that every contender does: women aged 60 in France in 2015, followed until 110."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microsim.api.arguments import open_study
from microsim.methods.microsimulation.preparing import prepare
from microsim.simulation.chances import CohortChances
from microsim.simulation.job import Job
from microsim.simulation.sampling import Cohort
from microsim_kernels.persons.philox import CHUNK, DRAWS_PER_CALL, draw_repeatedly
from microsim_kernels.persons.workspace import aligned


def job_of(study: Any = "france", scenarios: Any = "baseline", **keys: Any) -> Job:
    """A job that simulates stocks alone, unless the keys ask for more. `__` is a key's dot."""
    overrides = {"lifetimes.cohorts": []}
    overrides |= {key.replace("__", "."): value for key, value in keys.items()}
    return prepare(open_study(study, overrides, scenarios)).job


def person_years(job: Job, replication: int = 0) -> float:
    """Run a replication, summaries included, and count its living person-years."""
    real_persons = job.replicate(replication)["stocks_by_age"].sum(axis=(0, -1))
    # The one simulated person of an empty cohort has no weight, and is not counted.
    weights = np.where(job.sample.weights > 0, job.sample.weights, 1)
    return float((real_persons / weights).sum())


def _made_up_moves(names: list[str], reach: int) -> pd.DataFrame:
    """Moves to the states within reach. Death is calibrated, so lives are as long as in France."""
    rows = []
    for place, origin in enumerate(names):
        destinations = [*names[max(place - reach, 0) : place + reach + 1], "dead"]
        rows += [(origin, to, "60+", 1 / len(destinations)) for to in destinations]
    return pd.DataFrame(rows, columns=["from", "to", "age", "probability"])


def one_cohort(persons: int, states: int = 4, reach: int = 1) -> Job:
    """Four states with moves to a neighbour are France's; any others are made up."""
    cells = pd.MultiIndex.from_product([["female", "male"], range(60, 111)], names=["sex", "age"])
    population = pd.Series(0.0, cells, name="population")
    population["female", 60] = 1.0
    entrants = pd.DataFrame({"year": [2016, 2065], "entrants": 0})
    inputs = {
        "population": {"file": population.reset_index(), "year": 2015},
        "entrants": {"file": entrants, "sex": "both"},
    }
    outline: dict[str, Any] = {"last_year": 2065}
    if (states, reach) != (4, 1):
        names = [f"s{state}" for state in range(states)]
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
        women_of_60 = Cohort(group=0, year=0, sex=0, age=0)
        pattern, shares, moves = CohortChances.of(job.projections[0], women_of_60)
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
        # A life's n-th 1 January, from 0, adds 1 to its length and 2n + 1 to the square of that.
        mean = sum(alive)
        variance = np.dot(2 * np.arange(len(alive)) + 1, alive) - mean**2
        if abs(lived / persons - mean) > 4 * (variance / persons) ** 0.5:
            raise AssertionError(f"{name} lives {lived / persons:.3f} years, not {mean:.3f}")
        # The 1 January of entry counts for half a year.
        return lived / persons - 0.5


def generator_alone(draws: int) -> float:
    """Make about so many draws and use none. Return their exact number."""
    calls = draws // (CHUNK * DRAWS_PER_CALL)
    persons = aligned(CHUNK)
    persons[:] = range(CHUNK)
    room = aligned(DRAWS_PER_CALL, CHUNK)
    draw_repeatedly(persons, cohort=1, calls=(0, calls), replication=1, seed=1, draws=room)
    return calls * CHUNK * DRAWS_PER_CALL
