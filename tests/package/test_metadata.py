"""What the package says of itself, to installers and to those who cite it."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from scripts.oldest_versions import oldest_versions

ROOT = Path(__file__).parents[2]
PYPROJECT = (ROOT / "pyproject.toml").read_text("utf-8")
VERSION = tomllib.loads(PYPROJECT)["project"]["version"]


def test_the_citation_and_the_page_on_upgrading_are_of_this_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    upgrading = (ROOT / "docs" / "upgrading.md").read_text("utf-8")
    assert re.search(r"^## To ([\d.]+)", upgrading, re.MULTILINE)[1] == VERSION


def test_the_version_is_past_that_of_every_saved_release():
    def numbers(version):
        return [int(part) for part in version.split(".")]

    manifests = [
        json.loads(path.read_bytes()) for path in ROOT.glob("tests/saved/*/*/manifest.json")
    ]
    saved = [numbers(manifest["versions"]["disability-microsim"]) for manifest in manifests]
    assert max(saved) < numbers(VERSION)


def test_every_dependency_has_a_lower_bound_and_no_upper_one():
    pinned = oldest_versions(PYPROJECT)
    assert {"numba", "dask", "rdata"} <= {pin.split("==")[0] for pin in pinned}
    with pytest.raises(ValueError, match="lower bound and no other"):
        oldest_versions(PYPROJECT.replace('"numba>=', '"numba<9,>='))
