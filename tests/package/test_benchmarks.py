"""The benchmarks share some of the tests' helpers, and are installed without the tests' tools."""

import subprocess
import sys
from pathlib import Path

import pytest

WITHOUT_TEST_TOOLS = """
import runpy, sys
sys.modules.update(pytest=None, hypothesis=None)
runpy.run_module("benchmarks", run_name="__main__")
"""


@pytest.mark.long
def test_the_benchmarks_start_without_pytest():
    line = [sys.executable, "-c", WITHOUT_TEST_TOOLS, "--help"]
    done = subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert "--against" in done.stdout, done.stderr
