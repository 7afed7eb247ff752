"""Whether the replications that an earlier run saved can stand in this one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from microsim.errors import InputError
from microsim.execution.amount_order import (
    agree,
    saved_positions,
    telling_replications,
    with_amounts_at,
)
from microsim.execution.checkpoint import Checkpoint, open_checkpoint
from microsim.execution.ledger import Ledger, shapes_of
from microsim.log import logger
from microsim.simulation.job import Job
from microsim.simulation.result_arrays import GIVEN, ResultArrays
from microsim.simulation.result_kinds import AMOUNTS, ANNUITIES, COSTS
from microsim.study.fingerprint import PREFIX

#: The first saved replications are made again and compared: about this many persons' worth of
#: them, with at least one and at most this many.
_PERSONS_CHECKED = 1_000_000
_MOST_CHECKED = 50
_GROWN = {COSTS.name, GIVEN + COSTS.name, ANNUITIES.name}


@dataclass(frozen=True)
class Identity:
    """How a run knows the checkpoints of its own study."""

    fingerprint: str
    #: For a checkpoint of format 1: whether the results beside it are of this study, if it has any.
    is_beside: Callable[[Path], bool | None]
    #: The fingerprint that the same built-in study had in an earlier release, if it has changed.
    former: str | None = None


class SavedRun(NamedTuple):
    path: Path
    fingerprint: str | None
    ledger: Ledger

    @classmethod
    def read(cls, checkpoint: Checkpoint) -> "SavedRun":
        return cls(checkpoint.path, checkpoint.contents().fingerprint, checkpoint.read())

    def is_of(self, identity: Identity) -> bool | None:
        """Whether it is of this study, or None if only its numbers can tell."""
        if self.fingerprint is not None and self.fingerprint.startswith(PREFIX):
            return self.fingerprint in (identity.fingerprint, identity.former)
        return identity.is_beside(self.path)


class Recheck(NamedTuple):
    """What came of making some saved replications again."""

    numbers_agree: bool
    #: Whether the saved ones have every array that this release gives.
    is_complete: bool = False
    #: Where each of the study's amounts is among the saved ones, if their order differs.
    amount_positions: list[int] | None = None


def _numbers_to_check(job: Job, saved: Ledger) -> list[int]:
    persons = job.spec.simulation.persons
    affordable = 1 if persons == "all" else _PERSONS_CHECKED // max(persons, 1)
    first_few = range(min(max(affordable, 1), _MOST_CHECKED, len(saved)))
    return sorted({*first_few, *telling_replications(saved.kept)})


def _shared_arrays_agree(saved: ResultArrays, again: ResultArrays) -> bool:
    """Those of costs have gained measures since earlier releases, and then cannot be compared."""
    shared = saved.keys() & again.keys()
    grown = [name for name in shared & _GROWN if saved[name].shape != again[name].shape]
    return all(agree(saved[name], again[name]) for name in shared.difference(grown))


def _recheck(job: Job, saved: Ledger) -> Recheck:
    checked = []
    again = Ledger()
    for number in _numbers_to_check(job, saved):
        checked.append(saved.kept[number])
        again.add(job.replicate_all(range(number, number + 1)))
    is_complete = shapes_of(saved.kept[0] | saved.moments) == shapes_of(
        again.kept[0] | again.moments
    )
    positions = None
    if is_complete and AMOUNTS.name in again.kept[0]:
        positions = saved_positions(checked, again.kept)
        if positions is None:
            return Recheck(numbers_agree=False)
        checked = [with_amounts_at(positions, arrays) for arrays in checked]
        if positions == sorted(positions):
            positions = None
    numbers_agree = all(map(_shared_arrays_agree, checked, again.kept))
    return Recheck(numbers_agree, is_complete, positions)


def _usable(job: Job, identity: Identity, saved: SavedRun) -> Ledger:
    """The saved ledger itself, or a new one if anything in it had to change.

    That has the amounts in the study's order, or is empty if all must be made again. Another
    study's replications are refused.
    """
    same_study = saved.is_of(identity)
    recheck = Recheck(numbers_agree=False) if same_study is False else _recheck(job, saved.ledger)
    if not (same_study or recheck.numbers_agree):
        raise InputError(
            f"{saved.path}: holds replications of a different study: a table or a key has "
            "changed, other than the number of replications. Undo that, or run without --resume, "
            "which keeps those replications and starts from the beginning"
        )
    count = len(saved.ledger)
    if not recheck.numbers_agree:
        logger.warning(
            f"this release corrects the numbers of the saved run, so all its {count:,} "
            "replications are recomputed from the seed"
        )
        return Ledger()
    if not recheck.is_complete:
        logger.info(
            f"the saved run lacks results that this release gives, so its {count:,} "
            "replications are recomputed from the seed"
        )
        return Ledger()
    if recheck.amount_positions is None:
        return saved.ledger
    kept = [with_amounts_at(recheck.amount_positions, arrays) for arrays in saved.ledger.kept]
    return Ledger(kept, saved.ledger.moments)


def resumed_ledger(
    job: Job, identity: Identity, checkpoint: Checkpoint, finished: Path, most: int
) -> Ledger:
    """The replications to carry on from, in a run that will have `most` at most.

    They are those of this run's own checkpoint or, if that has none, those of `finished`, which is
    the checkpoint of the results in the folder.
    """
    saved = SavedRun.read(checkpoint)
    if not saved.ledger.kept and finished.exists():
        with open_checkpoint(finished, write=False) as earlier:
            saved = SavedRun.read(earlier)
    ledger = _usable(job, identity, saved) if saved.ledger.kept else saved.ledger
    if len(saved.ledger) > most:
        raise InputError(
            f"the run to resume has {len(saved.ledger):,} replications. Ask for that many or more"
        )
    if ledger is not saved.ledger:
        # The file's replications would not match those to come, so it is written again whole.
        checkpoint.saved = 0
    logger.info(f"resuming after {len(ledger):,} replications")
    return ledger
