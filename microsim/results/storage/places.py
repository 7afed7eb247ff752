"""Where the things that go with a folder of results are kept: `DIR.previous` and `DIR.partial`."""

import os
import re
from pathlib import Path

PREVIOUS = ".previous"
PARTIAL = ".partial"
#: What starts the names of the hidden files that a write needs inside the folder itself.
INSIDE = ".microsim"


def mounts_in(folder: Path) -> list[Path]:
    """The folder if it is a mount point, and any that are inside it."""
    try:
        # A folder that is bound onto the same disk shows only here.
        lines = Path("/proc/self/mountinfo").read_bytes().splitlines()
    except OSError:
        lines = []
    escaped = (line.split(b" ")[4] for line in lines)
    names = (
        re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), one) for one in escaped
    )
    mounts = [Path(os.fsdecode(name)) for name in names] + [folder] * os.path.ismount(folder)
    return [mount for mount in mounts if mount.is_relative_to(folder)]


def home_of(folder: Path) -> Path:
    """The folder's parent, unless that is read-only or, as in a container, another disk."""
    inside = folder in mounts_in(folder) or not os.access(folder.parent, os.W_OK)
    return folder if inside and folder.is_dir() else folder.parent


def short_name(folder: Path) -> str:
    """The folder's name, with room left for an ending."""
    name = folder.name
    while len(os.fsencode(name)) > 220:
        name = name[:-1]
    return name


def beside(folder: Path, ending: str) -> Path:
    folder = folder.resolve()
    return home_of(folder) / f"{short_name(folder)}{ending}"


def is_foreign(entry: Path) -> bool:
    """Whether something in a folder is neither the disk's own nor left by a run into it."""
    ours = (INSIDE, *(short_name(entry.parent) + ending for ending in (PREVIOUS, PARTIAL)))
    return entry.name != "lost+found" and not entry.name.startswith(ours)


def numbered(path: Path) -> dict[int, Path]:
    """Those of `PATH.1`, `PATH.2` and so on that exist."""
    pattern = re.compile(rf"{re.escape(path.name)}\.([0-9]+)")
    matches = ((pattern.fullmatch(one.name), one) for one in path.parent.iterdir())
    return {int(match[1]): one for match, one in matches if match}


def unused(path: Path) -> Path:
    """The path if it is free, and otherwise the path with the next number."""
    if not os.path.lexists(path):
        return path
    return path.with_name(f"{path.name}.{max(numbered(path), default=0) + 1}")


def shown(path: Path) -> Path:
    """A path as short as it can be said from the working directory."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
