"""manifest.json: how results were made, and the size and hash of each of their files."""

import hashlib
import json
import os
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

MANIFEST = "manifest.json"
PRODUCT = "disability-microsim"
FORMAT_VERSION = 2
HISTORIES = "histories.parquet"
CHECKPOINT = "checkpoint.sqlite"
WORKBOOK = "results.xlsx"
#: The keys that describe the files of a folder, and not the results in them.
ON_DISK = ("tables", "files", "sha256")
_MOST_BYTES = 100 * 2**20


def new_manifest(kind: str, warnings: Iterable[str] = (), **facts: Any) -> dict[str, Any]:
    """The manifest of results that the command `kind` has just made."""
    packages = (PRODUCT, "numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    manifest = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in packages},
        "warnings": list(warnings),
        **facts,
    }
    as_saved: dict[str, Any] = json.loads(json.dumps(manifest))
    return as_saved


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of a folder of results, or None for any other path."""
    path = folder / MANIFEST
    try:
        if not path.is_file() or path.stat().st_size > _MOST_BYTES:
            return None
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return manifest if isinstance(manifest, dict) and manifest.get("product") == PRODUCT else None


def files_in(folder: Path) -> list[str]:
    """Links count as files, and are not followed."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def record_of(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
        return {"size": os.fstat(stream.fileno()).st_size, "sha256": digest}


def records_in(manifest: Mapping[str, Any] | None) -> dict[str, Any]:
    """The record of each file. Format 1 has only their names, so its records are None."""
    files = (manifest or {}).get("files")
    if isinstance(files, list):
        return {name: None for name in files if isinstance(name, str)}
    return files if isinstance(files, dict) else {}


def _own_hash(manifest: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in manifest.items() if key != "sha256"}
    return hashlib.sha256(json.dumps(rest).encode()).hexdigest()


def is_as_written(manifest: Mapping[str, Any]) -> bool:
    return manifest.get("sha256") == _own_hash(manifest)


def write_manifest(manifest: Mapping[str, Any], folder: Path) -> None:
    """Write the manifest of a folder that has all its other files."""
    files = {name: record_of(folder / name) for name in files_in(folder)}
    whole = json.loads(json.dumps({**manifest, "format_version": FORMAT_VERSION, "files": files}))
    text = json.dumps(whole | {"sha256": _own_hash(whole)}, indent=1, ensure_ascii=False)
    # A file's name may hold bytes that are no text. Escaped, they are still valid JSON.
    (folder / MANIFEST).write_bytes(f"{text}\n".encode(errors="backslashreplace"))


def _question(manifest: Mapping[str, Any]) -> str:
    """What was asked, apart from how many replications."""
    study = dict(manifest.get("study", {}))
    study["simulation"] = {**study.get("simulation", {}), "replications": None, "precision": None}
    tables = [[*one["files"].values()] for one in manifest.get("inputs", ())]
    return json.dumps([manifest["kind"], study, manifest.get("options"), tables])


def _numbers(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The records of the files that `report` could not make again."""
    records = records_in(manifest).items()
    return {name: record for name, record in records if name.endswith((".csv", ".parquet"))}


def supersedes(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    """Whether the new results are the old ones again, or the old ones with more replications."""
    now, then = _numbers(new), _numbers(old)
    try:
        if not is_as_written(old) or _question(new) != _question(old):
            return False
        if new.get("replications", 0) > old.get("replications", 0):
            alike = new["versions"][PRODUCT] == old["versions"][PRODUCT]
            return alike and then.keys() <= now.keys()
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        # A user has edited one of the manifests.
        return False
    return all(now.get(name) == record for name, record in then.items())
