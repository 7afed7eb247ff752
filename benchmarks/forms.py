"""Each form of the kernel that this processor can run.

A process is compiled for one form, so each form has its own. They take turns, like all contenders.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.chain import Chain, generator_alone, job_of, one_cohort, person_years
from benchmarks.loops import tuned_numba
from benchmarks.timing import one_core, ratio, timed_rate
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
    ("France", "other version"),
    ("4 states", "tuned loop"),
    ("16 states", "4 states"),
    ("64 states", "4 states"),
    ("46 cohorts' lifetimes", "France"),
]
_OTHER_VERSION = """
import sys, time
from benchmarks.chain import job_of, person_years
job = job_of(simulation__persons="all")
for _ in sys.stdin:
    start = time.process_time()
    print(person_years(job) / (time.process_time() - start), flush=True)
"""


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


def _asked(process: "subprocess.Popen[str]", name: str) -> float:
    assert process.stdin and process.stdout
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def forms(rounds: int) -> dict[str, Any]:
    """`MICROSIM_OTHER_VERSION` may name another checkout, with its own `.venv`, to compare."""
    names, other = list(FORMS), os.environ.get("MICROSIM_OTHER_VERSION")
    found: dict[str, Any] = {"cannot_run": names[: names.index(FORM)]}
    for form in names[names.index(FORM) :]:
        with ExitStack() as stack, one_core():
            environment = os.environ | ({} if form == FORM else FORMS[form])
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            start = partial(subprocess.Popen, env=environment, text=True, **pipes)
            ours = start([sys.executable, "-m", __name__], cwd=Path(__file__).parent.parent)
            asked = dict.fromkeys(
                (name for pair in RATIOS for name in pair), stack.enter_context(ours)
            )
            del asked["other version"]
            if other:
                line = [Path(other, ".venv/bin/python").absolute(), "-c", _OTHER_VERSION]
                theirs = stack.enter_context(start(line, cwd=other))
                asked = {"other version": theirs} | asked
            turns = [[_asked(one, name) for name, one in asked.items()] for _ in range(rounds + 1)]
        rates = dict(zip(asked, np.transpose(turns[1:]), strict=True))
        found[form] = {
            "rate": {name: float(np.median(values)) for name, values in rates.items()},
            "ratio": {f"{a} / {b}": ratio(rates[a], rates[b]) for a, b in RATIOS if b in rates},
        }
    return found


if __name__ == "__main__":
    work = _work()
    for line in sys.stdin:
        print(timed_rate(work[line.strip()]), flush=True)
