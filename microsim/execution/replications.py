"""Running a job's replications to the end, saving them as they finish."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from microsim import limits
from microsim.errors import InputError
from microsim.execution.checkpoint import Checkpoint, open_checkpoint
from microsim.execution.cluster import on_cluster
from microsim.execution.executors import in_batches, in_threads
from microsim.execution.ledger import Ledger
from microsim.execution.memory import workers_that_fit
from microsim.execution.resuming import Identity, resumed_ledger
from microsim.log import logger
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import Batch, ResultArrays, one_of, size_of
from microsim.simulation.result_kinds import POOLED

#: Finished replications that wait for an earlier one may take this many bytes.
_WAITING_BYTES = 2**27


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

    def add(self, arrays: ResultArrays) -> None: ...
    @property
    def met(self) -> bool: ...


def _most_replications(job: Job, expected: ResultArrays) -> int:
    """As many as the study may come to. More than can be kept are refused."""
    simulation = job.spec.simulation
    most = simulation.replications
    if simulation.precision:
        most = max(most, simulation.precision.at_most)
    values_each = sum(array.size for name, array in expected.items() if name not in POOLED)
    if most * values_each > limits.KEPT_VALUES:
        raise InputError(
            f"{most:,} replications of {values_each:,} results are too many to keep. Ask for at "
            f"most {limits.KEPT_VALUES // values_each:,}, or for fewer scenarios, groups, ages or "
            "cohorts"
        )
    return most


@dataclass(frozen=True)
class _Run:
    """The replications of one job, from those in the ledger to the last."""

    job: Job
    execution: Execution
    #: The expected projection's arrays, which are as large as a replication's.
    expected: ResultArrays
    rule: StoppingRule | None
    most: int

    def finish(self, ledger: Ledger, checkpoint: Checkpoint | None = None) -> Ledger:
        if self.rule is not None:
            for arrays in ledger.kept:
                self.rule.add(arrays)
        with closing(self._replications(range(len(ledger), self.most))) as replications:
            while not self._is_finished(len(ledger)):
                ledger.add(
                    self._as_far_as_needed(
                        self._next(replications, ledger, checkpoint), len(ledger)
                    )
                )
                if checkpoint is not None:
                    self._save(ledger, checkpoint)
        if self.execution.progress and ledger.kept:
            self.execution.progress(len(ledger), len(ledger))
        return ledger

    def _replications(self, numbers: range) -> Generator[Batch, None, None]:
        """From threads or from a cluster. None is started until the first is asked for."""
        # A few replications are still shared among the workers.
        size = min(self.job.batch_size, max(len(numbers) // self.execution.workers, 1))
        bytes_each = size * sum(array.nbytes for array in self.expected.values())
        most_waiting = _WAITING_BYTES // bytes_each
        if self.execution.scheduler is not None:
            return on_cluster(self.job, numbers, self.execution.scheduler, most_waiting)
        wanted = self.execution.workers
        workers = workers_that_fit(self.job, wanted)
        if workers < min(wanted, len(numbers)):
            logger.info(f"there is memory for only {workers} of the {wanted} workers")
        return in_threads(self.job.replicate_all, in_batches(numbers, size), workers, most_waiting)

    def _as_far_as_needed(self, batch: Batch, done: int) -> Batch:
        """A batch, up to the replication that meets any rule. `done` came before it."""
        if self.rule is not None:
            for position in range(size_of(batch)):
                self.rule.add(one_of(batch, position))
                if self._is_finished(done + position + 1):
                    return {name: array[: position + 1] for name, array in batch.items()}
        return batch

    def _is_finished(self, done: int) -> bool:
        if done == self.most:
            return True
        has_the_fewest = done >= self.job.spec.simulation.replications
        return has_the_fewest and self.rule is not None and self.rule.met

    def _next(
        self, replications: Iterator[Batch], ledger: Ledger, checkpoint: Checkpoint | None
    ) -> Batch:
        """Wait for a batch. If that is interrupted or fails, save those that are done."""
        try:
            if self.execution.progress:
                self.execution.progress(len(ledger), self.most)
            return next(replications)
        except BaseException:
            # Only here is the ledger sure to be whole, and not halfway through an addition.
            if checkpoint is not None:
                checkpoint.write(ledger)
            raise

    def _save(self, ledger: Ledger, checkpoint: Checkpoint) -> None:
        if self._is_finished(len(ledger)):
            checkpoint.write(ledger)
        else:
            checkpoint.write_if_due(ledger)


def run_replications(
    job: Job,
    identity: Identity,
    expected: ResultArrays,
    rule: StoppingRule | None,
    execution: Execution,
) -> Ledger:
    """All the replications that the study asks for, including any that an earlier run finished."""
    most = _most_replications(job, expected)
    run = _Run(job, execution, expected, rule, most)
    nothing_to_save_or_read = most == 0 and execution.resume is None
    if execution.checkpoint is None or nothing_to_save_or_read:
        return run.finish(Ledger())
    with open_checkpoint(execution.checkpoint, identity.fingerprint) as checkpoint:
        if execution.resume is None:
            return run.finish(Ledger(), checkpoint)
        ledger = resumed_ledger(job, identity, checkpoint, execution.resume, most)
        return run.finish(ledger, checkpoint)
