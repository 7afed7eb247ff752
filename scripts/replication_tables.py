"""Rewrite the tables at the end of docs/replication.md from the replications' own output.

python scripts/replication_tables.py
"""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

import microsim
from microsim.reports.pages import page_of

PAGE = Path(__file__).parent.parent / "docs" / "replication.md"
MARK = "<!-- The rest is written by scripts/replication_tables.py. -->\n"


def markdown(table: pd.DataFrame) -> str:
    rule = ["---", *["---:"] * (len(table.columns) - 1)]
    rows = [list(table.columns), rule, *table.astype(str).to_numpy().tolist()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def tables(replications: Mapping[str, microsim.Results]) -> str:
    text = ""
    for paper, results in replications.items():
        page = page_of(results.tables, results.manifest)
        text += f"\n## {paper.title()}\n\n{page.answer[0]}\n\n"
        text += "".join(f"{title}:\n\n{markdown(table)}\n" for title, table in page.more.items())
        text += (
            f"<details><summary>Every value</summary>\n\n{markdown(page.headline)}\n</details>\n"
        )
    return text


if __name__ == "__main__":
    found = {paper: microsim.replicate(paper) for paper in ("france", "belgium", "spain")}
    PAGE.write_text(PAGE.read_text("utf-8").split(MARK)[0] + MARK + tables(found), "utf-8")
