"""Running a command as a process: its messages, its errors in plain words, and its exit status."""

import atexit
import gc
import logging
import os
import sys
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from microsim.cli.application import app
from microsim.cli.printing import say
from microsim.errors import InputError
from microsim.log import logger
from microsim.machine import has_ulimit

_FAILED = 1
_BAD_INPUT = 2
#: The status with which Typer leaves after Ctrl-C.
_INTERRUPTED = 130


class _MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        kind = "warning" if record.levelno > logging.INFO else "note"
        say(f"{kind}: {record.getMessage()}")


@contextmanager
def _showing_messages() -> Iterator[None]:
    """Print the package's notes and warnings, and then leave its logger as it was."""
    handler = _MessageHandler()
    earlier_level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(earlier_level)


def _set_up_own_process() -> None:
    """Settings for the whole interpreter, which a caller in Python would not want changed."""
    # The garbage collector would go through the libraries' objects again and again as they load,
    # and once more at exit. That is a quarter of the time of a short command.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if has_ulimit():
        # Arrow's own allocator reserves a gigabyte that it does not use, and `ulimit` counts that.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if not sys.warnoptions:
        # What libraries say is for programmers, who can have it with PYTHONWARNINGS=default.
        warnings.simplefilter("ignore")
        logging.getLogger().addHandler(logging.NullHandler())


def _in_plain_words(error: OSError | MemoryError) -> str:
    if isinstance(error, MemoryError):
        return (
            "the machine ran out of memory. Use fewer scenarios, groups, replications or "
            "--workers, a smaller file, or a larger machine"
        )
    if error.errno:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{os.strerror(error.errno)}. Check the path, its permissions and free space"
    return str(error)


def _report_fault(error: Exception) -> None:
    """A fault of the program: its user needs a sentence, and whoever mends it the details."""
    details = "".join(traceback.format_exception(error))
    try:
        descriptor, path = tempfile.mkstemp(suffix=".txt", prefix="microsim-fault-")
        with os.fdopen(descriptor, "w", encoding="utf-8", errors="replace") as stream:
            stream.write(details)
        to_send = f"the file {path}"
    except OSError:
        to_send = f"these details:\n{details}"
    say(f"error: this program has a fault. Please report it, with your command and {to_send}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and any other failure with 1.

    Without `arguments` it takes those of the process, and treats the process as its own.
    """
    is_own_process = arguments is None
    if is_own_process:
        _set_up_own_process()
    try:
        with _showing_messages():
            app(arguments, prog_name="microsim")
    except InputError as error:
        say(f"error: {error}")
        sys.exit(_BAD_INPUT)
    except (OSError, MemoryError) as error:
        say(f"error: {_in_plain_words(error)}")
        sys.exit(_FAILED)
    except Exception as error:
        if has_ulimit() and isinstance(error, ImportError):
            say("error: a library could not be loaded in the memory that `ulimit` allows. Raise it")
            sys.exit(_FAILED)
        if not is_own_process:
            # A caller in Python is better served by the exception itself.
            raise
        _report_fault(error)
        sys.exit(_FAILED)
    except SystemExit as leaving:
        if leaving.code == _INTERRUPTED and is_own_process:
            # A thread may be deep in the compiler, and an ordinary exit would wait for it.
            sys.stdout.flush()
            os._exit(_INTERRUPTED)
        raise
