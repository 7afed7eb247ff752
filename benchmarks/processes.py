"""What only a fresh process shows: memory, start-up, and the answer to Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import one_core, ratio, seconds

_COMMAND = [sys.executable, "-m", "microsim"]
_QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
# A child's own accounting would start from its parent's peak; this entry starts afresh.
_PEAK = """
import microsim
microsim.run(persons={}, replications={})
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def _peak_megabytes(persons: int, replications: int) -> float:
    code = _PEAK.format(persons, replications)
    return int(subprocess.check_output([sys.executable, "-c", code])) / 1024


def memory(rounds: int) -> dict[str, Any]:
    """The France study with its seven scenarios."""
    if not Path("/proc/self/status").exists():
        return {"not_measured": "peak memory is read from Linux's /proc"}
    _peak_megabytes(1000, 1)
    few, many = (_peak_megabytes(persons, 4) for persons in (200_000, 20_000_000))
    return {
        "200000_persons_megabytes": few,
        "20000000_persons_megabytes": many,
        "ratio": many / few,
        "10000_replications_megabytes": _peak_megabytes(10_000, 10_000),
        "their_counts_by_age_would_be_megabytes": 10_000 * 7 * 46 * 2 * 51 * 4 * 8 / 2**20,
    }


def _answer_to_interrupt(folder: str) -> float:
    arguments = ["run", "--persons", "all", "--out", "stopped"]
    # A job in the background ignores Ctrl-C, and its children would too.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    line = [*_COMMAND, *arguments]
    with subprocess.Popen(line, cwd=folder, preexec_fn=heeding, **_QUIET) as process:
        while not Path(folder, "stopped.partial").exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        waited = seconds(process.wait)
    Path(folder, "stopped.partial").unlink(missing_ok=True)
    return waited


def start_up(rounds: int) -> dict[str, Any]:
    """The processor's time for whole commands, beside that of importing the libraries."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}

        def python(*arguments: str) -> float:
            before, line = sum(os.times()[2:4]), [sys.executable, *arguments]
            subprocess.run(line, cwd=folder, env=environment, check=True, **_QUIET)
            return sum(os.times()[2:4]) - before

        smallest, turns = ("run", "--replications", "1", "--no-report"), []
        commands = {
            "first run": smallest,
            "the same again": smallest,
            "check": ("check",),
            "default run": ("run",),
            "help": ("--help",),
        }
        with one_core():
            for _ in range(min(rounds, 3)):
                shutil.rmtree(environment["NUMBA_CACHE_DIR"], ignore_errors=True)
                imports = [python("-c", "import numba, pandas, pyarrow") for _ in range(3)]
                times = [python("-m", "microsim", *command) for command in commands.values()]
                turns.append([np.median(imports), *times])
        found = dict(zip(["imports", *commands], np.transpose(turns), strict=True))
        return {
            "seconds": {name: float(np.median(times)) for name, times in found.items()},
            "over_imports": {name: ratio(found[name], found["imports"]) for name in commands},
            "ctrl_c_seconds": max(_answer_to_interrupt(folder) for _ in range(3)),
        }
