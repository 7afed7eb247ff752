"""The refusals that files of every kind share: missing, too large, or damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from microsim import limits
from microsim.errors import InputError

MEGABYTE = 2**20
_KEEP_LESS = "Keep only the rows and columns that the study needs"


def check_cells(file: str, cells: float) -> None:
    """Refuse a table that has more cells than the limit."""
    if cells > limits.TABLE_CELLS:
        raise InputError(
            f"{file}: has {cells:,.0f} cells, and the limit is {limits.TABLE_CELLS:,}. {_KEEP_LESS}"
        )


def _check_bytes(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path}: is larger than the limit of {limit // MEGABYTE:,} MB. {_KEEP_LESS}"
        )


def file_bytes(path: Path, limit: int) -> bytes:
    """The content of a file that is no larger than `limit`."""
    try:
        _check_bytes(path, path.stat().st_size, limit)
        with path.open("rb") as stream:
            # A pipe or a device does not tell its size, and may never end.
            content = stream.read() if path.is_file() else stream.read(limit + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be opened ({cause}). Check the path") from error
    _check_bytes(path, len(content), limit)
    return content


@contextmanager
def refused_if_damaged(file: str, kind: str) -> Iterator[None]:
    """Libraries raise many kinds of error on a damaged file, and all mean the same to its user."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError as error:
        raise InputError(
            f"{file}: needs more memory than is free, to be read as {kind}. {_KEEP_LESS}"
        ) from error
    except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
        raise InputError(
            f"{file}: cannot be read as {kind}: it is damaged, cut short or locked, or has a "
            "quotation mark that is not closed. Save or download it again"
        ) from error
