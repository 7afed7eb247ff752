"""What safe writing needs of the operating system, and what is done where it has none of that."""

import ctypes
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_CURRENT_FOLDER, _EXCHANGE = -100, 2


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False if this system or this disk cannot."""
    if sys.platform == "win32":
        return False
    library, one, other = ctypes.CDLL(None), os.fsencode(first), os.fsencode(second)
    if hasattr(library, "renameat2"):
        return not library.renameat2(_CURRENT_FOLDER, one, _CURRENT_FOLDER, other, _EXCHANGE)
    return hasattr(library, "renamex_np") and not library.renamex_np(one, other, _EXCHANGE)


def _wait_for(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        while True:
            with suppress(OSError):
                return msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
    else:
        import fcntl

        # Some clusters' disks have no locks, and one writer at a time needs none.
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process, however that ends, and leave no file behind."""
    while True:
        with path.open("ab") as stream:
            _wait_for(stream.fileno())
            try:
                held = os.path.samestat(os.fstat(stream.fileno()), path.stat())
            except FileNotFoundError:
                held = False
            # If not, the last holder removed the file while this one was waiting for it.
            if held:
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                return


def flush(path: Path) -> None:
    """Have a file on the disk itself, so that a power cut cannot leave its name without it."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


def copy_permissions(source: Path, target: Path) -> None:
    """The owner and the group where that is allowed, the mode, and any access lists."""
    status = source.stat()
    if sys.platform != "win32":
        for owner in (-1, status.st_uid):
            with suppress(OSError):
                os.chown(target, owner, status.st_gid)
    if sys.platform == "linux":
        with suppress(OSError):
            for name in os.listxattr(source):
                if name.startswith("system."):
                    os.setxattr(target, name, os.getxattr(source, name))
    # Disks such as FAT have one mode for everything, and refuse any change.
    with suppress(OSError):
        target.chmod(stat.S_IMODE(status.st_mode))


def link_or_copy(source: Path, target: Path) -> None:
    """A link takes no room, and a program that has the file open goes on writing to it."""
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    # Nothing can be removed from a folder that is read-only.
    for folder, _, _ in os.walk(path):
        with suppress(OSError):
            Path(folder).chmod(stat.S_IRWXU)
    shutil.rmtree(path, ignore_errors=True)
