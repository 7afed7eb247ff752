"""Replications in threads, handed back in their own order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from numbers import Integral
from typing import Any

from microsim import limits
from microsim.errors import InputError
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import ResultArrays


def worker_count(workers: int | None) -> int:
    """The number of threads to use; by default, the cores that this process may run on."""
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not isinstance(workers, Integral) or not 1 <= workers <= limits.WORKERS:
        raise InputError(f"workers is {workers!r}; give a number from 1 to {limits.WORKERS}")
    return int(workers)


def in_order(
    submit: Callable[[int], Any], numbers: range, ahead: Callable[[], int]
) -> Iterator[ResultArrays]:
    """Only a few are under way at a time, so finished ones never pile up in memory."""
    waiting: deque[Any] = deque()
    try:
        for number in numbers:
            waiting.append(submit(number))
            if len(waiting) >= ahead():
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def in_threads(
    job: Job, numbers: range, workers: int, most_waiting: int
) -> Generator[ResultArrays, None, None]:
    """Besides those under way, `most_waiting` may be finished or queued."""
    stopped = threading.Event()

    def carry_on() -> None:
        if stopped.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(workers, thread_name_prefix="microsim")
    try:
        yield from in_order(
            lambda number: pool.submit(job.replicate, number, carry_on),
            numbers,
            lambda: workers + min(workers, most_waiting),
        )
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
