"""Running a job's replications to the end, saving them as they finish."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from microsim import limits
from microsim.errors import InputError
from microsim.execution.checkpoint import open_checkpoint
from microsim.execution.cluster import on_cluster
from microsim.execution.executors import in_threads
from microsim.execution.ledger import Ledger
from microsim.execution.memory import workers_that_fit
from microsim.execution.resuming import Identity, resumable
from microsim.log import logger
from microsim.simulation.job import POOLED, Job
from microsim.simulation.result_arrays import ResultArrays

#: Finished replications that wait for an earlier one may take this many bytes.
_WAITING = 2**27


@dataclass(frozen=True)
class Execution:
    """How replications are run. None of this changes a result."""

    workers: int = 1
    scheduler: Any = None
    #: Called with the number of replications done and the most that there will be.
    progress: Callable[[int, int], None] | None = None
    #: Where replications are saved as they finish.
    checkpoint: Path | None = None
    #: To resume, the checkpoint of an earlier result, for when the one above holds nothing.
    resume: Path | None = None


class StoppingRule(Protocol):
    """It is shown each replication in turn, and says when there have been enough."""

    def add(self, outcome: ResultArrays) -> None: ...
    @property
    def met(self) -> bool: ...


def _most(job: Job, expected: ResultArrays) -> int:
    simulation = job.spec.simulation
    most = max(simulation.replications, simulation.precision.at_most if simulation.precision else 0)
    each = sum(array.size for name, array in expected.items() if name not in POOLED)
    if most * each > limits.KEPT_VALUES:
        raise InputError(
            f"{most:,} replications of {each:,} results are too many to keep. Ask for at most "
            f"{limits.KEPT_VALUES // each:,}, or for fewer scenarios, groups, ages or cohorts"
        )
    return most


def run_replications(
    job: Job,
    identity: Identity,
    expected: ResultArrays,
    target: StoppingRule | None,
    how: Execution,
) -> Ledger:
    """All the replications that the study asks for, including any that an earlier run finished."""
    most, ledger = _most(job, expected), Ledger()
    with ExitStack() as stack:
        checkpoint = None
        if how.checkpoint and (most or how.resume):
            checkpoint = stack.enter_context(open_checkpoint(how.checkpoint, identity.fingerprint))
        if checkpoint and how.resume:
            path, (ledger, fingerprint) = how.checkpoint, checkpoint.read()
            if not ledger.kept and how.resume.exists():
                with open_checkpoint(how.resume, "", write=False) as earlier:
                    path, (ledger, fingerprint) = how.resume, earlier.read()
            count = len(ledger)
            if ledger.kept and path:
                ledger = resumable(job, identity, ledger, fingerprint, path)
                checkpoint.saved = min(checkpoint.saved, len(ledger))
            if count > most:
                raise InputError(
                    f"the run to resume has {count:,} replications. Ask for that many or more"
                )
            logger.info(f"resuming after {len(ledger):,} replications")
        for outcome in ledger.kept if target else ():
            target.add(outcome)  # type: ignore[union-attr]

        def finished() -> bool:
            enough = len(ledger) >= job.spec.simulation.replications
            return len(ledger) == most or (enough and target is not None and target.met)

        numbers = range(len(ledger), most)
        waiting = _WAITING // sum(array.nbytes for array in expected.values())
        if how.scheduler is None:
            workers = workers_that_fit(job, how.workers)
            if workers < min(how.workers, len(numbers)):
                logger.info(f"there is memory for only {workers} of the {how.workers} workers")
            outcomes = in_threads(job, numbers, workers, waiting)
        else:
            outcomes = on_cluster(job, numbers, how.scheduler, waiting, logger.warning)
        with closing(outcomes):
            while not finished():
                try:
                    if how.progress:
                        how.progress(len(ledger), most)
                    outcome = next(outcomes)
                except BaseException:
                    # Here the ledger is whole, as it might not be halfway through an addition.
                    if checkpoint:
                        checkpoint.write(ledger)
                    raise
                ledger.add(outcome)
                del outcome
                if target:
                    target.add(ledger.kept[-1])
                if checkpoint:
                    checkpoint.write(ledger, now=finished())
        if how.progress and ledger.kept:
            how.progress(len(ledger), len(ledger))
    return ledger
