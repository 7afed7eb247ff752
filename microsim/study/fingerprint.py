"""What makes two runs the same study: the keys that the user gave, and the bytes of their tables.

Nothing computed goes in, so another processor or library cannot make a study a different one.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import ValidationError

from microsim.keys.spec import MicrosimulationSpec

#: Tells these fingerprints from those of format 1, which were of computed numbers.
PREFIX = "given:"


def _without(value: Any, *keys: str) -> Any:
    if isinstance(value, Mapping):
        return {key: _without(item, *keys) for key, item in value.items() if key not in keys}
    return [_without(item, *keys) for item in value] if isinstance(value, list | tuple) else value


def fingerprint(spec: MicrosimulationSpec, readings: Iterable[Mapping[str, Any]]) -> str:
    """Equal for two studies when each replication of one is that of the other."""
    keys = spec.model_dump(
        mode="json",
        # So that a key added by a later release leaves earlier runs open to extension.
        exclude_defaults=True,
        exclude={
            "study": {"title", "caveats"},
            "simulation": {"replications", "precision", "histories"},
        },
    )
    # A table is known by its content, so that a study may move to another folder or machine.
    tables = {one["name"]: one["built_in"] or [*one["files"].values()] for one in readings}
    text = json.dumps([list(spec.scenarios), _without(keys, "file"), tables], sort_keys=True)
    return PREFIX + hashlib.sha256(text.encode()).hexdigest()


def is_recorded_in(
    manifest: Mapping[str, Any], spec: MicrosimulationSpec, readings: Iterable[Mapping[str, Any]]
) -> bool:
    """Whether a manifest of format 1 is of this study. No shift could name its year there."""
    keys = spec.model_dump(mode="json", by_alias=True, exclude_none=True)
    for scenario in keys["scenarios"].values():
        scenario["life_expectancy_shift"].pop("year", None)
    try:
        then, now = (MicrosimulationSpec.model_validate(one) for one in (manifest["study"], keys))
        return fingerprint(then, manifest["inputs"]) == fingerprint(now, readings)
    except (ValidationError, KeyError, TypeError):
        return False
