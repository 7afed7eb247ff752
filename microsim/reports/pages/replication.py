"""A paper's figures and tables beside their counterparts."""

from collections.abc import Iterator

import pandas as pd

from microsim.reports.page import Chart, Manifest, Page, Tables


def _headline(comparison: pd.DataFrame) -> pd.DataFrame:
    def written(column: str, sign: str = "") -> list[str]:
        """With the paper's own decimals. The "z" keeps a minus from standing before a zero."""
        values = zip(comparison[column], comparison["decimals"], strict=True)
        return [f"{value:{sign}z,.{decimals}f}" for value, decimals in values]

    return pd.DataFrame(
        {
            "Item": comparison["source"] + ": " + comparison["item"],
            "Published": written("published"),
            "Ours": written("ours"),
            "Difference": written("difference", sign="+"),
            "Verdict": comparison["verdict"],
        }
    )


def _charts(figures: pd.DataFrame) -> Iterator[Chart]:
    for number, (title, points) in enumerate(figures.groupby("title", sort=False), 1):
        first = points.iloc[0]
        is_index = "= 100" in first["y_label"]
        yield Chart(
            name=f"figure-{number:02}",
            section="Counterparts of the paper's figures",
            title=title,
            data=points[["x", "series", "y"]],
            x_label=first["x_label"],
            y_label=first["y_label"],
            kind=first["kind"],
            ordered=first["kind"] == "stack",
            reference=100 if is_index else None,
        )


def page(tables: Tables, manifest: Manifest) -> Page:
    comparison = tables["comparison"]
    counts = comparison["verdict"].value_counts()
    answer = (
        f"Of {len(comparison)} published values, {counts.get('reproduced', 0)} are reproduced and "
        f"{counts.get('differing', 0)} differ. The other {counts.get('input', 0)} are inputs, or "
        "rest on assumed ones, and so are no evidence."
    )
    more = {}
    if "readings" in tables:
        more["How far each reading of the paper moves the results"] = tables["readings"].round(2)
    return Page(
        title=manifest["title"],
        answer=[answer],
        headline_title="Published values and ours",
        headline=_headline(comparison),
        footnote=f"{answer} {manifest['rule']}",
        make_charts=lambda: _charts(tables["figures"]),
        more=more,
    )
