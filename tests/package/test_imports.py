"""Which files may import which, besides the order of the folders, which import-linter holds."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = (ROOT / "microsim", ROOT / "kernels" / "microsim_kernels")
MOST_FILES = 20


def modules_in(package):
    """Each file of a package, by its dotted name."""
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
    }


def imported_by(path):
    """Every dotted name that a file might mean, at any depth of its code."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return names


def test_no_files_import_each_other():
    modules = {name: path for package in PACKAGES for name, path in modules_in(package).items()}
    graph = {name: imported_by(path) & modules.keys() for name, path in modules.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def test_no_test_imports_a_test_or_a_benchmark():
    for path in modules_in(ROOT / "tests").values():
        for name in imported_by(path):
            assert not name.startswith("benchmarks") and ".test_" not in name, (path, name)


def test_no_folder_has_too_many_files():
    for root in (*PACKAGES, ROOT / "tests", ROOT / "benchmarks"):
        for folder in {path.parent for path in root.rglob("*.py")}:
            assert len(list(folder.glob("*.py"))) <= MOST_FILES, folder


@pytest.mark.parametrize(
    "folder",
    [path.parent for package in PACKAGES for path in sorted(package.rglob("__init__.py"))],
    ids=lambda folder: folder.relative_to(ROOT).as_posix(),
)
def test_a_folders_docstring_names_what_is_in_it(folder):
    files = [path.stem for path in folder.glob("*.py")]
    folders = [path.parent.name for path in folder.glob("*/__init__.py")]
    docstring = ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))) or ""
    assert [name for name in files + folders if name[0] != "_" and name not in docstring] == []
