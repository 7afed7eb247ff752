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
from itertools import count, cycle
from pathlib import Path

import microsim
from microsim.results.storage import replacing
from tests.helpers.studies import toy

CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.link", "os.mkdir", "os.chmod"}
OLD, NEW = (toy(seed=seed, years=(2020, 2021), ages=(80, 83), states=2) for seed in (1, 2))


def run(study, out, **options):
    microsim.run(study, replications=4, out=out, report=False, workers=1, **options)


def numbers(folder):
    if not folder.exists():
        return None
    files = (path for path in folder.iterdir() if path.suffix in (".csv", ".parquet"))
    return {path.name: path.read_bytes() for path in files}


def forked(out, *, seconds=None, step=None, **options):
    """Run, killed after some seconds or at a step that changes the disk. True if it was killed."""
    if not (child := os.fork()):
        steps = count()

        def watch(event, _):
            if event in CHANGES and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
        run(NEW, out, **options)
        (out.parent.parent / "steps").write_text(str(next(steps)))
        os._exit(0)
    if seconds is not None:
        time.sleep(seconds)
        os.kill(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


def main(root, kills):
    logging.disable(logging.WARNING)
    for name, study in (("old", OLD), ("new", NEW)):
        run(study, root / name)
    old, new, out = numbers(root / "old"), numbers(root / "new"), root / "place" / "out"
    chance, exchange, tally, lengths = random.Random(0), replacing.exchange, Counter(), {}

    def start_again():
        shutil.rmtree(out.parent, ignore_errors=True)
        shutil.copytree(root / "old", out)
        (out / "notes.txt").write_text("mine")

    ways = [(way, drop) for way in ("swapped", "renamed", "mounted") for drop in (False, True)]
    for way, overwrite in cycle(ways):
        if tally["killed"] == kills:
            return tally
        replacing.exchange = exchange if way == "swapped" else lambda *_: False
        os.path.ismount = lambda path, way=way: way == "mounted" and path == out
        if (way, overwrite) not in lengths:
            start_again()
            began = time.monotonic()
            forked(out, overwrite=overwrite)
            lengths[way, overwrite] = time.monotonic() - began, int((root / "steps").read_text())
        start_again()
        seconds, steps = lengths[way, overwrite]
        # The last write is too short to be hit often by the clock, so half the kills aim at it.
        moment = chance.choice(
            [{"seconds": chance.uniform(0, seconds)}, {"step": chance.randrange(steps)}]
        )
        tally["killed"] += forked(out, overwrite=overwrite, **moment)
        tally["while writing"] += any(out.parent.rglob(".*"))
        case = way, overwrite, moment
        if way == "swapped":
            assert numbers(out) in (old, new), case
        # Between two renames, old results that are to be kept have only their new name.
        found = out if out.exists() or overwrite else out.with_name("out.previous")
        assert not any("changed" in text for text in microsim.load(found).warnings), case
        assert numbers(found) in (old, new) and (found / "notes.txt").exists(), case
        tally["left old" if numbers(found) == old else "left new"] += 1
        try:
            run(NEW, out, resume=True, overwrite=overwrite)
        except microsim.InputError as error:
            # Killed before it had saved anything, so that there is only the old study to extend.
            assert "different study" in str(error) and numbers(out) == old, case
            tally["started again"] += 1
            run(NEW, out, overwrite=overwrite)
        assert numbers(out) == new, case
        assert not [*out.parent.rglob(".*"), *out.parent.rglob("*partial*")], case
        assert overwrite != (old in map(numbers, out.parent.rglob("out.previous*"))), case


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]).resolve(), int(sys.argv[2]))))
