"""Draws of the parameters: beside the last release on one core, and two workers beside one."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.forms import forms_that_run
from benchmarks.timing import Server, ratio
from benchmarks.versions import ROOT, check_out, server_in

_RELEASE = "bd19c56"
_DRAWS = 4000
#: Each version runs this with its own code, and through its public functions alone. Given a study
#: and a number of workers, it answers with the seconds of the draws, and then of the whole call.
_SERVER = f"""
import logging, os, sys, time
import microsim

logging.disable(logging.WARNING)
cores = sorted(os.sched_getaffinity(0))
for line in sys.stdin:
    if line.strip() == "whole":
        print(end - start, flush=True)
        continue
    workers, scenario, study = line.strip().split(maxsplit=2)
    os.sched_setaffinity(0, cores[-int(workers) :])
    times, start = [], time.perf_counter()
    microsim.run(
        study,
        scenarios=None if scenario == "all" else scenario,
        persons=0,
        replications={_DRAWS},
        uncertainty="parameters",
        workers=int(workers),
        progress=lambda *_: times.append(time.perf_counter()),
    )
    end = time.perf_counter()
    print(times[-1] - times[0], flush=True)
"""


def _seconds(server: Server, workers: int, study: str) -> tuple[float, float]:
    return server.ask(f"{workers} {study}"), server.ask("whole")


def _compared(ours: Server, theirs: Server, study: str, rounds: int) -> dict[str, Any]:
    turns = [
        [_seconds(theirs, 1, study), _seconds(ours, 1, study), _seconds(ours, 2, study)]
        for _ in range(rounds + 1)
    ]
    after_warming_up = np.transpose(turns[1:])
    return {
        timed: {
            "microseconds_a_draw": float(np.median(one) / _DRAWS * 1e6),
            "over_the_release": ratio(released, one),
            "two_workers_over_one": ratio(one, two),
        }
        for timed, (released, one, two) in zip(
            ("draws", "whole call"), after_warming_up, strict=True
        )
    }


def draws(rounds: int) -> dict[str, Any]:
    """Both versions run the release's own example, with the lifetimes of its first cohort."""
    if not (hasattr(os, "sched_setaffinity") and (ROOT / ".git").exists()):
        return {"not_measured": "this needs Linux, and the project's history"}
    form = forms_that_run()[0]
    with tempfile.TemporaryDirectory() as folder:
        check_out(_RELEASE, Path(folder))
        example = Path(folder, "microsim_configs", "examples", "value-for-money.toml")
        studies = {"france-apa's trend": "trend france-apa", "value for money": f"all {example}"}
        with (
            server_in(ROOT, form, _SERVER) as ours,
            server_in(Path(folder), form, _SERVER) as theirs,
        ):
            return {name: _compared(ours, theirs, studies[name], rounds) for name in studies}
