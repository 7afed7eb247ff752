"""Each form of the kernel that this processor can run.

A process is compiled for one form, so each form has its own. They take turns, like all contenders.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.chain import Chain, generator_alone, job_of, one_cohort, person_years
from benchmarks.loops import tuned_numba
from benchmarks.timing import Server, one_core, ratio, timed_rate
from microsim_kernels.persons.lanes import FORM

#: From the widest to the narrowest: the processor that Numba is told to compile for.
FORMS = {
    "AVX-512": {},
    "AVX2": {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx,+avx2"},
    "portable": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}
RATIOS = [
    ("France", "generator"),
    ("France", "tuned loop"),
    ("4 states", "tuned loop"),
    ("16 states", "4 states"),
    ("64 states", "4 states"),
    ("46 cohorts' lifetimes", "France"),
]


def _work() -> dict[str, Callable[[], float]]:
    everyone = {"simulation__persons": "all"}
    jobs = {
        **{f"{states} states": one_cohort(5_000_000, states) for states in (4, 16, 64)},
        "46 cohorts' lifetimes": job_of(**everyone, lifetimes__cohorts=list(range(2015, 2061))),
        "France": job_of(**everyone),
    }
    return {name: partial(person_years, job) for name, job in jobs.items()} | {
        "generator": partial(generator_alone, 500_000_000),
        "tuned loop": partial(tuned_numba, Chain.of(jobs["4 states"]), 5_000_000),
    }


def forms_that_run() -> list[str]:
    """This processor's own form, and the narrower ones."""
    names = list(FORMS)
    return names[names.index(FORM) :]


def environment_of(form: str) -> dict[str, str]:
    """That of a process which compiles the kernel in a form."""
    return dict(os.environ) if form == FORM else os.environ | FORMS[form]


def forms(rounds: int) -> dict[str, Any]:
    found: dict[str, Any] = {"cannot_run": [name for name in FORMS if name not in forms_that_run()]}
    contenders = list(dict.fromkeys(name for pair in RATIOS for name in pair))
    line, root = [sys.executable, "-m", __name__], Path(__file__).parent.parent
    for form in forms_that_run():
        with one_core(), Server(line, root, environment_of(form)) as server:
            turns = [[server.ask(name) for name in contenders] for _ in range(rounds + 1)]
        rates = dict(zip(contenders, np.transpose(turns[1:]), strict=True))
        found[form] = {
            "rate": {name: float(np.median(values)) for name, values in rates.items()},
            "ratio": {f"{a} / {b}": ratio(rates[a], rates[b]) for a, b in RATIOS},
        }
    return found


if __name__ == "__main__":
    work = _work()
    for line in sys.stdin:
        print(timed_rate(work[line.strip()]), flush=True)
