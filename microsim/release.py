"""Which code this is, so that two machines can tell whether they would give the same numbers."""

import hashlib
from functools import cache
from pathlib import Path

import microsim_kernels


@cache
def release() -> str:
    """A hash of the source, since two installations from git may share a version number."""
    digest = hashlib.sha256()
    for package in (Path(__file__).parent, Path(microsim_kernels.__file__).parent):
        names = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
        for name in names:
            # Git may give the same source other line endings on Windows.
            source = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + source)
    return digest.hexdigest()[:12]
