"""Replications on a Dask cluster, whose machines must all have this very release."""

import pickle
import uuid
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

from microsim.errors import InputError, listed
from microsim.execution.executors import in_order
from microsim.release import release
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import ResultArrays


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


@lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    return job


def _task(ours: str) -> Callable[..., Any]:
    """A function that replicates, or says what its machine lacks. Without a job it only checks.

    Being local, it is sent as code and not by name, so it runs where this package is missing.
    """

    def replicate(packed: bytes | None = None, number: int = 0) -> Any:
        other = "has another release of disability-microsim"
        try:
            from microsim import release as theirs

            if theirs.release() != ours:
                return other
            from microsim.execution import cluster
        except ImportError as error:
            missing = str(error.name).partition(".")[0]
            if missing == "microsim" and not isinstance(error, ModuleNotFoundError):
                return other
            return f"lacks {'disability-microsim' if missing == 'microsim' else missing}"
        return cluster._unpacked(packed).replicate(number) if packed else None

    return replicate


def _refuse(faults: Mapping[str, str | None]) -> None:
    if found := [f"{machine} {fault}" for machine, fault in faults.items() if fault]:
        raise InputError(
            f"{listed(found, 4)}. On the scheduler and on every worker, install the package from "
            "the same source as here, with pip install '.[cluster]', and then restart them"
        )


def _check_machines(client: Any, task: Callable[..., Any]) -> None:
    try:
        faults = {"the scheduler": client.run_on_scheduler(task)}
        faults |= {f"the worker at {at}": fault for at, fault in client.run(task).items()}
    except OSError:
        raise
    except Exception as error:
        raise InputError(
            "the cluster cannot run this program's code. Give its scheduler and its workers the "
            "same versions of Python and of Dask as here"
        ) from error
    _refuse(faults)


def on_cluster(
    job: Job, numbers: range, scheduler: Any, most_waiting: int, tell: Callable[[str], None]
) -> Generator[ResultArrays, None, None]:
    """`scheduler` is an address or a `distributed.Client`, which is left open."""
    with ExitStack() as stack:
        client = (
            stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        if not hasattr(client, "run_on_scheduler"):
            raise InputError(
                "scheduler must be an address, as in tcp://HOST:8786, or a Dask Client"
            )
        from distributed import KilledWorker

        task = _task(release())
        # The tables stay behind: the model has all that came of them.
        bare = Job(job.model, job.spec.model_copy(update={"inputs": None}))
        try:
            _check_machines(client, task)
            # As a task and not as scattered data, the scheduler can make it again if workers die.
            sent = client.submit(bytes, pickle.dumps(bare), key=f"study-{uuid.uuid4().hex}")
            if not client.nthreads():
                tell("waiting for the cluster's first worker")
            for outcome in in_order(
                lambda number: client.submit(task, sent, number, pure=False),
                numbers,
                lambda: (
                    sum(
                        threads + min(threads, most_waiting)
                        for threads in client.nthreads().values()
                    )
                    + 2
                ),
            ):
                if isinstance(outcome, str):
                    _refuse({"a worker that joined later": outcome})
                yield outcome
        except KilledWorker as error:
            raise OSError(
                "several workers died on the same replication, most likely for want of memory. "
                "Give each more memory, or fewer threads"
            ) from error
        except (CancelledError, OSError) as error:
            raise OSError(
                "the cluster's scheduler has stopped answering. Start it again"
            ) from error
