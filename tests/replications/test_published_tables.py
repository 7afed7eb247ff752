"""Each replication gives the table that the manual prints."""

import pytest

import microsim
from scripts import replication_tables


@pytest.mark.parametrize(
    "paper",
    [*(pytest.param(slow, marks=pytest.mark.long) for slow in ("france", "belgium")), "spain"],
)
def test_the_manual_has_the_replications_own_output(paper):
    printed = replication_tables.tables({paper: microsim.replicate(paper)})
    assert printed in replication_tables.PAGE.read_text("utf-8")
