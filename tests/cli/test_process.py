"""The command under `ulimit`, where libraries may fail to load."""

import os

import pytest

from microsim.cli import process


@pytest.mark.parametrize("is_limited", [False, True])
def test_arrow_reserves_no_room_under_a_limit(is_limited, monkeypatch):
    monkeypatch.setattr(process, "has_ulimit", lambda: is_limited)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr("sys.warnoptions", ["default"])
    process._set_up_own_process()
    assert os.environ == ({"ARROW_DEFAULT_MEMORY_POOL": "system"} if is_limited else {})


def test_a_library_that_does_not_fit_is_no_fault_of_the_program(cli, monkeypatch):
    def fail(*_, **__):
        raise ImportError("failed to map segment from shared object")

    monkeypatch.setattr(process, "has_ulimit", lambda: True)
    monkeypatch.setattr(process, "app", fail)
    done = cli("check")
    assert done.status == 1 and "`ulimit` allows" in done.err
