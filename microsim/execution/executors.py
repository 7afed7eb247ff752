"""Batches of replications in threads, handed back in their own order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from numbers import Integral
from typing import Any

import numpy as np

from microsim import limits
from microsim.errors import InputError
from microsim.simulation.result_arrays import Batch

#: In bytes. The C library takes no notice of a block of 32 MB or more.
_LARGEST_KEPT_BLOCK = 31 * 2**20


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


def in_batches(numbers: range, size: int) -> Iterator[range]:
    return (numbers[first : first + size] for first in range(0, len(numbers), size))


def window_for(threads: int, most_waiting: int) -> int:
    """The batches to submit at a time: one for each thread, and a spare if there is room."""
    return threads + min(threads, most_waiting)


def in_order(
    submit: Callable[[range], Any], batches: Iterable[range], window: Callable[[], int]
) -> Iterator[Any]:
    """The results of the futures that `submit` makes for each batch of numbers.

    Only `window()` are submitted at a time, so that finished ones never pile up in memory.
    """
    submitted: deque[Any] = deque()
    try:
        for numbers in batches:
            submitted.append(submit(numbers))
            if len(submitted) >= window():
                yield submitted.popleft().result()
        while submitted:
            yield submitted.popleft().result()
    finally:
        for future in submitted:
            future.cancel()


def _keep_freed_memory() -> None:
    """Have the C library keep a batch's memory for the next, which halves the time of a draw.

    Linux's hands freed memory back, to be mapped again page by page, once there is twice as much
    as the largest block that it has freed so far. This block is never touched, and costs nothing.
    """
    np.empty(_LARGEST_KEPT_BLOCK, np.uint8)


def in_threads(
    work: Callable[[range, Callable[[], None]], Batch],
    batches: Iterable[range],
    workers: int,
    most_waiting: int,
) -> Generator[Batch, None, None]:
    """What `work` makes of each batch of numbers. It is also given a function that may stop it.

    Besides those under way, `most_waiting` may be finished or queued. Closing the generator also
    ends those under way, so that Ctrl-C need not wait for them.
    """
    _keep_freed_memory()
    stopped = threading.Event()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="microsim")

    def carry_on() -> None:
        if stopped.is_set():
            raise CancelledError

    def submit(numbers: range) -> Future[Batch]:
        return pool.submit(work, numbers, carry_on)

    try:
        yield from in_order(submit, batches, lambda: window_for(workers, most_waiting))
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)
