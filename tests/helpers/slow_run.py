"""A run that lasts long enough to be stopped or shared out, from Python and as a command."""

import time

OPTIONS = {
    "scenarios": ["baseline", "remain-3"],
    "persons": 2_000_000,
    "replications": 24,
    "uncertainty": "parameters",
}


ARGUMENTS = [
    "run",
    "--scenario",
    "baseline",
    "--scenario",
    "remain-3",
    "--persons",
    "2000000",
    "--replications",
    "24",
    "--uncertainty",
    "parameters",
    "--no-report",
]


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)
