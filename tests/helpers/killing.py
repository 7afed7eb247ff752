"""Kill runs at random moments, and check what each leaves.

    python -m tests.helpers.killing DIR KILLS

A process of its own, with no thread, so that each run can be a fork that has nothing to import.
"""

import json
import logging
import os
import random
import shutil
import signal
import sys
import time
from collections import Counter
from itertools import count, cycle, product
from pathlib import Path
from typing import NamedTuple

import microsim
from microsim.results.storage import file_system, replacing
from tests.helpers.studies import toy

#: Python's audit events for the steps that change a folder.
CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.link", "os.mkdir", "os.chmod"}
#: A folder that can be swapped in one step, one that needs two, and a mount point.
DISKS = ("swapped", "renamed", "mounted")
OLD, NEW = (toy(seed=seed, years=(2020, 2021), ages=(80, 83), states=2) for seed in (1, 2))


class RunLength(NamedTuple):
    seconds: float
    steps: int


def run(study, out, **options):
    microsim.run(study, replications=4, out=out, report=False, workers=1, **options)


def tables_in(folder):
    if not folder.exists():
        return None
    files = (path for path in folder.iterdir() if path.suffix in (".csv", ".parquet"))
    return {path.name: path.read_bytes() for path in files}


class Trials:
    """Runs of the new study into a folder that holds the old one's results and a user's notes."""

    def __init__(self, root):
        self.root = root
        self.out = root / "place" / "out"
        self.tally = Counter()
        run(OLD, root / "old")
        run(NEW, root / "new")
        self.old = tables_in(root / "old")
        self.new = tables_in(root / "new")

    def reset(self, disk):
        replacing.exchange = file_system.exchange if disk == "swapped" else lambda *_: False
        os.path.ismount = lambda path: disk == "mounted" and path == self.out
        shutil.rmtree(self.out.parent, ignore_errors=True)
        shutil.copytree(self.root / "old", self.out)
        (self.out / "notes.txt").write_text("mine")

    def _run_as_child(self, overwrite, fatal_step):
        steps = count()

        def watch(event, _):
            if event in CHANGES and next(steps) == fatal_step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        run(NEW, self.out, overwrite=overwrite)
        (self.root / "steps").write_text(str(next(steps)))
        os._exit(0)

    def is_killed(self, overwrite, *, seconds=None, step=None):
        """Run, and kill after some seconds or at a step that changes the disk, unless it ends."""
        child = os.fork()
        if child == 0:
            self._run_as_child(overwrite, step)
        if seconds is not None:
            time.sleep(seconds)
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0

    def length_of_a_run(self, disk, overwrite):
        self.reset(disk)
        began = time.monotonic()
        self.is_killed(overwrite)
        return RunLength(time.monotonic() - began, int((self.root / "steps").read_text()))

    def check_what_is_left(self, disk, overwrite, case):
        out = self.out
        if any(out.parent.rglob(".*")):
            self.tally["while writing"] += 1
        if disk == "swapped":
            assert tables_in(out) in (self.old, self.new), case
        # Between two renames, old results that are to be kept have only their new name.
        left = out if out.exists() or overwrite else out.with_name("out.previous")
        assert not any("changed" in text for text in microsim.load(left).warnings), case
        assert tables_in(left) in (self.old, self.new) and (left / "notes.txt").exists(), case
        self.tally["left old" if tables_in(left) == self.old else "left new"] += 1

    def check_resuming(self, overwrite, case):
        out = self.out
        try:
            run(NEW, out, resume=True, overwrite=overwrite)
        except microsim.InputError as error:
            # Killed before it had saved anything, so that there is only the old study to extend.
            assert "different study" in str(error) and tables_in(out) == self.old, case
            self.tally["started again"] += 1
            run(NEW, out, overwrite=overwrite)
        assert tables_in(out) == self.new, case
        assert not [*out.parent.rglob(".*"), *out.parent.rglob("*partial*")], case
        old_is_kept = self.old in map(tables_in, out.parent.rglob("out.previous*"))
        assert old_is_kept != overwrite, case


def main(root, kills):
    logging.disable(logging.WARNING)
    trials = Trials(root)
    chance = random.Random(0)
    ways = list(product(DISKS, (False, True)))
    lengths = {way: trials.length_of_a_run(*way) for way in ways}
    for disk, overwrite in cycle(ways):
        if trials.tally["killed"] == kills:
            return trials.tally
        length = lengths[disk, overwrite]
        # The last write is too short to be hit often by the clock, so half the kills aim at it.
        moment = chance.choice(
            [
                {"seconds": chance.uniform(0, length.seconds)},
                {"step": chance.randrange(length.steps)},
            ]
        )
        trials.reset(disk)
        if trials.is_killed(overwrite, **moment):
            trials.tally["killed"] += 1
        case = disk, overwrite, moment
        trials.check_what_is_left(disk, overwrite, case)
        trials.check_resuming(overwrite, case)


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]).resolve(), int(sys.argv[2]))))
