"""How much more memory this process may take."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_PROCESS, _GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """A limit on memory and what is in use under it, in bytes."""

    limit: float
    used: float
    #: Whose limit it is, in words.
    of: str

    @property
    def left(self) -> float:
        return self.limit - self.used


def _sizes(path: Path) -> dict[str, int]:
    """The lines such as `VmRSS: 12 kB` of one of Linux's tables, in bytes; elsewhere, none."""
    try:
        lines = [line.split() for line in path.read_text(errors="replace").splitlines()]
    except OSError:
        return {}
    return {line[0].rstrip(":"): 1024 * int(line[1]) for line in lines if line[2:] == ["kB"]}


def _physical() -> float:
    if sys.platform == "win32":
        return math.inf
    swap = _sizes(_PROCESS.parent / "meminfo").get("SwapTotal", 0)
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") + swap


def _group_limits() -> Iterator[int]:
    """Those of a container or a cluster's job, and of the control groups above it."""
    with suppress(OSError):
        for line in (_PROCESS / "cgroup").read_text(errors="replace").splitlines():
            _, kinds, name = line.split(":", 2)
            if kinds and "memory" not in kinds.split(","):
                continue
            root, file = ("memory", "memory.limit_in_bytes") if kinds else ("", "memory.max")
            own = Path(name.lstrip("/"))
            for group in (own, *own.parents):
                # A group may be out of sight, and one without a limit says "max".
                with suppress(OSError, ValueError):
                    yield int((_GROUPS / root / group / file).read_text())


def room() -> Room:
    """The tightest limit. Other programs are not counted, so that a refusal can be repeated."""
    used = _sizes(_PROCESS / "status")
    rooms = [Room(_physical(), used.get("VmRSS", 0), "this machine has")]
    rooms += [
        Room(limit, used.get("VmRSS", 0), "this container or job is allowed")
        for limit in _group_limits()
    ]
    if sys.platform != "win32":
        import resource

        for kind, size, flag in (
            (resource.RLIMIT_AS, "VmSize", "-v"),
            (resource.RLIMIT_DATA, "VmData", "-d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(Room(limit, used.get(size, 0), f"`ulimit {flag}` allows"))
    return min(rooms, key=lambda one: one.left)
