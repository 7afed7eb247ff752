"""The names that `import microsim` gives, and what it takes to load them."""

import pkgutil
import subprocess
import sys

import pytest

import microsim
import microsim.cli


@pytest.mark.parametrize("package", [microsim, microsim.cli], ids=lambda package: package.__name__)
def test_no_module_has_a_public_name(package):
    """Importing a module `microsim.report` would put it in the place of the function."""
    modules = {module.name for module in pkgutil.iter_modules(package.__path__)}
    assert modules and not modules & set(package.__all__)


def test_each_public_name_is_the_function_or_class_of_that_name():
    assert [getattr(microsim, name).__name__ for name in microsim.__all__] == microsim.__all__
    assert {*dir(microsim)} == {*microsim.__all__, "__version__"}
    with pytest.raises(AttributeError, match="no attribute 'simulate'"):
        microsim.simulate  # noqa: B018


def test_the_map_in_the_docstring_names_every_folder_and_file():
    names = [module.name for module in pkgutil.iter_modules(microsim.__path__)]
    assert [name for name in names if name not in microsim.__doc__] == []


def modules_loaded_by(*arguments):
    code = (
        "import sys; from microsim.cli import main\n"
        "try: main(sys.argv[1:])\n"
        "finally: print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True)
    return set(output.splitlines()[-1].split())


def test_the_help_loads_nothing_slow():
    assert not modules_loaded_by("--help") & {"numba", "numpy", "pandas", "pydantic", "scipy"}


@pytest.mark.long
def test_check_loads_nothing_that_runs_saves_or_draws():
    unwanted = {
        "microsim.execution.checkpoint",
        "microsim.execution.replications",
        "microsim.methods.dependants",
        "microsim.methods.microsimulation.running",
        "microsim.reports",
        "microsim.results.results",
    }
    assert not modules_loaded_by("check") & unwanted
