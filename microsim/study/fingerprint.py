"""What makes two runs the same study: the keys that the user gave, and the bytes of their tables.

Nothing computed goes in, so another processor or library cannot make a study a different one.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from microsim.keys.specs.microsimulation import MicrosimulationSpec

#: Tells these fingerprints from those of format 1, which were of computed numbers.
PREFIX = "given:"


def _without_paths(keys: Any) -> Any:
    """The keys with every `file` left out, at any depth."""
    if isinstance(keys, Mapping):
        return {key: _without_paths(value) for key, value in keys.items() if key != "file"}
    if isinstance(keys, list | tuple):
        return [_without_paths(value) for value in keys]
    return keys


def fingerprint(spec: MicrosimulationSpec, readings: Iterable[Mapping[str, Any]]) -> str:
    """Equal for two studies when each replication of one is that of the other.

    The order of the scenarios and of any list counts. That of other keys does not, so the amounts
    of two such studies may be in different orders.
    """
    keys = spec.model_dump(
        mode="json",
        # So that a key added by a later release leaves earlier runs open to extension.
        exclude_defaults=True,
        exclude={
            "study": {"title", "caveats"},
            "simulation": {"replications", "precision", "histories"},
        },
    )
    return digest(list(spec.scenarios), keys, readings=readings)


def digest(*keys: Any, readings: Iterable[Mapping[str, Any]]) -> str:
    """A hash of some keys as JSON has them, and of the tables that were read for them."""
    # A table is known by its content, so that a study may move to another folder or machine.
    tables = {}
    for reading in readings:
        hashes = list(reading["files"].values())
        tables[reading["name"]] = reading["built_in"] or hashes
    text = json.dumps([*_without_paths(keys), tables], sort_keys=True)
    return PREFIX + hashlib.sha256(text.encode()).hexdigest()


def is_recorded_in(
    manifest: Mapping[str, Any], spec: MicrosimulationSpec, readings: Iterable[Mapping[str, Any]]
) -> bool:
    """Whether a manifest of format 1 is of this study."""
    keys = spec.model_dump(mode="json", by_alias=True, exclude_none=True)
    # In format 1, a shift in life expectancy could not name its year.
    for scenario in keys["scenarios"].values():
        scenario["life_expectancy_shift"].pop("year", None)
    try:
        # Both go through the same dump and validation, so that they state the same keys.
        recorded = MicrosimulationSpec.model_validate(manifest["study"])
        current = MicrosimulationSpec.model_validate(keys)
        return fingerprint(recorded, manifest["inputs"]) == fingerprint(current, readings)
    except (ValidationError, KeyError, TypeError):
        return False
