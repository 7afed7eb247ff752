"""What new results would displace in a folder, and how much of that must be kept."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from microsim.errors import listed
from microsim.results.storage.file_system import is_real_folder
from microsim.results.storage.manifest import (
    CHECKPOINT,
    MANIFEST,
    PRODUCT,
    TABLE_ENDINGS,
    has_damaged_manifest,
    is_as_written,
    read_manifest,
    record_of,
    records_in,
)
from microsim.results.storage.places import shown


class Inventory(NamedTuple):
    """What is in a folder, by name within it."""

    #: The files that give way: those of the earlier results, and any others that are in the way.
    replaced: list[str]
    #: Those among them that the earlier results do not list, and so are the user's own.
    displaced: list[str]
    #: The user's other files and folders, which stay.
    added: list[str]


class Loss(NamedTuple):
    """What would be lost by replacing a folder's files, and so is kept."""

    #: It follows the folder's name, as in "held other results".
    description: str
    #: What the user should know besides.
    advice: str = "To keep nothing, use --overwrite"
    #: Whether the earlier results go, and only the user's displaced files are kept.
    only_displaced: bool = False

    def warning(self, folder: Path, kept_in: Path) -> str:
        return (
            f"{shown(folder)} {self.description}, which are kept in {shown(kept_in)}. {self.advice}"
        )


def take_inventory(folder: Path, staged: Path) -> Inventory:
    """Sort the entries of `folder`, given the new files in `staged`, which may be inside it."""
    result_files = {MANIFEST, *records_in(read_manifest(folder))}
    result_folders = {parent for name in result_files for parent in Path(name).parents}
    inventory = Inventory(replaced=[], displaced=[], added=[])
    for path in sorted(folder.rglob("*")):
        if path.is_relative_to(staged):
            continue
        within = path.relative_to(folder)
        name = within.as_posix()
        # A new file may take the name of a folder, and then everything in that folder gives way.
        under_a_new_file = any((staged / parent).is_file() for parent in within.parents)
        if is_real_folder(path):
            if not (under_a_new_file or (staged / name).is_file() or within in result_folders):
                inventory.added.append(name)
        elif name in result_files:
            inventory.replaced.append(name)
        elif under_a_new_file or (staged / name).exists():
            inventory.replaced.append(name)
            inventory.displaced.append(name)
        else:
            inventory.added.append(name)
    return inventory


def _question(manifest: Mapping[str, Any]) -> str:
    """What was asked, apart from how many replications and the order in which keys were written."""
    study = dict(manifest.get("study", {}))
    study["simulation"] = {**study.get("simulation", {}), "replications": None, "precision": None}
    # The order of scenarios does count, as the others are compared with the first.
    scenarios = list(study.get("scenarios", ()))
    tables = sorted(
        (reading["name"], list(reading["files"].values())) for reading in manifest.get("inputs", ())
    )
    asked = [
        manifest["kind"],
        study,
        scenarios,
        manifest.get("options"),
        tables,
        manifest.get("studies"),
    ]
    return json.dumps(asked, sort_keys=True)


def _table_records(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The records of the files that `report` could not make again."""
    records = records_in(manifest)
    return {name: record for name, record in records.items() if name.endswith(TABLE_ENDINGS)}


def supersedes(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    """Whether the new results are the old ones again, or the old ones with more replications."""
    new_tables, old_tables = _table_records(new), _table_records(old)
    try:
        if not is_as_written(old) or _question(new) != _question(old):
            return False
        if new.get("replications", 0) > old.get("replications", 0):
            same_release = new["versions"][PRODUCT] == old["versions"][PRODUCT]
            return same_release and old_tables.keys() <= new_tables.keys()
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        # A user has edited one of the manifests.
        return False
    return all(new_tables.get(name) == record for name, record in old_tables.items())


def _is_as_recorded(path: Path, record: Any) -> bool:
    try:
        return path.is_file() and record_of(path) == record
    except OSError:
        return False


def _changed_files(folder: Path, manifest: Mapping[str, Any], inventory: Inventory) -> list[str]:
    """Those of the replaced files that are not as the program wrote them."""
    records = records_in(manifest)
    changed = []
    for name in inventory.replaced:
        # The manifest has no record of itself, and our own checkpoint holds nobody's work.
        if name in (MANIFEST, CHECKPOINT) and name not in inventory.displaced:
            continue
        if not _is_as_recorded(folder / name, records.get(name)):
            changed.append(name)
    return changed


def loss_of_replacing(
    folder: Path, staged: Path, inventory: Inventory, overwrite: bool
) -> Loss | None:
    """None if nothing of `folder` need be kept when `staged` takes its place."""
    old, new = read_manifest(folder), read_manifest(staged)
    if new is None:
        # These are not results but a study to edit, which replaces files only when told to.
        return None
    if has_damaged_manifest(folder):
        # Nothing tells the user's files from the results, so not even `overwrite` drops any.
        return Loss(
            f"held results with a damaged {MANIFEST}",
            advice="Any files that the new results do not replace are left as they were",
        )
    if old is None:
        return None
    if overwrite:
        if not inventory.displaced:
            return None
        return Loss(
            f"held files of your own with the names of new results ({listed(inventory.displaced)})",
            advice="Give them other names to have them beside the results",
            only_displaced=True,
        )
    if old.get("format_version") == 1:
        return Loss("held the results of an earlier release")
    if changed := _changed_files(folder, old, inventory):
        return Loss(f"held results with changes to {listed(changed)}")
    if not supersedes(new, old):
        return Loss("held other results")
    return None
