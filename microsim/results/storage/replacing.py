"""Putting a finished folder in the place of another, so that a kill leaves one of them whole.

Most folders are swapped in one step. One that cannot be moved, such as a mount point, gets the new
files as a hidden folder, `READY`, which are then moved in; whoever finds `READY` finishes that.
"""

import os
import re
import sys
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from microsim.results.storage.file_system import (
    copy_permissions,
    exchange,
    is_real_folder,
    locked,
    remove,
)
from microsim.results.storage.manifest import MANIFEST, files_in, read_manifest, records_in
from microsim.results.storage.places import INSIDE, holds_a_mount, home_of, short_name

READY = f"{INSIDE}-ready"
#: The endings of a hidden folder that is being filled, and of old results on their way out.
_NEW = ".new"
_OLD = ".old"
_ROOT = 0


def can_be_swapped(folder: Path) -> bool:
    """Whether a new folder can take this one's place, with the same owner."""
    if sys.platform != "win32" and os.geteuid() not in (_ROOT, folder.stat().st_uid):
        return False
    return home_of(folder) != folder and not holds_a_mount(folder)


def _hidden_prefix(place: Path, folder: Path) -> str:
    """What starts the names of the hidden files that a write to `folder` makes in `place`."""
    return INSIDE if place == folder else f".{short_name(folder)}"


def hidden_folder(place: Path, folder: Path) -> Path:
    """Make one in `place`, with the permissions of `folder`. The next write removes any left."""
    hidden = place / f"{_hidden_prefix(place, folder)}-{uuid.uuid4().hex[:8]}{_NEW}"
    hidden.mkdir()
    if folder.exists():
        copy_permissions(folder, hidden)
    return hidden


def _leftovers(place: Path, folder: Path) -> list[Path]:
    """The hidden folders that killed writes to `folder` have left in `place`."""
    stem = re.compile(rf"{re.escape(_hidden_prefix(place, folder))}-[0-9a-f]{{8}}")
    hidden = place.glob(".*")
    return [path for path in hidden if path.suffix in (_NEW, _OLD) and stem.fullmatch(path.stem)]


def _clear_leftovers(place: Path, folder: Path) -> None:
    for path in _leftovers(place, folder):
        if path.suffix == _OLD and not folder.exists():
            # The write was killed between the two steps of a swap.
            path.rename(folder)
        else:
            remove(path)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Wait for any other write to this folder, and finish or undo one that was killed."""
    home = home_of(folder)
    with locked(home / f"{_hidden_prefix(home, folder)}.lock"):
        _clear_leftovers(home, folder)
        if folder.is_dir():
            _clear_leftovers(folder, folder)
        _finish_moving_in(folder)
        yield


def recover(folder: Path) -> None:
    """Finish or undo a killed write, if it left the folder missing or with files yet to move in."""
    folder = folder.resolve()
    if folder.exists():
        unfinished = (folder / READY).exists()
    else:
        unfinished = any(path.suffix == _OLD for path in _leftovers(folder.parent, folder))
    if unfinished:
        # Becoming the writer is all that it takes.
        with sole_writer(folder):
            pass


def bring_into(
    target: Path, source: Path, names: Iterable[str], bring_file: Callable[[Path, Path], None]
) -> None:
    """Give `target` these files and folders of `source`. A folder does not bring its content."""
    new_folders = []
    for name in names:
        from_the_top = [*reversed(Path(name).parents), Path(name)]
        for entry in from_the_top:
            if os.path.lexists(target / entry):
                continue
            if is_real_folder(source / entry):
                (target / entry).mkdir()
                new_folders.append(entry)
            else:
                bring_file(source / entry, target / entry)
    # Last, since nothing could be put in a folder that is read-only.
    for entry in new_folders:
        copy_permissions(source / entry, target / entry)


def _swap_in_two_steps(staged: Path, folder: Path, retired: Path) -> None:
    folder.rename(retired)
    try:
        staged.rename(folder)
    finally:
        if not folder.exists():
            retired.rename(folder)


def swap(staged: Path, folder: Path, previous: Path | None) -> None:
    """The old folder ends as `previous`, or else as `staged`, which the caller removes."""
    if previous is None:
        if not exchange(staged, folder):
            retired = staged.with_suffix(_OLD)
            _swap_in_two_steps(staged, folder, retired)
            retired.rename(staged)
        return
    # Exchanged with `staged`, the old results would for a moment have a hidden name, and after a
    # kill the next write would remove them as a leftover.
    staged.rename(previous)
    if not exchange(previous, folder):
        previous.rename(staged)
        _swap_in_two_steps(staged, folder, previous)


def move_in(staged: Path, folder: Path) -> None:
    """Replace the files of a folder one by one, with those of `staged`, which is inside it."""
    staged.rename(folder / READY)
    _finish_moving_in(folder)


def _remove_obsolete_results(folder: Path, ready: Path) -> None:
    """Remove the files that the old manifest lists and the new one does not."""
    new_manifest = read_manifest(ready)
    if new_manifest is None:
        return
    obsolete = records_in(read_manifest(folder)).keys() - records_in(new_manifest).keys()
    # Only files that are truly in the folder, whatever paths an edited manifest may list.
    for name in obsolete.intersection(files_in(folder)):
        path = folder / name
        path.unlink()
        if path.parent != folder:
            # This fails unless it was the last file there.
            with suppress(OSError):
                path.parent.rmdir()


def _finish_moving_in(folder: Path) -> None:
    """Each step may be repeated. The manifest goes last, and until then names the old files."""
    ready = folder / READY
    if not is_real_folder(ready):
        return
    _remove_obsolete_results(folder, ready)
    manifest_last = sorted(ready.rglob("*"), key=lambda path: (path.name == MANIFEST, path))
    for source in manifest_last:
        target = folder / source.relative_to(ready)
        if target.is_symlink() or target.is_dir() != source.is_dir():
            remove(target)
        if source.is_dir():
            target.mkdir(exist_ok=True)
        else:
            source.replace(target)
    remove(ready)
