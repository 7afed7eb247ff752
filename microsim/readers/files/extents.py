"""How far the sheets of a zipped workbook (xlsx, xlsb, ods) reach, found without loading them.

A workbook stores only the cells that are filled, but a loaded sheet takes memory for every cell up
to its furthest one. What a sheet says of its own size is often wrong, and is not looked at.
"""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree
from zipfile import ZipFile

from microsim.readers.files.guards import MEGABYTE


@dataclass
class Extent:
    """The last row and the last column that have anything in them, counted from 1."""

    rows: int = 0
    columns: int = 0
    #: How many cells the file stores.
    filled: int = 0

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    def add(self, row: int, column: int, filled: int = 1) -> None:
        """Take in some filled cells, the furthest of which is at this row and column."""
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)
        self.filled += filled


def _without_namespace(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_without_namespace(name): value for name, value in element.items()}


def _linked_part(archive: ZipFile, links: str, link_id: str) -> str:
    """The path in the archive that one of a workbook's links leads to."""
    elements = ElementTree.fromstring(archive.read(links)).iter()
    targets = {element.get("Id"): element.get("Target", "") for element in elements}
    path = "xl/" + targets[link_id].removeprefix("/").removeprefix("xl/")
    # The case of a part's name does not count.
    return {name.lower(): name for name in archive.namelist()}[path.lower()]


# xlsx

#: The opening tag of a cell that is not empty, with the letters and the row of any address.
_XLSX_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[\s>])(?:[^>]*?\br=["']([A-Z]+)(\d+)["'])?[^>]*(?<!/)>"""
)


def _column_number(letters: str) -> int:
    """A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _extent_by_addresses(archive: ZipFile, part: str) -> Extent | None:
    """A quick search of a sheet's text. It gives None if some cell has no address."""
    extent = Extent()
    unfinished_tag = b""
    with archive.open(part) as stream:
        while piece := stream.read(4 * MEGABYTE):
            text, _, unfinished_tag = (unfinished_tag + piece).rpartition(b">")
            addresses = _XLSX_CELL.findall(text + b">")
            rows = {row for _, row in addresses}
            columns = {letters.decode() for letters, _ in addresses}
            if "" in columns:
                return None
            if addresses:
                extent.add(max(map(int, rows)), max(map(_column_number, columns)), len(addresses))
    return extent


def _extent_by_counting(archive: ZipFile, part: str) -> Extent:
    """A row or a cell that has no address follows the one before it."""
    extent = Extent()
    row = 0
    for _, element in ElementTree.iterparse(archive.open(part)):
        if _without_namespace(element.tag) != "row":
            continue
        row = int(element.get("r", row + 1))
        column = 0
        for cell in element:
            address = re.fullmatch(r"([A-Za-z]+)(\d+)", cell.get("r", ""))
            column = _column_number(address[1]) if address else column + 1
            if len(cell):
                extent.add(int(address[2]) if address else row, column)
        element.clear()
    return extent


def xlsx_extent(archive: ZipFile, sheet: str) -> Extent:
    elements = ElementTree.fromstring(archive.read("xl/workbook.xml")).iter()
    link_ids = {
        element.get("name"): _attributes(element)["id"]
        for element in elements
        if _without_namespace(element.tag) == "sheet"
    }
    part = _linked_part(archive, "xl/_rels/workbook.xml.rels", link_ids[sheet])
    return _extent_by_addresses(archive, part) or _extent_by_counting(archive, part)


# xlsb, as in Microsoft's specification [MS-XLSB]

_XLSB_ROW = 0x00
#: Numbers, texts, truths, errors and formulas. Record 1 is an empty cell that has a format.
_XLSB_FILLED_CELLS = range(0x02, 0x0C)
_XLSB_END_OF_CELLS = 0x92
_XLSB_SHEET = 0x9C
_XLSB_NO_TEXT = 0xFFFFFFFF
_UINT32 = struct.Struct("<I")


def _xlsb_number(stream: io.BufferedIOBase) -> int:
    """Up to four bytes of seven bits each, the lowest first. The eighth says that more follow."""
    number = 0
    for shift in (0, 7, 14, 21):
        (byte,) = stream.read(1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _xlsb_records(archive: ZipFile, part: str) -> Iterator[tuple[int, bytes]]:
    """The kind and the data of each record."""
    with io.BufferedReader(archive.open(part)) as stream:  # type: ignore[type-var]
        while stream.peek(1):
            kind = _xlsb_number(stream)
            size = _xlsb_number(stream)
            yield kind, stream.read(size)


def _xlsb_text(stream: io.BytesIO) -> str:
    (length,) = _UINT32.unpack(stream.read(_UINT32.size))
    return "" if length == _XLSB_NO_TEXT else stream.read(2 * length).decode("utf-16-le", "replace")


def _xlsb_link_id(archive: ZipFile, sheet: str) -> str:
    for kind, data in _xlsb_records(archive, "xl/workbook.bin"):
        if kind == _XLSB_SHEET:
            # The first eight bytes are the sheet's visibility and its number.
            texts = io.BytesIO(data[8:])
            link_id = _xlsb_text(texts)
            if _xlsb_text(texts) == sheet:
                return link_id
    raise KeyError(sheet)


def xlsb_extent(archive: ZipFile, sheet: str) -> Extent:
    part = _linked_part(archive, "xl/_rels/workbook.bin.rels", _xlsb_link_id(archive, sheet))
    extent = Extent()
    row = 0
    for kind, data in _xlsb_records(archive, part):
        if kind == _XLSB_ROW:
            (row,) = _UINT32.unpack_from(data)
        elif kind in _XLSB_FILLED_CELLS:
            (column,) = _UINT32.unpack_from(data)
            extent.add(row + 1, column + 1)
        elif kind == _XLSB_END_OF_CELLS:
            break
    return extent


# ods


def ods_extents(archive: ZipFile) -> list[tuple[str, Extent]]:
    """The name and the extent of every sheet. A row or a cell says how often it is repeated."""
    sheets = []
    extent = Extent()
    row = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        kind = _without_namespace(element.tag)
        if kind == "table-row":
            row += int(_attributes(element).get("number-rows-repeated", 1))
            column = 0
            for cell in element:
                attributes = _attributes(cell)
                column += int(attributes.get("number-columns-repeated", 1))
                if "value-type" in attributes or len(cell):
                    extent.add(row, column)
            element.clear()
        elif kind == "table":
            sheets.append((_attributes(element).get("name", ""), extent))
            extent = Extent()
            row = 0
    return sheets
