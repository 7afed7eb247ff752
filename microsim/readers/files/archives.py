"""Archives and workbooks, measured before they are unpacked: a small one may hold a lot."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from microsim import limits
from microsim.errors import InputError

_HIDDEN = re.compile(r"/$|(^|/)(\.|__MACOSX)")
#: A cell of an xlsx sheet that is not empty, and its address.
_CELL = re.compile(rb"""<(?:\w+:)?c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")


@contextmanager
def as_kind(file: str, kind: str) -> Iterator[None]:
    """Libraries raise many kinds of error on a damaged file, and all mean the same to its user."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
        raise InputError(
            f"{file}: cannot be read as {kind}: it is damaged, cut short or locked, or has a "
            "quotation mark that is not closed. Save or download it again"
        ) from error


def unpacked(
    content: bytes, file: str, name: str, room: list[int], depth: int = 0
) -> Iterator[tuple[str, bytes]]:
    """The files in an archive, or else the content itself. All share the bytes left in `room`."""
    zipped = content.startswith(b"PK\x03\x04")
    if not zipped and not content.startswith(b"\x1f\x8b"):
        yield name, content
        return
    with as_kind(file, "a workbook or a zip file" if zipped else "a gzip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content)) if zipped else None
        if archive and {"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & {
            *archive.namelist()
        }:
            # Four fifths of a workbook's parts are markup.
            _take(file, sum(part.file_size for part in archive.infolist()) // 4, room)
            yield name, content
            return
        if depth == limits.NESTED_ARCHIVES:
            raise InputError(
                f"{file}: has archives within archives, and the limit is "
                f"{limits.NESTED_ARCHIVES} deep. Unpack it, and give the table itself"
            )
        if archive:
            parts = [part for part in archive.infolist() if not _HIDDEN.search(part.filename)]
            _take(file, sum(part.file_size for part in parts), room)
            inside = [(part.filename, archive.open(part).read(part.file_size)) for part in parts]
        else:
            inside = [(name, gzip.GzipFile(fileobj=io.BytesIO(content)).read(room[0] + 1))]
            _take(file, len(inside[0][1]), room)
    for member, data in inside:
        yield from unpacked(data, file, member, room, depth + 1)


def _take(file: str, size: int, room: list[int]) -> None:
    if size > room[0]:
        raise InputError(
            f"{file}: unpacks to more than the limit of {room[0] // 2**20:,} MB. "
            "Unpack it, and keep only the rows and columns that the study needs"
        )
    room[0] -= size


def _xlsx_extent(archive: zipfile.ZipFile, name: str) -> tuple[int, int]:
    """The last row and column of a sheet that have anything in them."""

    def listing(part: str) -> list[dict[str, str]]:
        items = ElementTree.fromstring(archive.read(part)).iter()
        return [{key.split("}")[-1]: value for key, value in item.items()} for item in items]

    link = next(item["id"] for item in listing("xl/workbook.xml") if item.get("name") == name)
    links = listing("xl/_rels/workbook.xml.rels")
    target = next(item["Target"] for item in links if item.get("Id") == link)
    rows, columns, before = 0, 0, b""
    with archive.open("xl/" + target.removeprefix("/").removeprefix("xl/")) as stream:
        while piece := stream.read(2**22):
            cells, before = _CELL.findall(before + piece), piece[-200:]
            rows = max([rows, *map(int, {row for _, row in cells})])
            for letters in {letters for letters, _ in cells}:
                number = sum((letter - 64) * 26**at for at, letter in enumerate(letters[::-1]))
                columns = max(columns, number)
    return rows, columns


def _ods_extent(archive: zipfile.ZipFile) -> tuple[int, int]:
    """The same, over all the sheets, which are loaded together. Its cells say how they repeat."""
    rows = columns = row = column = above = 0
    filled = False
    for _, item in ElementTree.iterparse(archive.open("content.xml")):
        kind, keys = item.tag.split("}")[-1], {key.split("}")[-1]: n for key, n in item.items()}
        if kind.endswith("table-cell"):
            column += int(keys.get("number-columns-repeated", 1))
            if "value-type" in keys or len(item):
                columns, filled = max(columns, column), True
        elif kind == "table-row":
            row += int(keys.get("number-rows-repeated", 1))
            rows, column, filled = above + row if filled else rows, 0, False
            item.clear()
        elif kind == "table":
            above, row = rows, 0
    return rows, columns


class Workbook:
    """An xls, xlsx or ods file. A sheet takes memory for every cell up to its furthest one."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file = file
        self.archive = zipfile.ZipFile(io.BytesIO(content)) if content[:2] == b"PK" else None
        if self.archive and "content.xml" in self.archive.namelist():
            self._check(file, *_ods_extent(self.archive))
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = self.book.sheet_names

    @staticmethod
    def _check(place: str, rows: int, columns: int) -> None:
        if rows * columns > limits.SHEET_CELLS:
            raise InputError(
                f"{place}: reaches row {rows:,} and column {columns:,}, and the limit is "
                f"{limits.SHEET_CELLS:,} cells. Delete any stray cell far from the table (Ctrl+End "
                "finds it), or save the table as CSV"
            )

    def rows(self, name: str) -> list[list[Any]]:
        place = f"{self.file}, sheet {name}"
        if self.archive and "xl/workbook.xml" in self.archive.namelist():
            self._check(place, *_xlsx_extent(self.archive, name))
        sheet = self.book.get_sheet_by_name(name)
        self._check(place, *(last + 1 for last in sheet.end or (0, 0)))
        return list(sheet.to_python(skip_empty_area=False))
