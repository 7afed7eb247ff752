"""Many groups: whole runs in fresh processes, with their files and report."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.timing import seconds

_RUN = """
import logging, numpy as np, pandas as pd, microsim
logging.disable(logging.WARNING)
names, random = [f"region {{at}}" for at in range({groups})], np.random.default_rng(0)
shares = random.dirichlet(np.full(len(names), 5.0))
known = 2.4e6 * shares * random.uniform(0.8, 1.2, len(names))
inputs = {{
    "groups": pd.DataFrame({{"group": names, "share": shares}}),
    "beneficiaries": pd.DataFrame({{"group": names, "known": known}}),
}}
study = {{"study": {{"groups": names}}, "inputs": inputs}}
microsim.run(study, persons=1_000_000, replications={replications}, out="out", workers=2)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _run(groups: int, replications: int = 20) -> dict[str, float]:
    code, peaks = _RUN.format(groups=groups, replications=replications), []
    with tempfile.TemporaryDirectory() as folder:
        took = seconds(
            lambda: peaks.append(subprocess.check_output([sys.executable, "-c", code], cwd=folder))
        )
    return {"seconds": took, "megabytes": int(peaks[0]) / 1024}


def regions(rounds: int) -> dict[str, Any]:
    """France's seven scenarios, each region fitted to a total of its own, on two workers."""
    if not Path("/proc/self/status").exists():
        return {"not_measured": "peak memory is read from Linux's /proc"}
    _run(2, 1)
    found: dict[str, Any] = {str(groups): _run(groups) for groups in (101, 500)}
    return found | {"500_over_101": found["500"]["seconds"] / found["101"]["seconds"]}
