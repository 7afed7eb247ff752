"""The `microsim` command: arguments and printing only."""

import atexit
import gc
import logging
import os
import sys
import tempfile
import traceback
import warnings
from typing import Annotated

import typer

import microsim
from microsim.cli import life_tables, papers, questions, starting, studies, surveys
from microsim.cli.printing import say
from microsim.errors import InputError
from microsim.log import logger

app = typer.Typer(
    help="Project old-age disability, person by person. Start with: microsim run",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for commands in (starting, studies, surveys, questions, life_tables, papers):
    app.add_typer(commands.app)


def _version(asked: bool) -> None:
    if asked:
        print(microsim.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{'warning' if record.levelno > logging.INFO else 'note'}: {record.getMessage()}")


def _in_plain_words(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return (
            "the machine ran out of memory. Use fewer scenarios, groups, replications or "
            "--workers, a smaller file, or a larger machine"
        )
    if isinstance(error, OSError) and error.errno:
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{os.strerror(error.errno)}. Check the path, its permissions and free space"
    return str(error)


def _report_fault(error: Exception) -> None:
    """A fault of the program: its user needs a sentence, and whoever mends it the details."""
    details = "".join(traceback.format_exception(error))
    try:
        descriptor, name = tempfile.mkstemp(".txt", "microsim-fault-")
        with os.fdopen(descriptor, "w", encoding="utf-8", errors="replace") as stream:
            stream.write(details)
        details = f"the file {name}"
    except OSError:
        details = f"these details:\n{details}"
    say(f"error: this program has a fault. Please report it, with your command and {details}")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2, and any other failure with 1."""
    handler, level = _Messages(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    if arguments is None:
        # Going through the libraries' objects, time and again, is a quarter of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if arguments is None and not sys.warnoptions:
        # What libraries say is for programmers, who can have it with PYTHONWARNINGS=default.
        warnings.simplefilter("ignore")
        logging.getLogger().addHandler(logging.NullHandler())
    try:
        app(arguments, prog_name="microsim")
    except (InputError, OSError, MemoryError) as error:
        say(f"error: {_in_plain_words(error)}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except Exception as error:
        # A caller in Python is better served by the exception itself.
        if arguments is not None:
            raise
        _report_fault(error)
        sys.exit(1)
    except SystemExit as leaving:
        if leaving.code == 130 and arguments is None:
            # A thread may be deep in the compiler, and Ctrl-C must not wait for it.
            sys.stdout.flush()
            os._exit(130)
        raise
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
