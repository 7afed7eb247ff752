"""A folder of saved results as tables, checked so that a damaged file never passes for whole."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from microsim.errors import InputError, listed
from microsim.log import logger
from microsim.results.long_tables import LongTable
from microsim.results.storage.manifest import (
    CHECKPOINT,
    FORMAT_VERSION,
    HISTORIES,
    MANIFEST,
    ON_DISK,
    PRODUCT,
    has_damaged_manifest,
    is_as_written,
    read_manifest,
    records_in,
)
from microsim.results.storage.replacing import recover
from microsim.results.storage.saved_files import (
    DamagedError,
    SavedFile,
    open_table,
    reading,
    rows_in_parquet,
)
from microsim.study.nesting import check_nesting

EDITED = "changed after these results were saved, so their numbers may not be the program's own"


class SavedResults(NamedTuple):
    """The arguments of `Results`."""

    tables: dict[str, pd.DataFrame | LongTable]
    manifest: dict[str, Any]
    attachments: dict[str, Callable[[Path], object]]


def _why_no_manifest(folder: Path) -> InputError:
    path = folder / MANIFEST
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a long name)
        return InputError(f"{folder}: has no {MANIFEST} of this program. Give a folder of results")
    with reading(path):
        # If the file may not be read, that is the cause to give.
        path.open("rb").close()
    if has_damaged_manifest(folder):
        return InputError(
            f"{path}: is damaged. Restore it from a copy, or run again, which keeps the files "
            "that are there"
        )
    # A run into this folder would be refused, as it may be another program's.
    return InputError(
        f"{path}: is damaged, or is not this program's. Restore it from a copy, or run again "
        "into another folder"
    )


def _check_structure(manifest: Mapping[str, Any]) -> None:
    """Check the keys that loading relies on."""
    types = {
        "format_version": int,
        "kind": str,
        "warnings": list,
        "tables": dict,
        "files": list if manifest.get("format_version") == 1 else dict,
    }
    for key, wanted in types.items():
        if type(manifest.get(key)) is not wanted:
            raise DamagedError(f"its {key!r} is not what this program wrote")
    for name, description in manifest["tables"].items():
        # Name and format make a file's name, which must not lead out of the folder.
        if not name.isidentifier() or description["format"] not in ("csv", "parquet"):
            raise DamagedError(f"{name!r} is not a table")


def _checked_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest is None:
        raise _why_no_manifest(folder)
    check_nesting(manifest, str(folder / MANIFEST))
    format_version = manifest.get("format_version")
    if type(format_version) is int and format_version > FORMAT_VERSION:
        raise InputError(
            f"{folder}: has format {format_version}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade {PRODUCT}"
        )
    with reading(folder / MANIFEST):
        _check_structure(manifest)
    return manifest


def _edited(manifest: Mapping[str, Any], files: list[SavedFile]) -> list[str]:
    """The names of the files that differ from their records. Format 1 has no records."""
    names = []
    if manifest["format_version"] > 1 and not is_as_written(manifest):
        names.append(MANIFEST)
    records = records_in(manifest)
    for file in files:
        record = records.get(file.path.name)
        if record is not None and record != file.record:
            names.append(file.path.name)
    return names


def open_folder(folder: Path, *, on_disk: bool = False) -> SavedResults:
    """With `on_disk`, every Parquet table waits to be asked for, and not only the very long."""
    with reading(folder):
        recover(folder)
    manifest = _checked_manifest(folder)
    records = records_in(manifest)
    saved = SavedResults(
        tables={},
        manifest={key: value for key, value in manifest.items() if key not in ON_DISK},
        attachments={},
    )
    files = []
    for name, description in manifest["tables"].items():
        path = folder / f"{name}.{description['format']}"
        with reading(path):
            file = SavedFile.at(path)
            saved.tables[name] = open_table(file, description, records.get(path.name), on_disk)
        files.append(file)
    if HISTORIES in records:
        with reading(folder / HISTORIES):
            file = SavedFile.at(folder / HISTORIES)
            # Counting its rows shows whether it is cut short.
            rows_in_parquet(file)
        saved.attachments[HISTORIES] = file.copy
        files.append(file)
    # The checkpoint only serves to extend a run, so it may be deleted; resuming checks it.
    if CHECKPOINT in records and (folder / CHECKPOINT).exists():
        with reading(folder / CHECKPOINT):
            saved.attachments[CHECKPOINT] = SavedFile.at(folder / CHECKPOINT).copy
    if edited := _edited(manifest, files):
        # In the manifest, the warning reaches the report and outlives another save.
        warning = f"{listed(edited)} {'was' if len(edited) == 1 else 'were'} {EDITED}"
        saved.manifest["warnings"].append(warning)
        logger.warning(f"{folder}: {warning}")
    return saved
