"""Every command and snippet in the manual is run, page by page, in an empty folder."""

import inspect
import logging
import re
import shlex
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

import microsim
from scripts import python_reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\[([^\]]*)\]\((?!https?:)([^)#]*)#?([^)]*)\)")
#: These set the project up or measure it. `.ci/run` and test_installation.py stand for them.
SET_UP = ("make ", "python3 -m venv", ". .venv", "pip install", "pytest", "python -m benchmarks")


@pytest.fixture(autouse=True)
def slurm(monkeypatch):
    """A local cluster in the place of SLURM's."""

    def cluster(**_):
        distributed = pytest.importorskip("distributed")
        local = distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        )
        scale = local.scale
        local.scale = lambda workers=1, jobs=None: scale(workers)
        return local

    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=cluster))


@pytest.mark.long
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_the_page_runs(page, cli, request, monkeypatch):
    # Charts are still laid out; turning hundreds of them into images is test_browser.py's job.
    monkeypatch.setattr("microsim.reports.drawing.image", lambda figure, kind: b"")
    text, namespace = page.read_text("utf-8"), {}
    Path("configs").symlink_to(ROOT / "configs")
    if "downloads/" in text:
        Path("downloads").symlink_to(request.getfixturevalue("reference"))
    for language, name, code in BLOCK.findall(text):
        if name:
            with Path(name.lstrip("+")).open(
                "a" if name[0] == "+" else "w", encoding="utf-8"
            ) as file:
                file.write(code)
        elif language == "python":
            exec(code, namespace)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if not line.startswith(SET_UP):
                    program, *arguments = shlex.split(line, comments=True)
                    done = cli(*arguments)
                    assert (program, done.status) == ("microsim", 0), (line, done.err)
        elif language == "output":
            assert code.strip() in done.out
        else:
            assert language == "text", "a file's block must have a name, so that it is used"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for label, target, heading in LINK.findall(page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert heading in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in titles
            ]
        if path.suffix == ".py" and (name := re.fullmatch(r"`(?:\w+\.)?(\w+)`", label)):
            assert re.search(rf"(def|class) {name[1]}\b", path.read_text("utf-8")), label
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_the_python_reference_is_that_of_the_docstrings():
    assert python_reference.PAGE.read_text("utf-8") == python_reference.page()


@pytest.mark.parametrize("name", [name for name in microsim.__all__ if name.islower()])
def test_a_public_function_describes_each_argument_and_has_an_example(name):
    function = getattr(microsim, name)
    described, example = inspect.getdoc(function).split("Args:")[1].split("Example:")
    assert {*inspect.signature(function).parameters} <= {*re.findall(r"\w+", described)}
    compile(textwrap.dedent(example), name, "exec")
