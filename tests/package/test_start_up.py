"""What keeps a command quick to start."""

import json
import os
import subprocess
import sys

import pytest

CHECK_AND_LIST_MODULES = """
import json, sys
from microsim.cli import main
try:
    main(["check", *sys.argv[1:]])
finally:
    print(json.dumps(list(sys.modules)))
"""
#: Slow to import, and of no use to `check`. scipy.linalg is slow too, but Numba loads it.
NEVER_NEEDED = {"matplotlib", "statsmodels", "patsy", "formulaic", "jinja2", "dask", "scipy.stats"}
#: SciPy's monotone cubic, and what it loads. Only a table with age groups needs it.
FOR_AGE_GROUPS = {"scipy.interpolate", "scipy.optimize", "scipy.special"}


def check_in_new_process(*arguments, environment=None):
    """What the command said on standard error, and the modules that it had loaded by the end."""
    done = subprocess.run(
        [sys.executable, "-c", CHECK_AND_LIST_MODULES, *arguments],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stderr, set(json.loads(done.stdout.splitlines()[-1]))


def test_the_command_line_starts_without_the_libraries_for_numbers():
    code = "import sys, microsim.cli; print({'numba', 'numpy', 'pandas'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_tables_by_single_age_load_nothing_slow(tmp_path):
    cells = [f"{sex},{age}" for sex in ("female", "male") for age in range(60, 111)]
    population = ["year,sex,age,population", *(f"2015,{cell},1000" for cell in cells)]
    (tmp_path / "population.csv").write_text("\n".join(population))
    (tmp_path / "q.csv").write_text("\n".join(["sex,age,q", *(f"{cell},0.05" for cell in cells)]))
    (tmp_path / "study.toml").write_text(
        "[study]\nlast_year = 2015\n[scenarios.only]\n[inputs]\npopulation = 'population.csv'\n"
        "mortality = 'q.csv'\nmortality_age = 'january'\n"
    )
    _, modules = check_in_new_process(tmp_path)
    assert not modules & (NEVER_NEEDED | FOR_AGE_GROUPS)


@pytest.mark.long
def test_only_a_first_check_compiles_and_later_ones_load_only_what_they_need(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, _ = check_in_new_process(environment=environment)
    second, modules = check_in_new_process(environment=environment)
    assert first.count("note: compiling") == 1 and "done once" in first
    assert "compiling" not in second
    assert not modules & NEVER_NEEDED
