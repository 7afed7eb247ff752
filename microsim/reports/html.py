"""report.html: one page that needs no script and no other file."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from microsim.reports.page import OBSERVED, Chart, Manifest, Page


@cache
def _templates() -> Environment:
    return Environment(
        loader=PackageLoader("microsim.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _numbers_behind(chart: Chart) -> pd.DataFrame:
    """A chart's data with a column for each series, and its bands in brackets."""
    data = chart.data
    if chart.kind == "cloud":
        means = data.groupby("series", sort=False, as_index=False)[["x", "y"]].mean()
        columns = {"series": "Mean of", "x": chart.x_label, "y": chart.y_label}
        return means.map(lambda cell: cell if isinstance(cell, str) else f"{cell:,.4g}").rename(
            columns=columns
        )
    if chart.points is not None:
        data = pd.concat([chart.points.assign(series=OBSERVED), data], ignore_index=True)
        data = data.sort_values("x", kind="stable")
    largest = np.nan_to_num(data["y"].abs().max())
    decimals = int(np.clip(3 - np.floor(np.log10(largest or 1)), 0, 5))

    def written(column: str) -> pd.Series:
        return data[column].map(lambda value: "" if pd.isna(value) else f"{value:,.{decimals}f}")

    cells = written("y")
    if "lower" in data:
        cells += (" (" + written("lower") + " to " + written("upper") + ")").where(
            data["lower"] < data["upper"], ""
        )
    if "observed" in data:
        cells += (" (observed " + written("observed") + ")").where(data["observed"].notna(), "")
    names = data["side"] + ", " + data["series"] if "side" in data else data["series"]
    places = data["x"].map(lambda x: f"{x:g}" if isinstance(x, float) else str(x))
    table = cells.set_axis(pd.MultiIndex.from_arrays([places, names])).unstack(fill_value="")
    table = table.loc[places.unique(), names.unique()]
    table.insert(0, chart.x_label, table.index, allow_duplicates=True)
    return table


def _assumptions(manifest: Manifest) -> dict[str, str]:
    """Each scenario's keys, and then the costs, as a line of text."""

    def line(value: Any) -> str:
        if isinstance(value, dict):
            stated = (
                f"{key} = {line(item)}" for key, item in value.items() if item not in (None, [])
            )
            return "{ " + ", ".join(stated) + " }"
        return "[" + ", ".join(map(line, value)) + "]" if isinstance(value, list) else str(value)

    study = manifest.get("study", {})
    parts = {f"Scenario {name}": keys for name, keys in study.get("scenarios", {}).items()}
    parts |= {
        key.title(): study[key]
        for key in ("alignment", "costs", "amounts", "appraisal", "dependants", "simulation")
        if study.get(key)
    }
    parts |= {"Options": manifest["options"]} if "options" in manifest else {}
    return {name: line(keys)[2:-2] for name, keys in parts.items()}


def _cautions(manifest: Manifest) -> list[str]:
    """What each warning is of. Its cure, which names keys and files, is for the end of the page."""
    return [re.split(r"(?<!\d)\. |(?<=\d)\. (?=[A-Z])", text)[0] for text in manifest["warnings"]]


def write_report(page: Page, manifest: Manifest, folder: Path) -> None:
    """Write the page, and its figures under `figures/` as SVG and PNG."""
    from microsim.reports.drawing import draw, image

    sections: dict[str, list[dict[str, Any]]] = {}
    for chart in page.charts:
        figure = draw(chart)
        images = {kind: image(figure, kind) for kind in ("png", "svg")}
        (folder / "figures").mkdir(exist_ok=True)
        for kind, content in images.items():
            (folder / "figures" / f"{chart.name}.{kind}").write_bytes(content)
        sections.setdefault(chart.section, []).append(
            {
                "chart": chart,
                "svg": base64.b64encode(images["svg"]).decode(),
                "table": _numbers_behind(chart),
            }
        )
    sections |= {
        name: [] for name, tables in page.beside.items() if tables and name not in sections
    }
    html = (
        _templates()
        .get_template("report.html")
        .render(
            page=page,
            manifest=manifest,
            sections=sections,
            assumptions=_assumptions(manifest),
            cautions=_cautions(manifest),
        )
    )
    (folder / "report.html").write_text(html, encoding="utf-8")


def summary_html(page: Page) -> str:
    return _templates().get_template("summary.html").render(page=page)
