"""What keeps a command quick to start, and that none of it changes a number."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from microsim.demography.monotone_cubic import monotone_cubic
from microsim.model.sullivan import expected_years
from microsim.study.built_in import france


@pytest.mark.parametrize("knots", [2, 3, 4, 12])
def test_the_monotone_cubic_is_scipys(knots):
    random = np.random.default_rng(knots)
    at = random.integers(1, 9, knots).cumsum()
    # Small whole numbers bring level stretches, turns and steep ends.
    values = random.integers(-3, 4, (knots, 50, 4)) ** 3 * random.random(4)
    points, curve = np.arange(at[0], at[-1] + 0.5, 0.5), PchipInterpolator(at, values)
    found = monotone_cubic(at, values, points)
    np.testing.assert_allclose(found, [curve(points), curve(points, 1)], rtol=0, atol=1e-13)


@pytest.mark.parametrize(("sex", "healthy_share_of_life"), [(0, 0.74), (1, 0.89)])
def test_frances_prevalence_meets_the_published_figures(sex, healthy_share_of_life):
    population, q = (values[sex] for values in france.first_year())
    shares = france.prevalence()["share"].to_numpy().reshape(2, -1, 4)[sex, : len(q)]
    ratios = expected_years(q, shares[:, :2].sum(axis=1)) / expected_years(q)
    assert ratios[65 - 60] == pytest.approx(healthy_share_of_life, abs=1e-11)
    medium, high = (population @ shares)[2:]
    assert high / (medium + high) == pytest.approx(5.18 / 13.37, abs=1e-11)


LOADED = """
import json, sys
from microsim.cli import main
try:
    main(["check"])
finally:
    print(json.dumps(list(sys.modules)))
"""


@pytest.mark.long
def test_only_a_first_check_compiles_and_later_ones_load_nothing_slow(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", LOADED], env=environment, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert first.returncode == second.returncode == 0, first.stderr
    assert first.stderr.count("note: compiling") == 1 and "done once" in first.stderr
    assert "compiling" not in second.stderr
    slow = {"matplotlib", "statsmodels", "patsy", "formulaic", "jinja2", "dask"}
    slow |= {f"scipy.{name}" for name in ("stats", "optimize", "interpolate", "special", "linalg")}
    assert not slow & {*json.loads(second.stdout.splitlines()[-1])}
