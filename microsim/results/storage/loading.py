"""A folder of saved results as tables, checked so that a damaged file never passes for whole."""

import os
from collections.abc import Callable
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
    rows_in,
)
from microsim.study.validation import check_nesting

EDITED = "changed after these results were saved, so their numbers may not be the program's own"


class Saved(NamedTuple):
    tables: dict[str, pd.DataFrame | LongTable]
    manifest: dict[str, Any]
    attachments: dict[str, Callable[[Path], object]]


def _manifest_of(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest is None:
        if os.path.isfile(folder / MANIFEST):  # noqa: PTH113 (Path's raises on a long name)
            raise InputError(
                f"{folder / MANIFEST}: is damaged, or is not this program's. Restore it from a "
                "copy, or run again"
            )
        raise InputError(f"{folder}: has no {MANIFEST} of this program. Give a folder of results")
    check_nesting(manifest, str(folder / MANIFEST))
    number = manifest.get("format_version")
    if type(number) is int and number > FORMAT_VERSION:
        raise InputError(
            f"{folder}: has format {number}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade {PRODUCT}"
        )
    with reading(folder / MANIFEST):
        shapes = {"format_version": int, "kind": str, "warnings": list, "tables": dict}
        for key, shape in (shapes | {"files": list if number == 1 else dict}).items():
            if type(manifest.get(key)) is not shape:
                raise DamagedError(f"its {key!r} is not what this program wrote")
        for name, saved in manifest["tables"].items():
            if not name.isidentifier() or saved["format"] not in ("csv", "parquet"):
                raise DamagedError(f"{name!r} is not a table")
    return manifest


def open_folder(folder: Path, *, on_disk: bool = False) -> Saved:
    """With `on_disk`, every Parquet table waits to be asked for, and not only the very long."""
    with reading(folder):
        recover(folder)
    whole = _manifest_of(folder)
    records = records_in(whole)
    saved = Saved({}, {key: value for key, value in whole.items() if key not in ON_DISK}, {})
    edited = [MANIFEST] if whole["format_version"] > 1 and not is_as_written(whole) else []

    def opened(path: Path) -> SavedFile:
        file = SavedFile.at(path)
        if records.get(path.name) not in (None, file.record):
            edited.append(path.name)
        return file

    for name, table in whole["tables"].items():
        with reading(path := folder / f"{name}.{table['format']}"):
            saved.tables[name] = open_table(opened(path), table, records.get(path.name), on_disk)
    if HISTORIES in records:
        with reading(path := folder / HISTORIES):
            rows_in(file := opened(path))
            saved.attachments[HISTORIES] = file.copy
    # The checkpoint only serves to extend a run, so it may be deleted; resuming checks it.
    if CHECKPOINT in records and (path := folder / CHECKPOINT).exists():
        with reading(path):
            saved.attachments[CHECKPOINT] = SavedFile.at(path).copy
    if edited:
        # In the manifest, the warning reaches the report and outlives another save.
        warning = f"{listed(edited)} {'was' if len(edited) == 1 else 'were'} {EDITED}"
        saved.manifest["warnings"].append(warning)
        logger.warning(f"{folder}: {warning}")
    return saved
