"""This checkout's speed over another commit's, to see what a change has cost or gained."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.forms import environment_of, forms_that_run
from benchmarks.timing import Server, one_core, ratio

ROOT = Path(__file__).parent.parent
#: Each version runs this with its own code. It answers a job's name with its replications a second.
_SERVER = """
import logging, sys, time
from functools import cache
from benchmarks.chain import job_of, one_cohort

logging.disable(logging.WARNING)
everyone = {"simulation__persons": "all"}
cohorts = list(range(2015, 2061))
JOBS = {
    "France": (1, lambda: job_of(**everyone)),
    "16 states": (3, lambda: one_cohort(5_000_000, 16)),
    "46 cohorts' lifetimes": (1, lambda: job_of(**everyone, lifetimes__cohorts=cohorts)),
}
made = cache(lambda name: JOBS[name][1]())
for name in map(str.strip, sys.stdin):
    job, replications, start = made(name), JOBS[name][0], time.process_time()
    for replication in range(replications):
        job.replicate(replication)
    print(replications / (time.process_time() - start), flush=True)
"""
_IN_EVERY_FORM = ["France"]
_IN_THE_WIDEST = ["16 states", "46 cohorts' lifetimes"]


def check_out(commit: str, folder: Path) -> None:
    archive = subprocess.run(
        ["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
    (folder / "configs").rename(folder / "microsim_configs")


def server_in(checkout: Path, form: str, code: str = _SERVER) -> Server:
    path = os.pathsep.join([str(checkout), str(checkout / "kernels")])
    environment = environment_of(form) | {"PYTHONPATH": path}
    return Server([sys.executable, "-c", code], checkout, environment)


def against(commit: str, rounds: int) -> dict[str, Any]:
    """By form and job, our rate over the commit's. The two take turns on one core."""
    found: dict[str, Any] = {}
    forms = forms_that_run()
    with tempfile.TemporaryDirectory() as folder, one_core():
        check_out(commit, Path(folder))
        for form in forms:
            jobs = _IN_EVERY_FORM + _IN_THE_WIDEST if form == forms[0] else _IN_EVERY_FORM
            with ExitStack() as stack:
                ours = stack.enter_context(server_in(ROOT, form))
                theirs = stack.enter_context(server_in(Path(folder), form))
                found[form] = {job: _ratio_of(ours, theirs, job, rounds) for job in jobs}
    return found


def _ratio_of(ours: Server, theirs: Server, job: str, rounds: int) -> float:
    turns = np.array([(ours.ask(job), theirs.ask(job)) for _ in range(rounds + 1)])
    after_warming_up = turns[1:]
    return ratio(*after_warming_up.T)
