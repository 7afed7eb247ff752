"""How much more memory this process may take."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

#: Where Linux describes this process, and its control groups, which limit containers and jobs.
_PROCESS = Path("/proc/self")
_GROUPS = Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """A limit on memory and what is in use under it, in bytes."""

    limit: float
    used: float
    #: Whose limit it is, in words that the limit follows, as in "this machine has".
    of: str

    @property
    def left(self) -> float:
        return self.limit - self.used


def _lines_of(path: Path) -> list[str]:
    """Those of one of Linux's tables. Other systems have none."""
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _sizes_in(path: Path) -> dict[str, int]:
    """In bytes, from the lines such as `VmRSS: 12 kB`."""
    sizes = {}
    for line in _lines_of(path):
        match line.split():
            case [name, kilobytes, "kB"]:
                sizes[name.rstrip(":")] = 1024 * int(kilobytes)
    return sizes


def _memory_and_swap() -> float:
    if sys.platform == "win32":
        return math.inf
    swap = _sizes_in(_PROCESS.parent / "meminfo").get("SwapTotal", 0)
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") + swap


def _group_limits() -> Iterator[int]:
    """Those of a container or a cluster's job, and of the control groups above it."""
    for line in _lines_of(_PROCESS / "cgroup"):
        _, controllers, name = line.split(":", 2)
        # Version 2 of control groups names no controller, and version 1 has a tree for each.
        if not controllers:
            tree, limit_file = _GROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            tree, limit_file = _GROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        innermost = Path(name.lstrip("/"))
        for group in (innermost, *innermost.parents):
            # A group may be out of sight, and one without a limit says "max".
            with suppress(OSError, ValueError):
                yield int((tree / group / limit_file).read_text())


def _ulimits(in_use: dict[str, int]) -> list[Room]:
    if sys.platform == "win32":
        return []
    import resource

    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    data, _ = resource.getrlimit(resource.RLIMIT_DATA)
    rooms = [
        Room(address_space, in_use.get("VmSize", 0), "`ulimit -v` allows"),
        Room(data, in_use.get("VmData", 0), "`ulimit -d` allows"),
    ]
    return [ulimit for ulimit in rooms if ulimit.limit != resource.RLIM_INFINITY]


def has_ulimit() -> bool:
    """Whether `ulimit` holds this process's memory, which then runs out well before it is used."""
    return bool(_ulimits({}))


def room() -> Room:
    """The tightest limit. Other programs are not counted, so that a refusal can be repeated."""
    in_use = _sizes_in(_PROCESS / "status")
    resident = in_use.get("VmRSS", 0)
    rooms = [Room(_memory_and_swap(), resident, "this machine has")]
    for limit in _group_limits():
        rooms.append(Room(limit, resident, "this container or job is allowed"))
    rooms += _ulimits(in_use)
    return min(rooms, key=lambda candidate: candidate.left)
