"""A paper's figures and tables beside their counterparts."""

import pandas as pd

from microsim.reports.page import Chart, Manifest, Page, Tables


def page(tables: Tables, manifest: Manifest) -> Page:
    table = tables["comparison"]
    counts = table["verdict"].value_counts()
    answer = [
        f"Of {len(table)} published values, {counts.get('reproduced', 0)} are reproduced and "
        f"{counts.get('differing', 0)} differ. The other {counts.get('input', 0)} are inputs, or "
        "rest on assumed ones, and so are no evidence."
    ]
    headline = pd.DataFrame({"Item": table["source"] + ": " + table["item"]})
    for name, sign in (("published", ""), ("ours", ""), ("difference", "+")):
        headline[name.title()] = [
            f"{value:{sign}z,.{decimals}f}"
            for value, decimals in zip(table[name], table["decimals"], strict=True)
        ]
    headline["Verdict"] = table["verdict"]

    def charts() -> list[Chart]:
        figures = []
        for at, (_, data) in enumerate(tables["figures"].groupby("title", sort=False), 1):
            first = data.iloc[0]
            figures.append(
                Chart(
                    f"figure-{at:02}",
                    "Counterparts of the paper's figures",
                    first["title"],
                    data[["x", "series", "y"]],
                    first["x_label"],
                    first["y_label"],
                    first["kind"],
                    ordered=first["kind"] == "stack",
                    reference=100 if "= 100" in first["y_label"] else None,
                )
            )
        return figures

    more = (
        {"How far each reading of the paper moves the results": tables["readings"].round(2)}
        if "readings" in tables
        else {}
    )
    return Page(
        manifest["title"],
        answer,
        "Published values and ours",
        headline,
        f"{answer[0]} {manifest['rule']}",
        make_charts=charts,
        more=more,
    )
