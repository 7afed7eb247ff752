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
        for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
