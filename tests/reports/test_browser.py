"""The page, in a real browser."""

import html
import io
import re
import shutil

import numpy as np
import pytest
from matplotlib.image import imread

import microsim
from microsim.reports.drawing import image
from tests.helpers.studies import toy

NAMES = {"s0": "<b>x</b>", "s1": "_$1 =1+1$", "s2": "../x"}


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("there is no Chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


def awkward():
    scenarios = {"<script>alert(1)</script>": {}, "x" * 100: {"stay_autonomous": 1.1}}
    outline = {"states": list(NAMES.values()), "disabled": "../x", "title": "</title><i>T</i>"}
    study = toy(study=outline, scenarios=scenarios, costs={"per_state": {"../x": 9}})
    for name in ("prevalence", "transitions"):
        study["inputs"][name] = study["inputs"][name].replace(NAMES)
    return study


@pytest.mark.parametrize(
    ("make", "figures"),
    [
        pytest.param(lambda: microsim.run(replications=5), 12, marks=pytest.mark.long),
        pytest.param(lambda: microsim.run("belgium"), 14, marks=pytest.mark.long),
        (lambda: microsim.run("spain"), 5),
        pytest.param(lambda: microsim.run(awkward(), replications=3), 14, marks=pytest.mark.long),
    ],
    ids=["france", "belgium", "spain", "awkward names"],
)
def test_every_figure_is_drawn_on_a_phone_with_no_error_and_no_request(
    make, figures, browser, tmp_path
):
    results = make()
    results.save(tmp_path / "out", report=False)
    file = microsim.report(tmp_path / "out")
    assert len(list((tmp_path / "out" / "figures").iterdir())) == 2 * figures

    page, events = browser.new_page(viewport={"width": 360, "height": 740}, offline=True), []
    for event in ("console", "pageerror", "dialog", "request"):
        page.on(event, lambda item: events.append(getattr(item, "url", item)))
    page.goto(file.as_uri())
    assert [event for event in events if not str(event).startswith("data:")] == [file.as_uri()]

    assert page.locator("figure img").count() == page.locator("figure table").count() == figures
    for picture in page.locator("figure img").all():
        pixels = imread(io.BytesIO(picture.screenshot()))[..., :3]
        assert (np.ptp(pixels, axis=-1) > 0.15).mean() > 0.002, picture.get_attribute("alt")
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("script, i").count() == 0
    assert all(
        name in page.inner_text("main") for name in results.manifest["study"].get("scenarios", ())
    )


def test_names_in_any_script_stay_text_in_the_figures(tmp_path):
    names = ["基準", "予防 <b>", "وقاية"]
    run = microsim.run(toy(years=(2020, 2021), scenarios={name: {} for name in names}))
    figure = image(run.plot("scenarios"), "svg").decode()
    assert all(html.escape(name) in figure for name in names)


def test_the_first_screen_has_the_answer_its_band_and_the_warnings(tmp_path, monkeypatch):
    monkeypatch.setattr("microsim.reports.drawing.image", lambda figure, kind: b"")
    short = {"study.first_year": 2026, "study.last_year": 2040}
    microsim.run("france-apa", replications=5, persons=5000, overrides=short, out=tmp_path / "out")
    first = (
        (tmp_path / "out" / "report.html").read_text("utf-8").split("<main>")[1].split("<h2>")[0]
    )
    for words in (
        "The 95% interval for 2040",
        "is taken for 2026",
        "too few",
        "do not cover",
        "is an assumption and not a forecast",
    ):
        assert words in first
    assert not re.search(r"[α-ω]|\w_\w|\.csv|--\w", first)
