"""Results in memory and on disk."""

import json
import os
import platform
import shutil
import tempfile
import textwrap
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.outputs.folder import MANIFEST, PRODUCT, files_in, read_manifest, staged_folder
from microsim.outputs.long_tables import LongTable, Tables
from microsim.outputs.table_files import (
    column_types,
    read_csv,
    with_plain_labels,
    write_csv,
    write_workbook,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from microsim.outputs.pages.page import Page

FORMAT_VERSION = 1
HISTORIES = "histories.parquet"
CHECKPOINT = "checkpoint.sqlite"
WORKBOOK = "results.xlsx"
#: Tables whose names start like these are long, and are saved as Parquet.
_LONG = ("replications_", "stocks_by_age", "matrices", "transition_errors")


def is_long(table: str) -> bool:
    return table.startswith(_LONG)


def new_manifest(kind: str, warnings: Iterable[str] = (), **facts: Any) -> dict[str, Any]:
    """The manifest of results that the command `kind` has just made."""
    packages = (PRODUCT, "numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    manifest = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in packages},
        "warnings": list(warnings),
        **facts,
    }
    as_saved: dict[str, Any] = json.loads(json.dumps(manifest))
    return as_saved


class Results:
    """The tables that a command made, each a DataFrame and an attribute: `results.stocks`.

    `tables` has them all by name, and `manifest` says how they were made.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame | LongTable],
        manifest: Mapping[str, Any],
        attachments: Mapping[str, Callable[[Path], object]] | None = None,
    ) -> None:
        held = {
            name: table if is_long(name) else with_plain_labels(table)
            for name, table in tables.items()
        }
        waiting = any(isinstance(table, LongTable) for table in held.values())
        self.tables: MutableMapping[str, pd.DataFrame] = Tables(held) if waiting else held
        self.manifest = dict(manifest)
        # Files that are too large to hold as tables, each as the function that writes it.
        self._attachments = dict(attachments or {})

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = vars(self).get("tables", {})
        if name not in tables:
            raise AttributeError(f"these results have no {name!r}; they have {listed(tables, 30)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    @property
    def warnings(self) -> list[str]:
        return list(self.manifest["warnings"])

    @property
    def histories(self) -> pd.DataFrame:
        """The life histories that were asked for, read whole into memory."""
        if HISTORIES not in self._attachments:
            raise AttributeError("histories")
        with tempfile.TemporaryDirectory() as folder:
            self._attachments[HISTORIES](Path(folder, HISTORIES))
            return pd.read_parquet(Path(folder, HISTORIES))

    def _page(self) -> "Page":
        from microsim.outputs.pages import page_of

        return page_of(self.tables, self.manifest)

    @overload
    def plot(self) -> "dict[str, Figure]": ...
    @overload
    def plot(self, name: str) -> "Figure": ...
    def plot(self, name: str | None = None) -> "Figure | dict[str, Figure]":
        """One of the report's figures, or all of them by name, as Matplotlib figures."""
        from microsim.outputs.drawing import draw

        charts = {chart.name: chart for chart in self._page().charts}
        if name is None:
            return {name: draw(chart) for name, chart in charts.items()}
        if name not in charts:
            raise InputError(f"there is no figure {name!r}. {suggest(name, charts)}")
        return draw(charts[name])

    def __repr__(self) -> str:
        page = self._page()
        cells = page.headline.astype(str)
        width = max(map(len, [cells.columns[0], *cells.iloc[:, 0]]))
        names = [cells.columns[0].ljust(width), *cells.columns[1:]]
        cells.iloc[:, 0] = cells.iloc[:, 0].str.ljust(width)
        heading, footnote = (
            textwrap.fill(text, 80) for text in (page.headline_title, page.footnote)
        )
        table = cells.to_string(index=False, header=names)
        return f"{page.title}\n{heading}\n\n{table}\n\n{footnote}".rstrip()

    def _repr_html_(self) -> str:
        from microsim.outputs.report import summary_html

        return summary_html(self._page())

    def save(
        self, folder: str | os.PathLike[str], *, report: bool = True, excel: bool = False
    ) -> None:
        """Write the result files, whole or not at all, to a new folder or over earlier results."""
        with staged_folder(Path(folder), self.manifest["kind"]) as staged:
            formats = {}
            held = self.tables.data if isinstance(self.tables, Tables) else self.tables
            for name, table in held.items():
                if is_long(name):
                    long = (
                        table if isinstance(table, LongTable) else LongTable(partial(iter, [table]))
                    )
                    rows = long.write(staged / f"{name}.parquet")
                    formats[name] = {"format": "parquet", "rows": rows}
                else:
                    write_csv(table, staged / f"{name}.csv")
                    formats[name] = {
                        "format": "csv",
                        "rows": len(table),
                        "columns": column_types(table),
                    }
            for name, write in self._attachments.items():
                write(staged / name)
            if report:
                from microsim.outputs.report import write_report

                write_report(self._page(), self.manifest, staged)
            if excel:
                short = {name: table for name, table in held.items() if not is_long(name)}
                write_workbook(short, staged / WORKBOOK)
            manifest = self.manifest | {"tables": formats, "files": files_in(staged)}
            text = json.dumps(manifest, indent=1, ensure_ascii=False)
            (staged / MANIFEST).write_text(text + "\n", encoding="utf-8")


def _copy_of(source: Path, stamp: tuple[int, int], destination: Path) -> None:
    if not source.exists() or (source.stat().st_size, source.stat().st_mtime_ns) != stamp:
        raise InputError(f"{source}: has changed since these results were loaded. Load them again")
    shutil.copy2(source, destination)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open saved results."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest is None:
        raise InputError(f"{folder}: has no {MANIFEST} of this program. Give a folder of results")
    if manifest.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder}: has format {manifest.get('format_version')!r}, and this release reads "
            f"format {FORMAT_VERSION}. Upgrade {PRODUCT}"
        )
    tables, attachments, path = {}, {}, folder / MANIFEST
    try:
        for name, saved in manifest.pop("tables").items():
            if not name.isidentifier():
                raise ValueError(f"{name!r} is not the name of a table")
            if saved["format"] == "csv":
                tables[name] = read_csv(path := folder / f"{name}.csv", saved["columns"])
            else:
                tables[name] = pd.read_parquet(path := folder / f"{name}.parquet")
            if len(tables[name]) != saved["rows"]:
                raise ValueError(f"it has {len(tables[name]):,} rows of {saved['rows']:,}")
        for name in {HISTORIES, CHECKPOINT} & {*manifest.pop("files")}:
            # The checkpoint only serves to extend a run, so it may be deleted to save space.
            if name == HISTORIES or (folder / name).exists():
                status = (path := (folder / name).absolute()).stat()
                attachments[name] = partial(_copy_of, path, (status.st_size, status.st_mtime_ns))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: is missing or damaged ({error}). Restore it, or run again"
        ) from error
    return Results(tables, manifest, attachments)
