"""What safe writing needs of the operating system, and what is done where it has none of that."""

import ctypes
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

#: From the C headers: `AT_FDCWD`, and Linux's `RENAME_EXCHANGE`, which is macOS's `RENAME_SWAP`.
_CURRENT_FOLDER = -100
_EXCHANGE = 2
#: What `os.chown` takes for an owner that is to stay.
_SAME_OWNER = -1


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False if this system or this disk cannot."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    first_name, second_name = os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        status = libc.renameat2(
            _CURRENT_FOLDER, first_name, _CURRENT_FOLDER, second_name, _EXCHANGE
        )
    elif hasattr(libc, "renamex_np"):
        status = libc.renamex_np(first_name, second_name, _EXCHANGE)
    else:
        return False
    return bool(status == 0)


def _wait_for_lock(stream: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        # Windows gives up after ten seconds, so it is asked until it succeeds.
        while True:
            with suppress(OSError):
                msvcrt.locking(stream.fileno(), msvcrt.LK_LOCK, 1)
                return
    else:
        import fcntl

        # Some clusters' disks have no locks, and one writer at a time needs none.
        with suppress(OSError):
            fcntl.flock(stream.fileno(), fcntl.LOCK_EX)


def _is_still_at(path: Path, stream: BinaryIO) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), path.stat())
    except FileNotFoundError:
        return False


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process, however that ends, and leave no file behind."""
    while True:
        with path.open("ab") as stream:
            _wait_for_lock(stream)
            if not _is_still_at(path, stream):
                # The last holder removed the file meanwhile, so a lock on it keeps nobody out.
                continue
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


def is_real_folder(path: Path) -> bool:
    """A folder, and not a symbolic link to one."""
    return path.is_dir() and not path.is_symlink()


def is_real_file(path: Path) -> bool:
    """An ordinary file, and not a symbolic link to one."""
    return path.is_file() and not path.is_symlink()


def copy_permissions(source: Path, target: Path) -> None:
    """The owner and the group where that is allowed, the mode, and any access lists."""
    status = source.stat()
    if sys.platform != "win32":
        # Apart, since a user may often change the group, and seldom the owner.
        with suppress(OSError):
            os.chown(target, _SAME_OWNER, status.st_gid)
        with suppress(OSError):
            os.chown(target, status.st_uid, status.st_gid)
    if sys.platform == "linux":
        # Linux keeps access lists as extended attributes.
        with suppress(OSError):
            for name in os.listxattr(source):
                if name.startswith("system."):
                    os.setxattr(target, name, os.getxattr(source, name))
    # Disks such as FAT have one mode for everything, and refuse any change.
    with suppress(OSError):
        target.chmod(stat.S_IMODE(status.st_mode))


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link takes no room, and a program that has the file open goes on writing to it."""
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def _copied(source: Path, target: Path) -> bool:
    """Copy a file with its dates and permissions. False if it is unreadable or there is no room."""
    try:
        # Private until it has its own permissions.
        target.touch(stat.S_IRUSR | stat.S_IWUSR)
        shutil.copyfile(source, target)
        flush(target)
    except OSError:
        target.unlink(missing_ok=True)
        return False
    with suppress(OSError):
        shutil.copystat(source, target)
    copy_permissions(source, target)
    return True


def copy_or_link(source: Path, target: Path) -> None:
    """A copy does not change with its source. What cannot be copied is linked rather than lost."""
    if not (is_real_file(source) and _copied(source, target)):
        link_or_copy(source, target)


@contextmanager
def _writable(folder: Path) -> Iterator[None]:
    mode = stat.S_IMODE(folder.stat().st_mode)
    if mode & stat.S_IWUSR:
        yield
        return
    folder.chmod(mode | stat.S_IWUSR)
    try:
        yield
    finally:
        folder.chmod(mode)


def replace_link_by_copy(link: Path, original: Path, scratch: Path) -> None:
    """If two files are hard links to the same bytes, make the first a copy.

    `scratch` is an unused path on the same disk. Where no copy can be made the link is removed,
    since it would pass for a copy and yet change with the original.
    """
    with suppress(OSError):
        if is_real_file(link) and os.path.samestat(link.stat(), original.lstat()):
            with _writable(link.parent):
                if _copied(link, scratch):
                    scratch.replace(link)
                else:
                    link.unlink()


def remove(path: Path) -> None:
    """Remove a file or a folder, if it is there."""
    if not is_real_folder(path):
        path.unlink(missing_ok=True)
        return
    # Nothing can be removed from a folder that is read-only.
    for folder, _, _ in os.walk(path):
        with suppress(OSError):
            Path(folder).chmod(stat.S_IRWXU)
    shutil.rmtree(path, ignore_errors=True)
