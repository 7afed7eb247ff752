"""Today's code beside the first release's, and a path of prevalence beside none."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.chain import job_of
from benchmarks.timing import one_core, rates, ratio, seconds
from microsim.simulation.job import Job

FIRST_RELEASE = "273d992"
#: Each line is a call's arguments. The answer is the processor time that the call took.
_SERVER = """
import json, logging, sys, time, microsim
logging.disable(logging.WARNING)
for line in sys.stdin:
    start = time.process_time()
    microsim.run(workers=1, **json.loads(line))
    print(time.process_time() - start, flush=True)
"""
_DRAWS = {"persons": 0, "uncertainty": "parameters", "replications": 10_000}
_NO_LIVES = {"overrides": {"lifetimes.cohorts": []}}
CALLS = {
    "10,000 draws, baseline": _DRAWS | _NO_LIVES | {"scenarios": "baseline"},
    "10,000 draws, seven scenarios and lifetimes": _DRAWS,
    "5 full-size replications": {"persons": "all", "replications": 5},
}


def first_release(rounds: int) -> dict[str, Any]:
    """Today's time over the first release's. Both run at once, and so meet the same noise."""
    root = Path(__file__).parent.parent
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=root, capture_output=True)
    if archive.returncode:
        return {"not_measured": "the first release is taken from this repository's history"}
    with ExitStack() as stack:
        old = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        subprocess.run(["tar", "x", "-C", old], input=archive.stdout, check=True)
        (old / "configs").rename(old / "microsim_configs")
        stack.enter_context(one_core())
        servers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-c", _SERVER],
                    cwd=folder,
                    env=os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{folder / 'kernels'}"},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for folder in (root, old)
        ]

        def times(keys: dict[str, Any]) -> list[float]:
            for server in servers:
                print(json.dumps(keys), file=server.stdin, flush=True)
            return [float(server.stdout.readline()) for server in servers]

        found = {}
        for name, keys in CALLS.items():
            times(keys | {"replications": 1})
            now, then = np.transpose([times(keys) for _ in range(max(rounds // 3, 1))])
            found[name] = {"seconds": float(np.median(now)), "over_first": ratio(now, then)}
        return found


def paths(rounds: int) -> dict[str, Any]:
    """A draw of france-apa with a fitted trend, and with drawn mortality and no path."""
    law = {"distribution": "uniform", "low": 2, "high": 4}
    jobs = {
        name: job_of("france-apa", name, simulation__persons=0, **keys)
        for name, keys in {
            "trend": {},
            "constant-incidence": {"alignment__relative_mortality": law},
        }.items()
    }
    jobs["france"] = job_of(simulation__persons=0, simulation__uncertainty="parameters")

    def draws(job: Job) -> float:
        return len([job.replicate(replication) is None for replication in range(300)])

    with one_core():
        found = rates({name: partial(draws, job) for name, job in jobs.items()}, rounds)
    with tempfile.TemporaryDirectory() as folder:

        def command(study: str) -> float:
            line = [sys.executable, "-m", "microsim", "run", study, "--out", study + "-results"]
            return seconds(
                lambda: subprocess.run(line, cwd=folder, capture_output=True, check=True)
            )

        apa, usual = np.transpose(
            [[command("france-apa"), command("france")] for _ in range(4)][1:]
        )
    return {
        "path_over_aligned_draw": ratio(found["constant-incidence"], found["trend"]),
        "path_over_france_draw": ratio(found["france"], found["trend"]),
        "run_france_apa_over_run": ratio(apa, usual),
    }
