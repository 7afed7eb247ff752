"""Timing that survives a noisy machine: take turns, and compare within each turn."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np


@contextmanager
def one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def timed_rate(work: Callable[[], float], clock: Callable[[], float] = time.process_time) -> float:
    """By the processor's time, which other programs on the machine do not add to."""
    start = clock()
    done = work()
    return done / (clock() - start)


def rates(
    contenders: Mapping[str, Callable[[], float]],
    rounds: int,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, np.ndarray]:
    """Each one's work a second in each round, after one to warm up. Each returns its work."""
    found: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds + 1):
        for name, work in contenders.items():
            found[name].append(timed_rate(work, clock))
    return {name: np.array(values[1:]) for name, values in found.items()}


def ratio(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.median(first / second))


class Server(subprocess.Popen[str]):
    """A process that answers each line with a number, and so can take turns with others."""

    def __init__(self, line: list[str], folder: Path, environment: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        super().__init__(line, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True)

    def ask(self, question: str) -> float:
        assert self.stdin and self.stdout
        print(question, file=self.stdin, flush=True)
        return float(self.stdout.readline())
