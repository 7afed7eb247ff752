"""What a path of prevalence costs, beside a study that has none."""

import subprocess
import sys
import tempfile
from functools import partial
from typing import Any

import numpy as np

from benchmarks.chain import job_of
from benchmarks.timing import one_core, rates, ratio, seconds
from microsim.execution.executors import in_batches, in_threads
from microsim.simulation.job import Job

_DRAWS = 300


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
        for _ in in_threads(job.replicate_all, in_batches(range(_DRAWS), job.batch_size), 1, 0):
            pass
        return _DRAWS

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
