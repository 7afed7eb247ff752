"""Replications on a Dask cluster, whose machines must all have this very release."""

import pickle
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from microsim.errors import InputError, listed
from microsim.execution.executors import in_batches, in_order, window_for
from microsim.log import logger
from microsim.release import release
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import Batch

#: Batches submitted beyond the workers' own, so that one that joins finds work at once.
_SPARE_TASKS = 2


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask. Install this package with its extra: pip install '.[cluster]'"
        ) from error
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}. Check that it is running, and its address, "
            "as in tcp://HOST:8786"
        ) from error


@contextmanager
def _client_for(scheduler: Any) -> Iterator[Any]:
    """A client that is made here is closed again, and the user's own is left open."""
    if isinstance(scheduler, str):
        with _connect(scheduler) as client:
            yield client
    elif hasattr(scheduler, "run_on_scheduler"):
        yield scheduler
    else:
        raise InputError("scheduler must be an address, as in tcp://HOST:8786, or a Dask Client")


def _remote_task(our_release: str) -> Callable[..., Any]:
    """A function that replicates, or says what its machine lacks. Without a job it only checks.

    Being local, it is sent as code and not by name, so it runs even where this package is missing.
    For the same reason it may use nothing else of this file.
    """

    def replicate(packed_job: bytes | None = None, numbers: range = range(0)) -> Any:
        other_release = "has another release of disability-microsim"
        try:
            from microsim import release as their_module

            if their_module.release() != our_release:
                return other_release
            from microsim.execution import cluster_worker
        except ImportError as error:
            package = str(error.name).partition(".")[0]
            if package != "microsim":
                return f"lacks {package}"
            if isinstance(error, ModuleNotFoundError):
                return "lacks disability-microsim"
            # The package is there, but without a name that this release has.
            return other_release
        if packed_job is None:
            return None
        return cluster_worker.replicate(packed_job, numbers)

    return replicate


def _refuse_faulty(faults: Mapping[str, str | None]) -> None:
    """`faults` has what each machine lacks, or None if it lacks nothing."""
    complaints = [f"{machine} {fault}" for machine, fault in faults.items() if fault]
    if complaints:
        raise InputError(
            f"{listed(complaints, 4)}. On the scheduler and on every worker, install the package "
            "from the same source as here, with pip install '.[cluster]', and then restart them"
        )


def _check_machines(client: Any, task: Callable[..., Any]) -> None:
    try:
        faults = {"the scheduler": client.run_on_scheduler(task)}
        for address, fault in client.run(task).items():
            faults[f"the worker at {address}"] = fault
    except OSError:
        # The connection is lost, which `on_cluster` explains.
        raise
    except Exception as error:
        raise InputError(
            "the cluster cannot run this program's code. Give its scheduler and its workers the "
            "same versions of Python and of Dask as here"
        ) from error
    _refuse_faulty(faults)


def _send(client: Any, job: Job) -> Any:
    """Put the job on the cluster, once, and return its future."""
    # The input tables stay behind: the model has all that came of them.
    without_tables = Job(job.model, job.spec.model_copy(update={"inputs": None}))
    # As a task and not as scattered data, the scheduler can make it again if workers die.
    return client.submit(bytes, pickle.dumps(without_tables), key=f"study-{uuid.uuid4().hex}")


def _replications(client: Any, job: Job, numbers: range, most_waiting: int) -> Iterator[Batch]:
    task = _remote_task(release())
    _check_machines(client, task)
    packed_job = _send(client, job)
    if not client.nthreads():
        logger.warning("waiting for the cluster's first worker")

    def submit(batch: range) -> Any:
        return client.submit(task, packed_job, batch, pure=False)

    def window() -> int:
        """Asked anew each time, as workers come and go."""
        threads_by_worker = client.nthreads().values()
        return _SPARE_TASKS + sum(window_for(count, most_waiting) for count in threads_by_worker)

    for arrays_or_fault in in_order(submit, in_batches(numbers, job.batch_size), window):
        if isinstance(arrays_or_fault, str):
            _refuse_faulty({"a worker that joined later": arrays_or_fault})
        yield arrays_or_fault


def on_cluster(
    job: Job, numbers: range, scheduler: Any, most_waiting: int
) -> Generator[Batch, None, None]:
    """The replications with these numbers. `scheduler` is an address or a `distributed.Client`."""
    with _client_for(scheduler) as client:
        from distributed import KilledWorker

        try:
            yield from _replications(client, job, numbers, most_waiting)
        except KilledWorker as error:
            raise OSError(
                "several workers died on the same replication, most likely for want of memory. "
                "Give each more memory, or fewer threads"
            ) from error
        except (CancelledError, OSError) as error:
            raise OSError(
                "the cluster's scheduler has stopped answering. Start it again"
            ) from error
