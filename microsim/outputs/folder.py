"""Folders that appear whole or not at all, and never at the cost of something else."""

import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from microsim.errors import InputError

MANIFEST = "manifest.json"
PRODUCT = "disability-microsim"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest of a folder of results, or None for any other path."""
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return manifest if isinstance(manifest, dict) and manifest.get("product") == PRODUCT else None


def check_destination(folder: Path, kind: str | None) -> None:
    """Refuse a path that is neither free nor an earlier result of the same `kind`."""
    try:
        if folder.resolve() in (Path.cwd(), *Path.cwd().parents):
            raise InputError(f"{folder}: holds the working directory. Choose a folder of its own")
        if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
            folder.resolve().parent.mkdir(parents=True, exist_ok=True)
            return
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be made ({error}). Choose another folder") from error
    manifest = read_manifest(folder)
    if kind is None or manifest is None:
        what = "is not empty" if kind is None else "exists, and is not an earlier result"
        raise InputError(f"{folder}: {what}. Choose another folder; nothing was changed")
    if manifest.get("kind") != kind:
        raise InputError(
            f"{folder}: holds the results of `{manifest.get('kind')}`, which those of `{kind}` "
            "would replace. Choose another folder"
        )


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _carry_over(earlier: Path, staged: Path) -> None:
    """Copy the files that a user has added to an earlier result."""
    ours = {MANIFEST, *(read_manifest(earlier) or {}).get("files", ())}
    for name in sorted({*files_in(earlier)} - ours):
        if (staged / name).exists():
            raise InputError(f"{earlier / name}: is yours, and would be overwritten. Move it first")
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(earlier / name, staged / name, follow_symlinks=False)


@contextmanager
def staged_folder(folder: Path, kind: str | None) -> Iterator[Path]:
    """A folder to fill, which takes the place of `folder` once it is complete."""
    check_destination(folder, kind)
    folder = folder.resolve()
    stem = f".{folder.name[:100]}-{uuid.uuid4().hex[:8]}"
    staged, retired = folder.with_name(f"{stem}.new"), folder.with_name(f"{stem}.old")
    staged.mkdir()
    try:
        yield staged
        check_destination(folder, kind)
        if folder.exists():
            _carry_over(folder, staged)
            folder.rename(retired)
        staged.rename(folder)
    finally:
        if retired.exists() and not folder.exists():
            retired.rename(folder)
        for leftover in (staged, retired):
            shutil.rmtree(leftover, ignore_errors=True)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A file to write, which becomes `path` once it is complete. Nothing is overwritten."""
    if path.exists():
        raise InputError(f"{path}: exists already. Choose another name, or remove it")
    path.parent.mkdir(parents=True, exist_ok=True)
    staged = path.with_name(f".{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield staged
        staged.rename(path)
    finally:
        staged.unlink(missing_ok=True)
