"""Whether a folder may be written to: it must be free, or hold results of the same command."""

import os
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from microsim.errors import InputError, listed
from microsim.results.storage.manifest import (
    FORMAT_VERSION,
    holds_results,
    is_as_written,
    read_manifest,
)
from microsim.results.storage.places import is_left_by_a_run, shown
from microsim.results.storage.replacing import recover

#: What disks, file managers and version control put in a folder that its user sees as empty.
#: These are patterns, in lower case.
_CLUTTER = (
    # Linux
    *("lost+found", ".directory", ".trash-*"),
    # macOS
    *(".ds_store", "._*", ".localized", "icon\r", ".trashes", ".fseventsd", ".spotlight-v100"),
    # Windows
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    # Version control, and Jupyter
    *(".gitkeep", ".gitignore", ".gitattributes", ".hgkeep", ".hgignore"),
    *(".keep", ".empty", ".placeholder", ".ipynb_checkpoints"),
)
#: What a path that cannot exist raises: one too long, with a null byte, or with a loop of links.
_PATH_ERRORS = (OSError, ValueError, RuntimeError)


def _is_clutter(entry: Path) -> bool:
    return any(fnmatchcase(entry.name.lower(), pattern) for pattern in _CLUTTER)


def _check_writable(folder: Path) -> None:
    """This makes the folder's parents."""
    if Path.cwd().is_relative_to(folder):
        raise InputError(f"{folder}: holds the working directory. Choose a folder of its own")
    folder.parent.mkdir(parents=True, exist_ok=True)
    place = folder if folder.is_dir() else folder.parent
    if not os.access(place, os.W_OK):
        raise InputError(f"{shown(place)}: is read-only. Choose another folder, or allow writing")


def _is_free(folder: Path) -> bool:
    """Whether the path is unused, or is a folder with nothing of a user's in it."""
    if not folder.is_dir():
        return not folder.exists()
    return all(_is_clutter(entry) or is_left_by_a_run(entry) for entry in folder.iterdir())


def _what_it_holds(folder: Path) -> str:
    """Why a folder is neither free nor results. What is in the way may be hidden from its user."""
    if not folder.is_dir():
        return ""
    names = sorted(entry.name for entry in folder.iterdir() if not _is_clutter(entry))
    return f": it holds {listed(names, 3)}, and no manifest.json of this program's"


def _kind_of_results(folder: Path) -> str | None:
    """The command that made a folder's results, or None if their manifest cannot be trusted."""
    manifest = read_manifest(folder)
    if manifest is None:
        return None
    if manifest.get("format_version") == FORMAT_VERSION and not is_as_written(manifest):
        return None
    kind = manifest.get("kind")
    return kind if isinstance(kind, str) else None


def refuse_if_taken(folder: Path, kind: str | None, overwrite: bool) -> None:
    """Refuse a path that is neither free nor an earlier result of the command `kind`.

    `kind` is None for files that are not results, such as a study to edit.
    """
    try:
        _check_writable(folder.resolve())
        if _is_free(folder.resolve()):
            return
    except InputError:
        raise
    except _PATH_ERRORS as error:
        cause = getattr(error, "strerror", None) or "it is not a possible path"
        raise InputError(f"{folder}: cannot be made ({cause}). Choose another folder") from error
    if kind is None:
        if overwrite and folder.is_dir():
            return
        raise InputError(f"{folder}: is not empty. Choose another folder; nothing was changed")
    if not holds_results(folder):
        raise InputError(
            f"{folder}: exists, and is not an earlier result{_what_it_holds(folder)}. Choose "
            "another folder, or move this one away; nothing was changed"
        )
    # The cure for a damaged manifest is to run again, so that is allowed. The old files are kept.
    earlier_kind = _kind_of_results(folder)
    if earlier_kind not in (None, kind) and not overwrite:
        raise InputError(
            f"{folder}: holds the results of `{earlier_kind}`, which those of `{kind}` "
            "would replace. Choose another folder, or add --overwrite"
        )


def check_destination(folder: Path, kind: str | None, overwrite: bool = False) -> None:
    """Finish any write to a folder that was killed, and then refuse the folder if it is taken."""
    # An impossible path is explained by the check that follows.
    with suppress(*_PATH_ERRORS):
        recover(folder)
    refuse_if_taken(folder, kind, overwrite)
