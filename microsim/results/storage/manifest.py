"""manifest.json: how results were made, and the size and hash of each of their files."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from microsim.results.storage.file_system import is_real_folder

MANIFEST = "manifest.json"
PRODUCT = "disability-microsim"
FORMAT_VERSION = 2
HISTORIES = "histories.parquet"
CHECKPOINT = "checkpoint.sqlite"
WORKBOOK = "results.xlsx"
TABLE_ENDINGS = (".csv", ".parquet")
#: The keys that describe the files of a folder, and not the results in them.
ON_DISK = ("tables", "files", "sha256")
_PACKAGES = (PRODUCT, "numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
#: A larger file is not read at all.
_MOST_BYTES = 100 * 2**20
#: How every manifest starts, without its white space, and the bytes that surely hold that much.
_OPENING = f'{{"product":"{PRODUCT}"'.encode()
_OPENING_BYTES = 4096


def _as_saved(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON gives it back: with lists for tuples, and text for keys."""
    saved: dict[str, Any] = json.loads(json.dumps(manifest))
    return saved


def new_manifest(kind: str, warnings: Iterable[str] = (), **facts: Any) -> dict[str, Any]:
    """The manifest of results that the command `kind` has just made."""
    versions = {name: version(name) for name in _PACKAGES}
    return _as_saved(
        {
            "product": PRODUCT,
            "format_version": FORMAT_VERSION,
            "kind": kind,
            "versions": {"python": platform.python_version(), **versions},
            "warnings": list(warnings),
            **facts,
        }
    )


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of a folder of results, or None if the path has none that can be read."""
    path = folder / MANIFEST
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return None
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if isinstance(manifest, dict) and manifest.get("product") == PRODUCT:
        return manifest
    return None


def has_damaged_manifest(folder: Path) -> bool:
    """Whether a folder has a manifest that cannot be read, and yet is plainly this program's."""
    path = folder / MANIFEST
    try:
        if not path.is_file() or read_manifest(folder) is not None:
            return False
        with path.open("rb") as stream:
            # After a power cut, a file may have zeros in the place of its bytes.
            start = re.sub(rb"[\s\0]", b"", stream.read(_OPENING_BYTES))
        if start.startswith(_OPENING):
            return True
        # If it is cut even before the product's name, only the tables beside it can tell.
        has_tables = any(entry.suffix in TABLE_ENDINGS for entry in folder.iterdir())
        return _OPENING.startswith(start) and has_tables
    except OSError:
        return False


def holds_results(folder: Path) -> bool:
    return read_manifest(folder) is not None or has_damaged_manifest(folder)


def files_in(folder: Path) -> list[str]:
    """Their names within the folder, at any depth. Links count as files, and are not followed."""
    paths = (path for path in folder.rglob("*") if not is_real_folder(path))
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def record_of(path: Path) -> dict[str, Any]:
    """What a manifest says of a file."""
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return {"size": os.fstat(stream.fileno()).st_size, "sha256": digest}


def records_in(manifest: Mapping[str, Any] | None) -> dict[str, Any]:
    """The record of each file. Format 1 has only their names, so its records are None."""
    files = manifest.get("files") if manifest else None
    if isinstance(files, dict):
        return files
    if isinstance(files, list):
        return {name: None for name in files if isinstance(name, str)}
    return {}


def _own_hash(manifest: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in manifest.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(rest).encode()).hexdigest()


def is_as_written(manifest: Mapping[str, Any]) -> bool:
    """Whether a manifest matches its own hash. One of format 1 has none, and never does."""
    return manifest.get("sha256") == _own_hash(manifest)


def write_manifest(manifest: Mapping[str, Any], folder: Path) -> None:
    """Write the manifest of a folder that has all its other files."""
    files = {name: record_of(folder / name) for name in files_in(folder)}
    saved = _as_saved({**manifest, "format_version": FORMAT_VERSION, "files": files})
    text = json.dumps(saved | {"sha256": _own_hash(saved)}, indent=1, ensure_ascii=False)
    # A file's name may hold bytes that are no text. Escaped, they are still valid JSON.
    (folder / MANIFEST).write_bytes(f"{text}\n".encode(errors="backslashreplace"))
