"""Results go to standard output; progress, notes and errors to standard error."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from microsim.results.results import Results


def _printable(text: str) -> str:
    """The text without control characters, or letters that the terminal cannot encode.

    Messages quote the user's files, where a control character could move or recolour the screen.
    """
    text = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "replace").decode(encoding)


def say(text: str) -> None:
    """Print a message, on standard error."""
    print(_printable(text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    """Print a result, on standard output."""
    print(_printable(text))


def show_results(results: "Results", folder: Path) -> None:
    show(repr(results))
    page = folder / "report.html"
    advice = f"; open {page}" if page.exists() else ""
    show(f"\nResults are in {folder}{advice}")


def save_and_show(
    command: str, folder: Path, work: Callable[[], "Results"], overwrite: bool
) -> None:
    """Do a command's work, once it is known that the folder can take its results."""
    from microsim.results.storage.destination import check_destination

    check_destination(folder, command, overwrite)
    results = work()
    # A function that takes a study has recorded its own command.
    results.manifest.setdefault("command", shlex.join(["microsim", *sys.argv[1:]]))
    results.save(folder, overwrite=overwrite)
    show_results(results, folder)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """The `progress` function of a run. Its bar appears only if there are replications."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (
        "Replications",
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task("")

    def update(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
