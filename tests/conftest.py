import gc
import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import microsim
from microsim.cli.process import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test that is marked `mostly_long`, only every third case stays in the quick suite."""
    seen = Counter()
    for item in items:
        if item.get_closest_marker("mostly_long") and not item.get_closest_marker("long"):
            if seen[item.function] % 3:
                item.add_marker(pytest.mark.long)
            seen[item.function] += 1


def pytest_collection_finish():
    """Keep the garbage collector from going through the libraries and the tests again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def reference():
    """The folder of files published by others; docs/contributing.md lists them."""
    folder = os.environ.get("MICROSIM_REFERENCE_DATA")
    if not folder:
        pytest.skip("MICROSIM_REFERENCE_DATA does not name the folder of outside reference files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def france():
    """The expected projection of the built-in study."""
    return microsim.run(replications=0)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command in this process and in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as leaving:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=leaving.value.code, out=out, err=err)

    return call
