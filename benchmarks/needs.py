"""The memory that studies are expected to need, against the peaks that they reach."""

import json
import logging
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import microsim
from microsim.api.arguments import open_study
from microsim.execution import memory
from microsim.simulation.job import Job

SHAPES: list[dict[str, Any]] = [
    {"replications": 4},
    {"replications": 2000, "persons": 1000},
    {"replications": 2, "persons": 40_000_000, "costs": True},
    {"groups": 40},
    {"groups": 40, "replications": 4, "uncertainty": "parameters", "costs": True},
    {"groups": 101, "replications": 2},
    {"groups": 500, "scenarios": 2, "replications": 2},
    {"states": 16, "scenarios": 20, "replications": 2},
    {"groups": 40, "method": "prevalence"},
]


def study_of(
    groups: int = 1, scenarios: int = 7, states: int = 0, costs: bool = False, **keys: Any
) -> dict[str, Any]:
    """The France study, enlarged. Given states of its own, it allows every move."""
    method, sexes = keys.pop("method", "microsimulation"), ("female", "male")
    study: dict[str, Any] = {"study": {"method": method}, "inputs": {}}
    scenario: dict[str, Any] = {"dependency_years": "constant"}
    if method == "microsimulation":
        study["simulation"] = {"persons": 20_000, "replications": 0} | keys
        scenario = {"stay_autonomous": 1.01}
    study["scenarios"] = {f"s{at}": scenario for at in range(scenarios)}
    if groups > 1:
        study["study"]["groups"] = names = [f"g{at}" for at in range(groups)]
        study["inputs"]["groups"] = pd.DataFrame({"group": names, "share": 1 / groups})
    if states:
        names = [f"level {at}" for at in range(states)]
        study["study"] |= {"states": names, "disabled": names[1:]}
        shares = pd.DataFrame(product(sexes, names), columns=["sex", "state"])
        moves = pd.DataFrame(product(sexes, names, [*names, "dead"]), columns=["sex", "from", "to"])
        study["inputs"]["prevalence"] = shares.assign(age="60+", share=1 / states)
        study["inputs"]["transitions"] = moves.assign(probability=1 / (states + 1))
    return study | ({"costs": {"per_state": {"high": 20_000}}} if costs else {})


def _megabytes(entry: str) -> float:
    return int(Path("/proc/self/status").read_text().split(f"{entry}:")[1].split()[0]) / 1024


def _measured(shape: dict[str, Any]) -> dict[str, float]:
    logging.disable(logging.WARNING)
    opened = open_study(study_of(**shape), None)
    if "method" in shape:
        need = memory.of_prevalence(opened.spec)
    else:
        need = memory.of_microsimulation(Job(opened.model, opened.spec))
    expected = _megabytes("VmRSS") + need.peak() / 2**20
    with tempfile.TemporaryDirectory() as folder:
        microsim.run(study_of(**shape), workers=1, out=Path(folder, "out"), report=False)
    peak = _megabytes("VmHWM")
    return {"expected_megabytes": expected, "peak_megabytes": peak, "ratio": expected / peak}


def needs(rounds: int) -> dict[str, Any]:
    """Each study in a process of its own, with one worker, and saved."""
    if not Path("/proc/self/status").exists():
        return {"not_measured": "peak memory is read from Linux's /proc"}
    command = [sys.executable, "-m", "benchmarks.needs"]
    return {
        ", ".join(f"{key} {value}" for key, value in shape.items()): json.loads(
            subprocess.check_output([*command, json.dumps(shape)])
        )
        for shape in SHAPES
    }


if __name__ == "__main__":
    print(json.dumps(_measured(json.loads(sys.argv[1]))))
