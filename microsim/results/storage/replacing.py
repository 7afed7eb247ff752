"""Putting a finished folder in the place of another, so that a kill leaves one of them whole.

Most folders are swapped in one step. One that cannot be moved, such as a mount point, gets the new
files as a hidden folder, `READY`, which are then moved in; whoever finds `READY` finishes that.
"""

import os
import re
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from microsim.results.storage.file_system import (
    copy_permissions,
    exchange,
    link_or_copy,
    locked,
    remove,
)
from microsim.results.storage.manifest import MANIFEST, files_in, read_manifest, records_in
from microsim.results.storage.places import INSIDE, home_of, mounts_in, short_name

READY = f"{INSIDE}-ready"


def can_be_swapped(folder: Path) -> bool:
    # A folder that we made could not be given to its owner.
    ours = sys.platform == "win32" or os.geteuid() in (0, folder.stat().st_uid)
    return ours and home_of(folder) != folder and not mounts_in(folder)


def _stem(folder: Path, place: Path) -> str:
    return INSIDE if place == folder else f".{short_name(folder)}"


def hidden_in(place: Path, folder: Path) -> Path:
    """Make a hidden folder with the permissions of `folder`. The next write removes any left."""
    hidden = place / f"{_stem(folder, place)}-{uuid.uuid4().hex[:8]}.new"
    hidden.mkdir()
    if folder.exists():
        copy_permissions(folder, hidden)
    return hidden


def _leftovers(folder: Path, place: Path) -> list[Path]:
    pattern = re.compile(rf"{re.escape(_stem(folder, place))}-[0-9a-f]{{8}}\.(new|old)")
    return [path for path in place.glob(".*") if pattern.fullmatch(path.name)]


def _clear_leftovers(folder: Path, place: Path) -> None:
    for path in _leftovers(folder, place):
        if path.suffix == ".old" and not folder.exists():
            path.rename(folder)
        else:
            remove(path)


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Wait for any other write to this folder, and finish or undo one that was killed."""
    home = home_of(folder)
    with locked(home / f"{_stem(folder, home)}.lock"):
        for place in {home, folder} if folder.is_dir() else {home}:
            _clear_leftovers(folder, place)
        _finish_moving_in(folder)
        yield


def recover(folder: Path) -> None:
    """Finish or undo a killed write, if it left the folder missing or with files yet to move in."""
    folder = folder.resolve()
    if folder.exists():
        unfinished = (folder / READY).exists()
    else:
        unfinished = any(path.suffix == ".old" for path in _leftovers(folder, folder.parent))
    if unfinished:
        with sole_writer(folder):
            pass


def link_into(target: Path, source: Path, names: Iterable[str]) -> None:
    """Give `target` these files and folders of `source`. A folder does not bring its content."""
    made = []
    for name in names:
        for part in (*reversed(Path(name).parents), Path(name)):
            if os.path.lexists(target / part):
                continue
            if (source / part).is_symlink() or not (source / part).is_dir():
                link_or_copy(source / part, target / part)
            else:
                (target / part).mkdir()
                made.append(part)
    for part in made:
        copy_permissions(source / part, target / part)


def swap(staged: Path, folder: Path, previous: Path | None) -> None:
    """The old folder ends as `previous`, or else as `staged`, which the caller removes."""
    if previous:
        # The old results never have a name that the next write would take for a leftover.
        staged.rename(previous)
        if exchange(previous, folder):
            return
        previous.rename(staged)
    elif exchange(staged, folder):
        return
    retired = previous or staged.with_suffix(".old")
    folder.rename(retired)
    try:
        staged.rename(folder)
    finally:
        if not folder.exists():
            retired.rename(folder)
    if not previous:
        retired.rename(staged)


def move_in(staged: Path, folder: Path) -> None:
    staged.rename(folder / READY)
    _finish_moving_in(folder)


def _finish_moving_in(folder: Path) -> None:
    """Each step may be repeated. The manifest goes last, and until then names the old files."""
    ready = folder / READY
    if ready.is_symlink() or not ready.is_dir():
        return
    if new := read_manifest(ready):
        obsolete = records_in(read_manifest(folder)).keys() - records_in(new).keys()
        for name in obsolete.intersection(files_in(folder)):
            (folder / name).unlink()
            if Path(name).parent.name:
                with suppress(OSError):
                    (folder / name).parent.rmdir()
    for source in sorted(ready.rglob("*"), key=lambda path: (path.name == MANIFEST, path)):
        target = folder / source.relative_to(ready)
        if target.is_symlink() or target.is_dir() != source.is_dir():
            remove(target)
        if not source.is_dir():
            source.replace(target)
        elif not target.exists():
            target.mkdir()
    remove(ready)
