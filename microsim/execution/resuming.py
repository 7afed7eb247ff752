"""Whether the replications that an earlier run saved can stand in this one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from microsim.errors import InputError
from microsim.execution.ledger import Ledger
from microsim.log import logger
from microsim.simulation.job import Job
from microsim.study.fingerprint import PREFIX

#: Saved replications are made again and compared: about this many persons' worth, and at least one.
_PERSONS_CHECKED = 1_000_000


@dataclass(frozen=True)
class Identity:
    fingerprint: str
    #: For a checkpoint of format 1: whether the results beside it are of this study, if it has any.
    is_beside: Callable[[Path], bool | None]


def _compared(job: Job, saved: Ledger) -> tuple[bool, bool]:
    """Whether the first saved replications are those of today, and whether they have everything."""
    persons, again = job.spec.simulation.persons, Ledger()
    count = 1 if persons == "all" else np.clip(_PERSONS_CHECKED // max(persons, 1), 1, 50)
    for replication, then in enumerate(saved.kept[:count]):
        again.add(job.replicate(replication))
        for name in then.keys() & again.kept[-1].keys():
            old, new = then[name], again.kept[-1][name]
            margin = 1e-9 * np.nan_to_num(np.abs(new)).max(initial=0)
            if old.shape != new.shape or not np.allclose(old, new, 1e-9, margin, equal_nan=True):
                return False, False
    shapes = [
        {name: array.shape for name, array in (one.kept[0] | one.moments).items()}
        for one in (again, saved)
    ]
    return True, shapes[0] == shapes[1]


def resumable(job: Job, identity: Identity, saved: Ledger, fingerprint: str, path: Path) -> Ledger:
    """The saved replications, or none if they must be made again. Another study's are refused."""
    if fingerprint.startswith(PREFIX):
        same: bool | None = fingerprint == identity.fingerprint
    else:
        same = identity.is_beside(path)
    agree, whole = (False, False) if same is False else _compared(job, saved)
    if not (same or agree):
        raise InputError(
            f"{path}: holds replications of a different study: an input, a scenario, the seed or "
            "the number of persons has changed. Undo that, or run without --resume, which keeps "
            "those replications and starts from the beginning"
        )
    if not agree:
        logger.warning(
            f"this release corrects the numbers of the saved run, so all its {len(saved):,} "
            "replications are recomputed from the seed"
        )
    elif not whole:
        logger.info(
            f"the saved run lacks results that this release gives, so its {len(saved):,} "
            "replications are recomputed from the seed"
        )
    return saved if whole else Ledger()
