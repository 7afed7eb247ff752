"""The memory that studies are expected to need, against the peaks that they reach."""

import json
import logging
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import microsim
from microsim.api.arguments import open_study
from microsim.execution import memory
from microsim.simulation.job import Job
from tests.helpers.large_studies import enlarged_france

SHAPES: list[dict[str, Any]] = [
    {"replications": 4},
    {"replications": 2000, "persons": 1000},
    {"replications": 2, "persons": 40_000_000, "costs": True},
    {"replications": 200, "uncertainty": "parameters", "costs": True},
    {"replications": 2000, "uncertainty": "parameters", "persons": 0},
    {"groups": 40},
    {"groups": 40, "replications": 4, "uncertainty": "parameters", "costs": True},
    {"groups": 101, "replications": 2},
    {"groups": 500, "scenarios": 2, "replications": 2},
    {"states": 16, "scenarios": 20, "replications": 2},
    {"groups": 40, "method": "prevalence"},
]


def _megabytes(entry: str) -> float:
    """From a line such as `VmRSS: 12 kB` in Linux's account of this process."""
    status = Path("/proc/self/status").read_text()
    kilobytes = status.partition(f"{entry}:")[2].split()[0]
    return int(kilobytes) / 1024


def _measured(shape: dict[str, Any]) -> dict[str, float]:
    logging.disable(logging.WARNING)
    opened = open_study(enlarged_france(**shape), None)
    if "method" in shape:
        need = memory.of_prevalence(opened.spec)
    else:
        need = memory.of_microsimulation(Job(opened.model, opened.spec))
    expected = _megabytes("VmRSS") + need.peak() / 2**20
    with tempfile.TemporaryDirectory() as folder:
        microsim.run(enlarged_france(**shape), workers=1, out=Path(folder, "out"), report=False)
    peak = _megabytes("VmHWM")
    return {"expected_megabytes": expected, "peak_megabytes": peak, "ratio": expected / peak}


def needs(rounds: int) -> dict[str, Any]:
    """Each study in a process of its own, with one worker, and saved."""
    if not Path("/proc/self/status").exists():
        return {"not_measured": "peak memory is read from Linux's /proc"}
    command = [sys.executable, "-m", "benchmarks.needs"]
    measured = {}
    for shape in SHAPES:
        name = ", ".join(f"{key} {value}" for key, value in shape.items())
        measured[name] = json.loads(subprocess.check_output([*command, json.dumps(shape)]))
    return measured


if __name__ == "__main__":
    print(json.dumps(_measured(json.loads(sys.argv[1]))))
