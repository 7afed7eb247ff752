"""Results in memory and on disk."""

import os
import tempfile
import textwrap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.results.long_tables import LongTable, Tables
from microsim.results.storage.folder import staged_folder
from microsim.results.storage.loading import EDITED, open_folder
from microsim.results.storage.manifest import HISTORIES, WORKBOOK, write_manifest
from microsim.results.storage.saved_files import reading, save_table
from microsim.results.storage.table_files import with_plain_labels, write_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from microsim.reports.page import Page

#: Tables whose names start like these are long, and are saved as Parquet.
_LONG = ("replications_", "stocks_by_age", "matrices", "transition_errors")


def is_long(table: str) -> bool:
    return table.startswith(_LONG) and not table.startswith("stocks_by_age_group")


class Results:
    """The tables that a command made, each a DataFrame and an attribute: `results.stocks`.

    `tables` has them all by name, `warnings` lists what to beware of, and `manifest` says how they
    were made. `run(results.manifest["study"])` makes them again, if the inputs were files. In a
    notebook, results show their own summary.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame | LongTable],
        manifest: Mapping[str, Any],
        attachments: Mapping[str, Callable[[Path], object]] | None = None,
    ) -> None:
        held = {
            name: table
            if is_long(name) or isinstance(table, LongTable)
            else with_plain_labels(table)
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
            with reading(Path(HISTORIES)):
                return pd.read_parquet(Path(folder, HISTORIES))

    @contextmanager
    def _page(self) -> Iterator["Page"]:
        """Failing to show results is a fault of this program, unless their files may be edited."""
        from microsim.reports.pages import page_of

        try:
            yield page_of(self.tables, self.manifest)
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:
            edited = any(EDITED in str(warning) for warning in self.warnings)
            if not edited and self.manifest["format_version"] > 1:
                raise
            raise InputError(
                "these results cannot be shown, as their files lack something that this program "
                "wrote in them. Restore them from a copy, or run again"
            ) from error

    @overload
    def plot(self) -> "dict[str, Figure]": ...
    @overload
    def plot(self, name: str) -> "Figure": ...
    def plot(self, name: str | None = None) -> "Figure | dict[str, Figure]":
        """The report's figures, as Matplotlib figures.

        Args:
            name: One figure's name. Without it, a dict of them all by name.

        Example:
            results.plot("stocks").savefig("stocks.pdf")
        """
        from microsim.reports.drawing import draw

        with self._page() as page:
            charts = {chart.name: chart for chart in page.charts}
            if name is None:
                return {name: draw(chart) for name, chart in charts.items()}
            if name not in charts:
                raise InputError(f"there is no figure {name!r}. {suggest(name, charts)}")
            return draw(charts[name])

    def __repr__(self) -> str:
        with self._page() as page:
            cells = page.headline.astype(str)
            width = max(map(len, [cells.columns[0], *cells.iloc[:, 0]]))
            names = [cells.columns[0].ljust(width), *cells.columns[1:]]
            cells.iloc[:, 0] = cells.iloc[:, 0].str.ljust(width)
            heading, footnote = (
                textwrap.fill(text, 80) for text in (page.headline_title, page.footnote)
            )
            table = cells.to_string(index=False, header=names)
            answer = "".join(f"{textwrap.fill(text, 80)}\n\n" for text in page.answer[:1])
        return f"{page.title}\n\n{answer}{heading}\n\n{table}\n\n{footnote}".rstrip()

    def _repr_html_(self) -> str:
        from microsim.reports.html import summary_html

        with self._page() as page:
            return summary_html(page)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        excel: bool = False,
        overwrite: bool = False,
    ) -> None:
        """Write the result files, whole or not at all.

        Args:
            folder: A new folder, or one of earlier results. If those are of another study, or
                were edited, they are kept as `FOLDER.previous`.
            report: Whether to write `report.html` and its figures.
            excel: Whether to write the tables as `results.xlsx` too.
            overwrite: Keep nothing of the earlier results but the files that you added.

        Example:
            results.save("out", excel=True)
        """
        with staged_folder(Path(folder), self.manifest["kind"], overwrite) as staged:
            held = self.tables.data if isinstance(self.tables, Tables) else self.tables
            short = {
                name: table
                for name, table in held.items()
                if not (is_long(name) or isinstance(table, LongTable))
            }
            formats = {
                name: save_table(table, staged / f"{name}.{'csv' if name in short else 'parquet'}")
                for name, table in held.items()
            }
            for name, write in self._attachments.items():
                write(staged / name)
            if report:
                from microsim.reports.html import write_report

                with self._page() as page:
                    write_report(page, self.manifest, staged)
            if excel:
                write_workbook(short, staged / WORKBOOK)
            write_manifest(self.manifest | {"tables": formats}, staged)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open saved results. A file that is cut short is refused, and an edited one gets a warning.

    Args:
        folder: Where a command, or `Results.save`, wrote them. A very long table is read from
            there only when it is first used.

    Example:
        microsim.load("results").stocks
    """
    return Results(*open_folder(Path(folder)))
