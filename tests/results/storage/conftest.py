"""The three kinds of folder that results are saved in."""

import os

import pytest

from microsim.results.storage import replacing
from tests.helpers.saving import without_images


@pytest.fixture(
    params=[
        "swapped",
        pytest.param("renamed", marks=pytest.mark.long),
        pytest.param("mounted", marks=pytest.mark.long),
    ]
)
def out(request, tmp_path, monkeypatch):
    """An empty folder: an ordinary one, one on a disk that cannot swap, or a mount point."""
    folder = tmp_path / "out"
    folder.mkdir()
    without_images(monkeypatch)
    if request.param == "renamed":
        monkeypatch.setattr(replacing, "exchange", lambda *_: False)
    if request.param == "mounted":
        monkeypatch.setattr(os.path, "ismount", lambda path: path == folder)
    yield folder
    assert not list(tmp_path.rglob(".*"))
    assert request.param != "mounted" or list(tmp_path.iterdir()) == [folder]
