"""python -m fuzz [TARGET ...] [--minutes 10] [--seed S] [--case N]"""

import argparse
import faulthandler
import logging
import resource
import secrets
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from itertools import count
from pathlib import Path

from fuzz.targets import TARGETS, attempt

#: One input may take this much memory, and this many seconds of processor, compiling included.
BYTES, SECONDS = 4 * 2**30, 60


class TooSlow(BaseException):
    """No reader may catch it and call it bad input."""


def _too_slow(*_: object) -> None:
    raise TooSlow


def _kind_of(error: BaseException) -> str:
    """Failures count as one if they are the same error from the same line of the package."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "microsim" in Path(frame.filename).parts[-4:]] or frames
    return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"


def fuzz(target: str, seed: int, minutes: float, kept: Path) -> int:
    """Try inputs until the time is up, keep the first of each kind of failure, and count those."""
    began, used, tally, failures = time.monotonic(), time.process_time(), Counter(), Counter()
    for case in count():
        if time.monotonic() - began >= 60 * minutes:
            break
        # If the interpreter itself dies, this folder stays, and its name says on which input.
        with tempfile.TemporaryDirectory(prefix=f"fuzz-{target}-{seed}-{case}-") as folder:
            signal.setitimer(signal.ITIMER_PROF, SECONDS)
            try:
                tally["accepted" if attempt(target, seed, case, Path(folder)) else "refused"] += 1
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                failures[kind := _kind_of(error)] += 1
                if failures[kind] == 1:
                    copy = shutil.copytree(
                        folder, kept / f"{target}-{seed}-{case}", dirs_exist_ok=True
                    )
                    (copy / "error.txt").write_text(traceback.format_exc(), "utf-8", "replace")
                    print(f"{copy}: {kind}: {str(error)[:150]!a}", flush=True)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    print(
        f"{target}, seed {seed}: {case:,} inputs in {(time.monotonic() - began) / 60:.1f} minutes "
        f"({(time.process_time() - used) / 60:.1f} of processor); {tally['accepted']:,} accepted, "
        f"{tally['refused']:,} refused, {failures.total():,} failed in {len(failures)} ways",
        flush=True,
    )
    return len(failures)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m fuzz", description="Feed the readers mangled input."
    )
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; by default, all")
    parser.add_argument("--minutes", type=float, default=10, help="for each target; by default, 10")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    parser.add_argument("--case", type=int, help="try only this input of the seed again")
    parser.add_argument("--out", type=Path, default=Path("fuzz-failures"), help="where failures go")
    asked = parser.parse_args()
    if unknown := {*asked.targets} - TARGETS.keys():
        parser.error(f"{unknown.pop()} is not one of {', '.join(TARGETS)}")
    logging.disable(logging.WARNING)
    # A library's warning would reach the user raw, so it is a failure too.
    for category in (RuntimeWarning, UserWarning, SyntaxWarning):
        warnings.simplefilter("error", category)
    faulthandler.enable()
    signal.signal(signal.SIGPROF, _too_slow)
    if sys.platform == "linux" and resource.getrlimit(resource.RLIMIT_AS)[0] < 0:
        resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    failures = 0
    for target in asked.targets or TARGETS:
        if asked.case is None:
            failures += fuzz(target, asked.seed, asked.minutes, asked.out)
            continue
        with tempfile.TemporaryDirectory() as folder:
            print(
                "accepted" if attempt(target, asked.seed, asked.case, Path(folder)) else "refused"
            )
    sys.exit(bool(failures))


main()
