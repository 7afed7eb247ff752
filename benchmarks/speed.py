"""Living person-years a second: beside the others, and as the work changes."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.chain import (
    Chain,
    generator_alone,
    job_of,
    one_cohort,
    person_years,
)
from benchmarks.loops import plain_numba, plain_numpy, tuned_numba
from benchmarks.timing import one_core, rates, ratio
from microsim.execution.executors import in_batches, in_threads, worker_count
from microsim.simulation.job import Job

OURS, CEILING = "disability-microsim", "generator alone"
TUNED, PLAIN = "hand-tuned Numba loop", "plain Numba loop"
FRAMEWORKS = ("starsim", "neworder", "vivarium")


def _medians(found: dict[str, np.ndarray]) -> dict[str, float]:
    return {name: float(np.median(values)) for name, values in found.items()}


def contenders(rounds: int) -> dict[str, Any]:
    """The same chain in each, at a size where its start-up no longer counts."""
    job = one_cohort(10_000_000)
    chain, expectancies = Chain.of(job), {}

    def checked(name: str, work: Callable[[], float], persons: int) -> float:
        lived = work()
        expectancies[name] = chain.check(name, lived, persons)
        return lived

    others = {
        TUNED: (tuned_numba, 5_000_000),
        PLAIN: (plain_numba, 500_000),
        "NumPy": (plain_numpy, 500_000),
    }
    for name in filter(find_spec, FRAMEWORKS):
        others[f"{name} {version(name)}"] = (
            import_module(f"benchmarks.peers.in_{name}").run,
            300_000,
        )
    work: dict[str, Callable[[], float]] = {
        CEILING: partial(generator_alone, 400_000_000),
        OURS: partial(checked, OURS, partial(person_years, job), 10_000_000),
    }
    for name, (run, persons) in others.items():
        work[name] = partial(checked, name, partial(run, chain, persons), persons)
    with one_core():
        found = rates(work, rounds)
    return {
        "rate": _medians(found),
        "ours_over": {name: ratio(found[OURS], found[name]) for name in found if name != OURS},
        "life_expectancy": expectancies,
        "not_installed": [name for name in FRAMEWORKS if not find_spec(name)],
    }


def france(rounds: int) -> dict[str, Any]:
    """One simulated person for each real one, beside the tuned loop and the generator."""
    everyone = {"simulation__persons": "all"}
    costs = {"per_state": {"high": 1}, "cap": 3}
    jobs = {
        "stocks": job_of(**everyone),
        "with lifetimes": job_of(**everyone, lifetimes__cohorts=[2015]),
        "with lifetimes and costs": job_of(**everyone, lifetimes__cohorts=[2015], costs=costs),
        "with lifetimes of all 46 cohorts": job_of(
            **everyone, lifetimes__cohorts=list(range(2015, 2061))
        ),
        "seven scenarios": job_of(scenarios=None, **everyone),
    }
    work: dict[str, Callable[[], float]] = {
        name: partial(person_years, job) for name, job in jobs.items()
    }
    work[TUNED] = partial(tuned_numba, Chain.of(one_cohort(1)), 5_000_000)
    work[CEILING] = partial(generator_alone, 400_000_000)
    with one_core():
        found = rates(work, rounds)
    return {
        "person_years": work["stocks"](),
        "rate": _medians(found),
        "stocks_over": {name: ratio(found["stocks"], found[name]) for name in (TUNED, CEILING)},
        "over_stocks": {name: ratio(found[name], found["stocks"]) for name in list(jobs)[1:]},
    }


def _replications(job: Job, count: int, workers: int) -> float:
    for _ in in_threads(job.replicate_all, in_batches(range(count), 1), workers, 2 * workers):
        pass
    return count


def scaling(rounds: int) -> dict[str, Any]:
    by_persons = {str(10**power): job_of(simulation__persons=10**power) for power in range(3, 8)}
    by_states = {str(states): one_cohort(5_000_000, states) for states in (2, 4, 8, 16, 32, 64)}
    by_states |= {f"{n}, every move": one_cohort(2_000_000, n, n) for n in (8, 64)}
    with one_core():
        persons, states = (
            rates({name: partial(person_years, job) for name, job in jobs.items()}, rounds)
            for jobs in (by_persons, by_states)
        )
    job, counts = job_of(simulation__persons=2_000_000), sorted({1, 2, worker_count(None)})
    workers = rates(
        {str(count): partial(_replications, job, 12 * count, count) for count in counts},
        rounds,
        time.perf_counter,
    )
    return {
        "persons": _medians(persons),
        "states": _medians(states),
        "workers_over_one": {name: ratio(workers[name], workers["1"]) for name in workers},
    }
