"""`Results`, which every command returns, and `load`, which opens saved ones."""

import os
import tempfile
import textwrap
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from microsim.errors import InputError, listed, suggest
from microsim.results.long_tables import LazyTables, LongTable
from microsim.results.storage.folder import staged_folder
from microsim.results.storage.loading import EDITED, open_folder
from microsim.results.storage.manifest import HISTORIES, WORKBOOK, write_manifest
from microsim.results.storage.saved_files import reading, save_table
from microsim.results.storage.table_files import with_plain_labels
from microsim.results.storage.workbook import write_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from microsim.reports.page import Page

#: Tables whose names start like these are long, and are saved as Parquet.
_LONG = ("replications_", "stocks_by_age", "matrices", "transition_errors", "draws")
#: The width of the text of a summary.
_LINE = 80


def is_long(table: str) -> bool:
    """Whether the table of this name is always saved as Parquet."""
    return table.startswith(_LONG) and not table.startswith("stocks_by_age_group")


def _is_saved_as_csv(name: str, table: pd.DataFrame | LongTable) -> bool:
    return not is_long(name) and not isinstance(table, LongTable)


def _as_text(table: pd.DataFrame) -> str:
    """With its first column on the left, where pandas would put every column on the right."""
    cells = table.astype(str)
    first_heading, *other_headings = cells.columns
    width = max(len(text) for text in [first_heading, *cells.iloc[:, 0]])
    cells.iloc[:, 0] = cells.iloc[:, 0].str.ljust(width)
    return str(cells.to_string(index=False, header=[first_heading.ljust(width), *other_headings]))


def _summary_text(page: "Page") -> str:
    paragraphs = [page.title]
    paragraphs += [textwrap.fill(text, _LINE) for text in page.answer[: page.printed]]
    paragraphs.append(textwrap.fill(page.headline_title, _LINE))
    paragraphs.append(_as_text(page.headline))
    paragraphs.append(textwrap.fill(page.footnote, _LINE))
    return "\n\n".join(paragraphs).rstrip()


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
        # Short tables get the types that they will have when loaded from CSV.
        held = {
            name: with_plain_labels(table) if _is_saved_as_csv(name, table) else table
            for name, table in tables.items()
        }
        some_are_unmade = any(isinstance(table, LongTable) for table in held.values())
        self.tables: MutableMapping[str, pd.DataFrame] = (
            LazyTables(held) if some_are_unmade else held
        )
        self.manifest = dict(manifest)
        # Files that are too large to hold as tables, each as the function that writes it.
        self._attachments = dict(attachments or {})

    def __getattr__(self, name: str) -> pd.DataFrame:
        # While results are being unpickled they have no tables, and `self.tables` would recurse.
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
            # Python then tries `__getattr__`, which says what these results do have.
            raise AttributeError("histories")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, HISTORIES)
            self._attachments[HISTORIES](path)
            with reading(Path(HISTORIES)):
                return pd.read_parquet(path)

    @contextmanager
    def _page(self) -> Iterator["Page"]:
        """What the report says. A failure to show it is blamed on the files if they may be edited.

        Otherwise it is a fault of this program, and is raised as it is.
        """
        from microsim.reports.pages import page_of

        try:
            yield page_of(self.tables, self.manifest)
        except (InputError, OSError, MemoryError):
            raise
        except Exception as error:
            edited = any(EDITED in str(warning) for warning in self.warnings)
            edits_would_show = self.manifest["format_version"] > 1
            if edits_would_show and not edited:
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
            return _summary_text(page)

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
            # Long tables are written piece by piece, and are never made whole.
            held = self.tables.data if isinstance(self.tables, LazyTables) else self.tables
            short_tables = {}
            descriptions = {}
            for name, table in held.items():
                if _is_saved_as_csv(name, table):
                    short_tables[name] = table
                    descriptions[name] = save_table(table, staged / f"{name}.csv")
                else:
                    descriptions[name] = save_table(table, staged / f"{name}.parquet")
            for name, write in self._attachments.items():
                write(staged / name)
            if report:
                from microsim.reports.html import write_report

                with self._page() as page:
                    write_report(page, self.manifest, staged)
            if excel:
                write_workbook(short_tables, staged / WORKBOOK)
            write_manifest(self.manifest | {"tables": descriptions}, staged)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open saved results. A file that is cut short is refused, and an edited one gets a warning.

    Args:
        folder: Where a command, or `Results.save`, wrote them. A very long table is read from
            there only when it is first used.

    Example:
        microsim.load("results").stocks
    """
    return Results(*open_folder(Path(folder)))
