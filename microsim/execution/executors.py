"""Replications in threads, handed back in their own order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from numbers import Integral
from typing import Any

from microsim import limits
from microsim.errors import InputError
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import ResultArrays


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    """The number of threads to use; by default, the cores that this process may run on."""
    if workers is None:
        return _usable_cores()
    if not isinstance(workers, Integral) or not 1 <= workers <= limits.WORKERS:
        raise InputError(f"workers is {workers!r}; give a number from 1 to {limits.WORKERS}")
    return int(workers)


def window_for(threads: int, most_waiting: int) -> int:
    """The replications to submit at a time: one for each thread, and a spare if there is room."""
    return threads + min(threads, most_waiting)


def in_order(
    submit: Callable[[int], Any], numbers: range, window: Callable[[], int]
) -> Iterator[Any]:
    """The results of the futures that `submit` makes for each number.

    Only `window()` are submitted at a time, so that finished ones never pile up in memory.
    """
    submitted: deque[Any] = deque()
    try:
        for number in numbers:
            submitted.append(submit(number))
            if len(submitted) >= window():
                yield submitted.popleft().result()
        while submitted:
            yield submitted.popleft().result()
    finally:
        for future in submitted:
            future.cancel()


def in_threads(
    job: Job, numbers: range, workers: int, most_waiting: int
) -> Generator[ResultArrays, None, None]:
    """The replications with these numbers.

    Besides those under way, `most_waiting` may be finished or queued. Closing the generator also
    ends those under way, so that Ctrl-C need not wait for them.
    """
    stopped = threading.Event()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="microsim")

    def carry_on() -> None:
        if stopped.is_set():
            raise CancelledError

    def submit(number: int) -> Future[ResultArrays]:
        return pool.submit(job.replicate, number, carry_on)

    try:
        yield from in_order(submit, numbers, lambda: window_for(workers, most_waiting))
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
