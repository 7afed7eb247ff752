"""An xls workbook, measured and made safe to load.

Its cells are a stream of records inside a compound file, as in Microsoft's specification [MS-XLS].
Each record has two bytes for its kind, two for its size, and then its data.
"""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import olefile  # type: ignore[import-untyped]

from microsim.readers.files.extents import Extent

#: The first bytes of a compound file.
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

_TWO_NUMBERS = struct.Struct("<HH")
# The kinds of record.
_END = 0x000A
_PASSWORD = 0x002F
_SHEET = 0x0085
_DIMENSIONS = 0x0200
_FORMULA = 0x0006
_ROW_OF_NUMBERS = 0x00BD
#: A formula, two kinds of number, three of text, and a truth or an error.
_ONE_CELL = frozenset({_FORMULA, 0x0203, 0x027E, 0x00FD, 0x0204, 0x00D6, 0x0205})
#: A kind that the format does not use, which a reader passes over.
_UNUSED = 0x7FFF
#: Memory for this many cells can be set aside on any machine.
_MODEST_CELLS = 1_000_000


class _Record(NamedTuple):
    position: int
    kind: int
    data: bytes


class MeasuredXls(NamedTuple):
    #: The file, without any large size that a sheet states for itself.
    content: bytes
    #: Each sheet's name and extent. A sheet's formulas are loaded as a second grid, so they have a
    #: second entry under its name.
    extents: list[tuple[str, Extent]]


def _records(stream: bytes, position: int) -> Iterator[_Record]:
    """The records of one sheet, or from position 0 those of the workbook as a whole."""
    while position + _TWO_NUMBERS.size <= len(stream):
        kind, size = _TWO_NUMBERS.unpack_from(stream, position)
        if kind == _END:
            return
        start = position + _TWO_NUMBERS.size
        yield _Record(position, kind, stream[start : start + size])
        position = start + size


def _sheet_name(data: bytes) -> str:
    """After six bytes comes the length; then, since Excel 97, whether letters take two bytes."""
    length, text = data[6], data[7:]
    if len(text) == length:
        return text.decode("latin-1")
    return text[1:].decode("utf-16-le" if text.startswith(b"\1") else "latin-1", "replace")


def _sheet_starts(stream: bytes) -> Iterator[tuple[str, int]]:
    """Each sheet's name, and the position of its first record."""
    for record in _records(stream, 0):
        if record.kind == _PASSWORD:
            raise ValueError("the workbook is locked, so its records are scrambled")
        if record.kind == _SHEET:
            yield _sheet_name(record.data), int.from_bytes(record.data[:4], "little")


def _add_cells(record: _Record, values: Extent, formulas: Extent) -> None:
    row, column = _TWO_NUMBERS.unpack_from(record.data)
    if record.kind == _ROW_OF_NUMBERS:
        last_column = int.from_bytes(record.data[-2:], "little")
        values.add(row + 1, last_column + 1, filled=len(record.data) // 6 - 1)
    else:
        values.add(row + 1, column + 1)
    if record.kind == _FORMULA:
        formulas.add(row + 1, column + 1)


def _states_a_modest_size(dimensions: bytes) -> bool:
    """Whether a sheet's first and last rows and columns, as it states them, can do no harm."""
    # Before Excel 97, a row's number takes two bytes and not four.
    layout = "<IIHH" if len(dimensions) > 10 else "<HHHH"
    first_row, end_row, first_column, end_column = struct.unpack_from(layout, dimensions)
    if end_row == 0 or end_column == 0:
        return True
    in_order = first_row < end_row and first_column < end_column
    return bool(in_order and end_row * end_column <= _MODEST_CELLS)


def measured_xls(content: bytes) -> MeasuredXls:
    """Find how far each sheet reaches, and strike out any large size that it states for itself.

    Some versions of python-calamine, such as 0.4, set memory aside for the stated size. Where that
    is absurd, they end the whole process.
    """
    copy = io.BytesIO(content)
    extents = []
    with olefile.OleFileIO(copy) as compound:
        # The stream is called Book in files from before Excel 97.
        stream_name = "Workbook" if compound.exists("Workbook") else "Book"
        stream = compound.openstream(stream_name).read()
        mended = bytearray(stream)
        for name, start in _sheet_starts(stream):
            values, formulas = Extent(), Extent()
            for record in _records(stream, start):
                if record.kind in _ONE_CELL or record.kind == _ROW_OF_NUMBERS:
                    _add_cells(record, values, formulas)
                elif record.kind == _DIMENSIONS and not _states_a_modest_size(record.data):
                    _TWO_NUMBERS.pack_into(mended, record.position, _UNUSED, len(record.data))
            # A few formulas in a full sheet are no stray cells.
            formulas.filled = values.filled
            extents += [(name, values), (name, formulas)]
        if mended != stream:
            compound.write_stream(stream_name, bytes(mended))
        return MeasuredXls(copy.getvalue(), extents)
