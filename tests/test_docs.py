"""Every command and snippet in the manual is run, page by page, in an empty folder."""

import logging
import re
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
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


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_the_page_runs(page, cli, request, monkeypatch):
    # Charts are still laid out; turning hundreds of them into images is test_report.py's job.
    monkeypatch.setattr("microsim.outputs.drawing.image", lambda figure, kind: b"")
    text, namespace = page.read_text("utf-8"), {}
    Path("configs").symlink_to(ROOT / "configs")
    if "downloads/" in text:
        Path("downloads").symlink_to(request.getfixturevalue("reference"))
    for language, name, code in BLOCK.findall(text):
        if name:
            Path(name).write_text(code, "utf-8")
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
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
