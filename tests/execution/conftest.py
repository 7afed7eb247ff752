"""The results that stopped and shared runs are held to."""

import pytest

import microsim
from tests.helpers.slow_run import OPTIONS


@pytest.fixture(scope="package")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "out"
    microsim.run(**OPTIONS, out=folder, report=False)
    return folder
