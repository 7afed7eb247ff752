"""report.html: one page that needs no script and no other file."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from microsim.reports.chart_tables import numbers_behind
from microsim.reports.page import Chart, Manifest, Page

#: After a digit, a full stop ends a sentence only if a capital follows it.
_END_OF_SENTENCE = re.compile(r"(?<!\d)\. |(?<=\d)\. (?=[A-Z])")


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("microsim.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _as_stated(value: Any) -> str:
    """A key's value, much as a study file has it."""
    if isinstance(value, dict):
        return f"{{ {_keys_as_stated(value)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_stated, value))}]"
    return str(value)


def _keys_as_stated(keys: dict[str, Any]) -> str:
    stated = {key: value for key, value in keys.items() if value not in (None, [])}
    return ", ".join(f"{key} = {_as_stated(value)}" for key, value in stated.items())


def _assumptions(manifest: Manifest) -> dict[str, str]:
    """The keys of each scenario, and then of the study's other sections, as a line of text each."""
    study = manifest.get("study", {})
    parts = {f"Scenario {name}": keys for name, keys in study.get("scenarios", {}).items()}
    for section in ("alignment", "costs", "amounts", "appraisal", "dependants", "simulation"):
        if study.get(section):
            parts[section.title()] = study[section]
    if "trend" in study and ("trend" in manifest or "trends_by_state" in manifest):
        parts["Trend"] = study["trend"]
    if "options" in manifest:
        parts["Options"] = manifest["options"]
    return {name: _keys_as_stated(keys) for name, keys in parts.items()}


def _cautions(manifest: Manifest) -> list[str]:
    """Each warning's first sentence. Its cure, which names keys, is for the end of the page."""
    return [_END_OF_SENTENCE.split(warning)[0] for warning in manifest["warnings"]]


def _write_figure(chart: Chart, folder: Path) -> dict[str, Any]:
    """Write a chart as SVG and PNG, and return what the page shows of it."""
    # Matplotlib is slow to import, and a page that is only printed needs none of it.
    from microsim.reports.drawing import draw, image

    figure = draw(chart)
    images = {kind: image(figure, kind) for kind in ("png", "svg")}
    folder.mkdir(exist_ok=True)
    for kind, content in images.items():
        (folder / f"{chart.name}.{kind}").write_bytes(content)
    svg = base64.b64encode(images["svg"]).decode()
    return {"chart": chart, "svg": svg, "table": numbers_behind(chart)}


def write_report(page: Page, manifest: Manifest, folder: Path) -> None:
    """Write the page, and its figures under `figures/` as SVG and PNG."""
    sections: dict[str, list[dict[str, Any]]] = {}
    for chart in page.charts:
        sections.setdefault(chart.section, []).append(_write_figure(chart, folder / "figures"))
    # A section may have tables and no figure.
    for name, tables in page.beside.items():
        if tables:
            sections.setdefault(name, [])
    template = _templates().get_template("report.html")
    html = template.render(
        page=page,
        manifest=manifest,
        sections=sections,
        assumptions=_assumptions(manifest),
        cautions=_cautions(manifest),
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def summary_html(page: Page) -> str:
    return _templates().get_template("summary.html").render(page=page)
