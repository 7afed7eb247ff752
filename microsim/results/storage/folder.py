"""Folders that appear whole or not at all, and never at the cost of someone's work."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from microsim.errors import InputError
from microsim.log import logger
from microsim.results.storage.destination import check_destination, refuse_if_taken
from microsim.results.storage.earlier_results import loss_of_replacing, take_inventory
from microsim.results.storage.file_system import (
    copy_or_link,
    copy_permissions,
    flush,
    link_or_copy,
    locked,
    remove,
    replace_link_by_copy,
)
from microsim.results.storage.manifest import files_in, holds_results
from microsim.results.storage.places import PREVIOUS, beside, home_of, short_name, shown, unused
from microsim.results.storage.replacing import (
    bring_into,
    can_be_swapped,
    hidden_folder,
    move_in,
    sole_writer,
    swap,
)

#: The letters of a file's ending that fit in the room that `short_name` leaves.
_LONGEST_SUFFIX = 16


def _room_for_previous(folder: Path) -> Path:
    """`DIR.previous`, whose own results get a number. Anything else of that name is left alone."""
    previous = beside(folder, PREVIOUS)
    if holds_results(previous) and not previous.is_symlink():
        previous.rename(unused(previous))
    return unused(previous)


def _inherit_permissions(staged: Path, folder: Path) -> None:
    for path in staged.rglob("*"):
        earlier = folder / path.relative_to(staged)
        if earlier.exists() and earlier.is_dir() == path.is_dir():
            copy_permissions(earlier, path)


def _keep_copies(folder: Path, names: Sequence[str], previous: Path) -> None:
    """Make `previous`, whole or not at all, from copies of some of the folder's files."""
    copies = hidden_folder(home_of(folder), folder)
    bring_into(copies, folder, names, copy_or_link)
    copies.rename(previous)


def _make_independent(other: Path, folder: Path, names: Sequence[str]) -> None:
    """Give `other` copies of the files that it shares with `folder`, lest an edit reach both."""
    scratch = hidden_folder(folder.parent, folder)
    try:
        for name in names:
            replace_link_by_copy(other / name, folder / name, scratch / "copy")
    finally:
        remove(scratch)


def _swap_in(staged: Path, folder: Path, added: Sequence[str], previous: Path | None) -> None:
    """Replace the folder as a whole. The user's files stay in it, and the old one is `previous`."""
    bring_into(staged, folder, added, link_or_copy)
    try:
        swap(staged, folder, previous)
    except OSError as error:
        instead = unused(beside(folder, ".new"))
        staged.rename(instead)
        _make_independent(instead, folder, added)
        raise OSError(
            f"{shown(folder)}: cannot be replaced ({error.strerror}), so the new results are "
            f"in {shown(instead)}. Close any program that has the old ones open"
        ) from error
    if previous:
        _make_independent(previous, folder, added)


def _replace(folder: Path, staged: Path, overwrite: bool) -> None:
    """Put the staged files in the place of the folder's, and keep whatever would be lost."""
    inventory = take_inventory(folder, staged)
    loss = loss_of_replacing(folder, staged, inventory, overwrite)
    _inherit_permissions(staged, folder)
    previous = _room_for_previous(folder) if loss else None
    if staged.parent == folder:
        if loss and previous:
            to_keep = inventory.displaced if loss.only_displaced else inventory.replaced
            _keep_copies(folder, to_keep, previous)
        move_in(staged, folder)
    elif loss and previous and loss.only_displaced:
        _keep_copies(folder, inventory.displaced, previous)
        _swap_in(staged, folder, inventory.added, previous=None)
    else:
        _swap_in(staged, folder, inventory.added, previous)
    if loss and previous:
        logger.warning(loss.warning(folder, previous))


@contextmanager
def staged_folder(folder: Path, kind: str | None, overwrite: bool = False) -> Iterator[Path]:
    """A folder to fill, which takes the place of `folder` once it is complete.

    `kind` is the command whose results go in it, or None if they are not results.
    """
    check_destination(folder, kind, overwrite)
    folder = folder.resolve()
    with sole_writer(folder):
        # Files that are not results join those of an existing folder, which stays where it is.
        is_filled_in_place = folder.exists() and (kind is None or not can_be_swapped(folder))
        staged = hidden_folder(folder if is_filled_in_place else folder.parent, folder)
        try:
            yield staged
            for name in files_in(staged):
                flush(staged / name)
            # Someone may have put something there while the files were being written.
            refuse_if_taken(folder, kind, overwrite)
            if folder.exists():
                _replace(folder, staged, overwrite)
            else:
                staged.rename(folder)
        except OSError as error:
            if error.errno is None:
                # It is not the system's, and already says what to do.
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
    staged = path.with_name(f".{short_name(path)}.new{path.suffix[:_LONGEST_SUFFIX]}")
    with locked(path.with_name(f".{short_name(path)}.lock")):
        if path.exists():
            raise InputError(f"{path}: exists already. Choose another name, or remove it")
        try:
            yield staged
            staged.rename(path)
        finally:
            staged.unlink(missing_ok=True)
