"""The wheel, used from outside the checkout, where nothing can be cached."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import microsim
from scripts import replication_tables

pytestmark = pytest.mark.long
ROOT = Path(__file__).parents[2]
PAPERS = ("france", "belgium", "spain")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A function that runs Python with the installed wheel first on its path."""
    folder = tmp_path_factory.mktemp("wheel")
    source, site = folder / "source", folder / "site"
    shutil.copytree(
        ROOT,
        source,
        ignore=shutil.ignore_patterns(
            ".*", "__pycache__", "*.egg-info", "build", "results*/", "tests"
        ),
    )
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--no-compile", "--target", site, *folder.glob("*.whl")],
        check=True,
    )
    # Files where folders must go stop even root from writing a cache.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (folder / "home").touch()
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("NUMBA_", "XDG_", "MPL"))
    }
    environment = kept | {"PYTHONPATH": str(site), "HOME": str(folder / "home")}

    def python(*arguments, cwd):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python.site = site
    return python


def test_the_wheel_runs_from_an_empty_folder_without_a_cache(installed, tmp_path):
    assert "high-life-expectancy" in installed(
        installed.site / "bin" / "microsim", "run", "--replications", "2", cwd=tmp_path
    )
    assert (tmp_path / "results" / "report.html").exists()
    assert not list(installed.site.rglob("*.nbi"))


def test_the_replications_run_from_the_wheel_and_are_the_docs_tables(installed, tmp_path):
    code = f"""
import microsim, microsim_configs, microsim_kernels
for paper in {PAPERS}:
    microsim.replicate(paper).save(paper, report=paper == "spain")
microsim.classify(microsim.synthesize(20))
print(microsim.__file__, microsim_configs.__file__, microsim_kernels.__file__)
"""
    assert installed("-c", code, cwd=tmp_path).count(str(installed.site)) == 3
    assert (installed.site / "microsim_configs" / "examples" / "pandemic.toml").exists()
    tables = replication_tables.tables({paper: microsim.load(tmp_path / paper) for paper in PAPERS})
    assert replication_tables.PAGE.read_text("utf-8").split(replication_tables.MARK)[1] == tables
