"""Where the things that go with a folder of results are kept: `DIR.previous` and `DIR.partial`."""

import os
import re
from pathlib import Path

PREVIOUS = ".previous"
PARTIAL = ".partial"
#: What starts the names of the hidden files that a write needs inside the folder itself.
INSIDE = ".microsim"
#: Most disks allow 255 bytes for a name, which leaves 35 for an ending.
_NAME_BYTES = 220


def _listed_mounts() -> list[Path]:
    """Linux's mount points. A folder that is bound onto the same disk shows only here."""
    try:
        lines = Path("/proc/self/mountinfo").read_bytes().splitlines()
    except OSError:
        return []
    mounts = []
    for line in lines:
        # The fifth field is the path, in which a space or the like is in octal, as in \040.
        escaped = line.split(b" ")[4]
        name = re.sub(rb"\\([0-7]{3})", lambda octal: bytes([int(octal[1], 8)]), escaped)
        mounts.append(Path(os.fsdecode(name)))
    return mounts


def _is_mount(folder: Path) -> bool:
    return os.path.ismount(folder) or folder in _listed_mounts()


def holds_a_mount(folder: Path) -> bool:
    """Whether the folder is a mount point, or has one inside it."""
    return _is_mount(folder) or any(mount.is_relative_to(folder) for mount in _listed_mounts())


def home_of(folder: Path) -> Path:
    """Where the things that go with a folder are kept.

    That is its parent, unless the parent is read-only or, as in a container, on another disk.
    Then it is the folder itself.
    """
    parent_is_unfit = _is_mount(folder) or not os.access(folder.parent, os.W_OK)
    return folder if parent_is_unfit and folder.is_dir() else folder.parent


def short_name(path: Path) -> str:
    """The path's name, cut if need be to leave room for an ending."""
    name = path.name
    while len(os.fsencode(name)) > _NAME_BYTES:
        name = name[:-1]
    return name


def beside(folder: Path, ending: str) -> Path:
    """The path of `DIR.previous`, say, for the ending `PREVIOUS`."""
    folder = folder.resolve()
    return home_of(folder) / f"{short_name(folder)}{ending}"


def is_left_by_a_run(entry: Path) -> bool:
    """Whether something in a folder is what a run into it keeps there when it has no other home."""
    name = short_name(entry.parent)
    return entry.name.startswith((INSIDE, name + PREVIOUS, name + PARTIAL))


def numbered(path: Path) -> dict[int, Path]:
    """Those of `PATH.1`, `PATH.2` and so on that exist, by number."""
    pattern = re.compile(rf"{re.escape(path.name)}\.([0-9]+)")
    paths = {}
    for sibling in path.parent.iterdir():
        if match := pattern.fullmatch(sibling.name):
            paths[int(match[1])] = sibling
    return paths


def unused(path: Path) -> Path:
    """The path if it is free, and otherwise the path with the next number."""
    if not os.path.lexists(path):
        return path
    next_number = max(numbered(path), default=0) + 1
    return path.with_name(f"{path.name}.{next_number}")


def shown(path: Path) -> Path:
    """A path as short as it can be said from the working directory."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
