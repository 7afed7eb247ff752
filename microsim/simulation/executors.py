"""Replications in threads or on a Dask cluster, handed back in their own order."""

import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack
from numbers import Integral
from typing import Any

from microsim import limits
from microsim.errors import InputError
from microsim.simulation.job import Job
from microsim.simulation.outcome import Outcome


def worker_count(workers: int | None) -> int:
    """The number of threads to use; by default, the cores that this process may run on."""
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not isinstance(workers, Integral) or not 1 <= workers <= limits.WORKERS:
        raise InputError(f"workers is {workers!r}; give a number from 1 to {limits.WORKERS}")
    return int(workers)


def _in_order(
    submit: Callable[[int], Any], numbers: range, ahead: Callable[[], int]
) -> Iterator[Outcome]:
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


def in_threads(job: Job, numbers: range, workers: int) -> Generator[Outcome, None, None]:
    stopped = threading.Event()

    def carry_on() -> None:
        if stopped.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(workers, thread_name_prefix="microsim")
    try:
        yield from _in_order(
            lambda number: pool.submit(job.replicate, number, carry_on),
            numbers,
            lambda: 2 * workers,
        )
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask. Install this package with its extra: pip install '.[cluster]'"
        ) from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check the address, as in "
            "tcp://HOST:8786"
        ) from error


def on_cluster(
    job: Job, numbers: range, scheduler: Any, tell: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """`scheduler` is an address or a `distributed.Client`, which is left open."""
    with ExitStack() as stack:
        client = (
            stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        # The tables stay behind: the model has all that came of them.
        bare = Job(job.model, job.spec.model_copy(update={"inputs": None}))
        # As a task and not as scattered data, the scheduler can make it again if workers die.
        sent = client.submit(pickle.loads, pickle.dumps(bare), key=f"study-{uuid.uuid4().hex}")
        if not client.nthreads():
            tell("waiting for the cluster's first worker")
        yield from _in_order(
            lambda number: client.submit(Job.replicate, sent, number, pure=False),
            numbers,
            lambda: 2 * sum(client.nthreads().values()) + 2,
        )
