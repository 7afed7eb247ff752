import pytest


@pytest.fixture
def path(tmp_path):
    """Where a test saves its table, under a name that says nothing of its kind or content."""
    return tmp_path / "table"
