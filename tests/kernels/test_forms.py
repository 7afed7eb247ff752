"""The forms of the kernel that this processor would not choose, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from microsim_kernels.persons import lanes

CERTAIN_MOVES = (
    "tests/kernels/test_thresholds.py::"
    "test_impossible_moves_have_no_draw_and_certain_ones_have_all[float64]"
)
LIVES = "tests/kernels/test_persons.py::test_lives_match_the_reference_draw_for_draw"
#: The other kernels that index arrays by hand are run once with their bounds checked.
WITH_BOUNDS_CHECKED = [
    "tests/estimation/test_likelihood.py::"
    "test_the_likelihood_and_its_derivatives_match_slow_ones[True]",
    "tests/kernels/test_expected_lifetimes.py::test_lifetimes_are_sums_over_every_life[10]",
]

#: The code for ARM uses nothing that only ARM has, so any processor can run it.
AS_MACHINE = """
import os, platform, sys, numba, pytest
machine = os.environ.get("MACHINE", platform.machine())
platform.machine = lambda: machine
sys.exit(pytest.main())
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "environment",
    [
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_BOUNDSCHECK": "1"},
        pytest.param(
            {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2"},
            marks=pytest.mark.skipif(
                not lanes.AVX512, reason="AVX2 is absent, or what all tests use"
            ),
        ),
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "MACHINE": "arm64"},
    ],
    ids=["portable-with-bounds-checks", "avx2", "portable-as-written-for-arm"],
)
def test_other_processors_give_the_same_lives(environment, tmp_path):
    shapes = ("2", "4") if "MACHINE" in environment else ("2", "4", "9", "17", "64")
    tests = [CERTAIN_MOVES, *(f"{LIVES}[{shape}]" for shape in shapes)]
    if "NUMBA_BOUNDSCHECK" in environment:
        tests += WITH_BOUNDS_CHECKED
    done = subprocess.run(
        [sys.executable, "-c", AS_MACHINE, "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | environment | {"NUMBA_CACHE_DIR": str(tmp_path)},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-3000:]
    assert f"{len(tests)} passed" in done.stdout
