"""Folders that appear whole or not at all, and never at the cost of someone's work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from microsim.errors import InputError, listed
from microsim.log import logger
from microsim.results.storage.file_system import copy_permissions, flush, locked, remove
from microsim.results.storage.manifest import (
    CHECKPOINT,
    MANIFEST,
    files_in,
    read_manifest,
    record_of,
    records_in,
    supersedes,
)
from microsim.results.storage.places import (
    PREVIOUS,
    beside,
    home_of,
    is_foreign,
    short_name,
    shown,
    unused,
)
from microsim.results.storage.replacing import (
    can_be_swapped,
    hidden_in,
    link_into,
    move_in,
    recover,
    sole_writer,
    swap,
)


def _is_free(folder: Path) -> bool:
    """Whether the path is unused or an empty folder. It must be possible to write there."""
    if folder in (Path.cwd(), *Path.cwd().parents):
        raise InputError(f"{folder}: holds the working directory. Choose a folder of its own")
    folder.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(place := folder if folder.is_dir() else folder.parent, os.W_OK):
        raise InputError(f"{shown(place)}: is read-only. Choose another folder, or allow writing")
    return not folder.exists() or (folder.is_dir() and not any(map(is_foreign, folder.iterdir())))


def check_destination(folder: Path, kind: str | None, overwrite: bool = False) -> None:
    """Refuse a path that is neither free nor an earlier result of the command `kind`."""
    with suppress(OSError, ValueError, RuntimeError):
        recover(folder)
    _check(folder, kind, overwrite)


def _check(folder: Path, kind: str | None, overwrite: bool) -> None:
    try:
        if _is_free(folder.resolve()):
            return
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or "it is not a possible path"
        raise InputError(f"{folder}: cannot be made ({cause}). Choose another folder") from error
    if kind is None:
        if not (overwrite and folder.is_dir()):
            raise InputError(f"{folder}: is not empty. Choose another folder; nothing was changed")
    elif (manifest := read_manifest(folder)) is None:
        raise InputError(
            f"{folder}: exists, and is not an earlier result. Choose another folder; nothing was "
            "changed"
        )
    elif manifest.get("kind") != kind and not overwrite:
        raise InputError(
            f"{folder}: holds the results of `{manifest.get('kind')}`, which those of `{kind}` "
            "would replace. Choose another folder, or add --overwrite"
        )


def _is_real_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _sorted_out(folder: Path, staged: Path) -> tuple[list[str], list[str]]:
    """What is in a folder: the files that give way to new results, and what the user added."""
    ours = {MANIFEST, *records_in(read_manifest(folder))}
    our_folders = {parent for name in ours for parent in Path(name).parents}
    replaced, added = [], []
    for path in sorted(folder.rglob("*")):
        if path.is_relative_to(staged):
            continue
        name = path.relative_to(folder)
        if any((staged / parent).is_file() for parent in name.parents):
            in_the_way = True
        elif _is_real_folder(path):
            in_the_way = (staged / name).is_file() or name in our_folders
        else:
            in_the_way = (staged / name).exists() or name.as_posix() in ours
        if not in_the_way:
            added.append(name.as_posix())
        elif not _is_real_folder(path):
            replaced.append(name.as_posix())
    return replaced, added


def _loss(folder: Path, staged: Path, replaced: list[str]) -> str | None:
    """What would be lost if the files were replaced, in words."""
    old, new = read_manifest(folder), read_manifest(staged)
    if old is None or new is None:
        return None
    if old.get("format_version") == 1:
        return "held the results of an earlier release"
    records = records_in(old)
    edited = [
        name
        for name in replaced
        if name not in (MANIFEST, CHECKPOINT)
        and not ((folder / name).is_file() and record_of(folder / name) == records.get(name))
    ]
    if edited:
        return f"held results with changes to {listed(edited)}"
    return None if supersedes(new, old) else "held other results"


def _room_for_previous(folder: Path) -> Path:
    """`DIR.previous`, whose own results get a number. Anything else of that name is left alone."""
    previous = beside(folder, PREVIOUS)
    if read_manifest(previous) and not previous.is_symlink():
        previous.rename(unused(previous))
    return unused(previous)


def _replace(folder: Path, staged: Path, overwrite: bool) -> None:
    replaced, added = _sorted_out(folder, staged)
    loss = None if overwrite else _loss(folder, staged, replaced)
    for path in staged.rglob("*"):
        earlier = folder / path.relative_to(staged)
        if earlier.exists() and earlier.is_dir() == path.is_dir():
            copy_permissions(earlier, path)
    previous = _room_for_previous(folder) if loss else None
    if staged.parent == folder:
        if previous:
            copy = hidden_in(home_of(folder), folder)
            link_into(copy, folder, replaced)
            copy.rename(previous)
        move_in(staged, folder)
    else:
        link_into(staged, folder, added)
        try:
            swap(staged, folder, previous)
        except OSError as error:
            staged.rename(instead := unused(beside(folder, ".new")))
            raise OSError(
                f"{shown(folder)}: cannot be replaced ({error.strerror}), so the new results are "
                f"in {shown(instead)}. Close any program that has the old ones open"
            ) from error
    if previous:
        logger.warning(
            f"{shown(folder)} {loss}, which are kept in {shown(previous)}. To keep nothing, use "
            "--overwrite"
        )


@contextmanager
def staged_folder(folder: Path, kind: str | None, overwrite: bool = False) -> Iterator[Path]:
    """A folder to fill, which takes the place of `folder` once it is complete.

    `kind` is the command whose results go in it, or None if they are not results.
    """
    check_destination(folder, kind, overwrite)
    folder = folder.resolve()
    with sole_writer(folder):
        inside = folder.exists() and not (kind and can_be_swapped(folder))
        staged = hidden_in(folder if inside else folder.parent, folder)
        try:
            yield staged
            for name in files_in(staged):
                flush(staged / name)
            _check(folder, kind, overwrite)
            if folder.exists():
                _replace(folder, staged, overwrite)
            else:
                staged.rename(folder)
        except OSError as error:
            if error.errno is None:
                raise
            cause = f"{shown(folder)}: cannot be written ({os.strerror(error.errno)})"
            raise type(error)(f"{cause}. Make room, or choose another folder") from error
        finally:
            remove(staged)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A file to write, which becomes `path` once it is complete. Nothing is overwritten."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Always the same name, so that what a kill leaves is taken over by the next write.
    staged = path.with_name(f".{short_name(path)}.new{path.suffix[:16]}")
    with locked(path.with_name(f".{short_name(path)}.lock")):
        if path.exists():
            raise InputError(f"{path}: exists already. Choose another name, or remove it")
        try:
            yield staged
            staged.rename(path)
        finally:
            staged.unlink(missing_ok=True)
