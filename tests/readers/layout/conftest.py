import pytest

from tests.helpers.tables.small_sheets import labelled, saved


@pytest.fixture
def path(tmp_path):
    """Where a test saves its table, under a name that says nothing of its kind or content."""
    return tmp_path / "table"


@pytest.fixture
def label(path):
    """Label the numbers of a small sheet, or of a workbook, that is given as text."""

    def call(content, schema, name="table", **keys):
        return labelled(saved(path.with_name(name), content), schema, **keys)

    return call
