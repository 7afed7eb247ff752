"""The least of an xls or xlsb file that can be read, since no library of the tests writes them.

A sheet is a dictionary of texts and numbers by `(row, column)`, counted from 0.
"""

import struct
import zipfile

SECTOR, MINI_SECTOR, MINI_CUTOFF = 512, 64, 4096
END, FREE, TABLE_SECTOR = -2, -1, -3


class Formula(float):
    """A number that an xls file holds as the result of a formula."""


def cells_of(rows):
    return {
        (row, column): value for row, line in enumerate(rows) for column, value in enumerate(line)
    }


def _padded(content, size, filler=b"\0"):
    return content + filler * (-len(content) % size)


def _chain(first, length):
    return [*range(first + 1, first + length), END]


def _allocation_table(links):
    return _padded(struct.pack(f"<{len(links)}i", *links), SECTOR, b"\xff")


def _directory_entry(name, kind, child, start, size):
    letters = f"{name}\0".encode("utf-16-le")
    return struct.pack(
        "<64sHBBiii36xiQ", letters, len(letters), kind, 1, FREE, FREE, child, start, size
    )


def _compound_file(stream):
    """Sector 0 is the allocation table, 1 the directory, and 2 the table of a short stream."""
    data = _padded(stream, SECTOR)
    links = [TABLE_SECTOR, END, END, *_chain(3, len(data) // SECTOR)]
    assert len(links) <= SECTOR // 4
    if len(stream) < MINI_CUTOFF:
        mini_links = _chain(0, len(_padded(stream, MINI_SECTOR)) // MINI_SECTOR)
        root_start, root_size, start = 3, len(data), 0
    else:
        mini_links = [FREE]
        root_start, root_size, start = END, 0, 3
    directory = _directory_entry("Root Entry", 5, 1, root_start, root_size)
    directory += _directory_entry("Workbook", 2, FREE, start, len(stream))
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, MINI_CUTOFF, 2, 1, END, 0, 0
    )
    sectors = [_allocation_table(links), _padded(directory, SECTOR), _allocation_table(mini_links)]
    return _padded(header, SECTOR, b"\xff") + b"".join(sectors) + data


def _xls_record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def _xls_cell(row, column, value):
    place = struct.pack("<HHH", row, column, 0)
    if isinstance(value, str):
        text = struct.pack("<HB", len(value), 1) + value.encode("utf-16-le")
        return _xls_record(0x0204, place + text)
    if isinstance(value, Formula):
        return _xls_record(0x0006, place + struct.pack("<d6xHBd", value, 9, 0x1F, value))
    if isinstance(value, list):
        # Whole numbers side by side share a record.
        numbers = b"".join(struct.pack("<Hi", 0, number << 2 | 2) for number in value)
        return _xls_record(0x00BD, place[:4] + numbers + struct.pack("<H", column + len(value) - 1))
    return _xls_record(0x0203, place + struct.pack("<d", value))


def as_xls(path, sheets, stated=(0, 1, 0, 1), padding=0, locked=False):
    """`stated` is what each sheet says of its first row, end row, first column and end column."""

    def substream(kind, records):
        start = _xls_record(0x0809, struct.pack("<HH12x", 0x0600, kind))
        return start + b"".join(records) + _xls_record(0x000A)

    def overview(starts):
        records = [_xls_record(0x002F, b"\1\0")] if locked else []
        for name, start in zip(sheets, starts, strict=True):
            about = struct.pack("<IHBB", start, 0, len(name), 1) + name.encode("utf-16-le")
            records.append(_xls_record(0x0085, about))
        return substream(0x05, records)

    size = _xls_record(0x0200, struct.pack("<IIHH2x", *stated))
    bodies = [
        substream(0x10, [size, *(_xls_cell(*place, cells[place]) for place in sorted(cells))])
        for cells in sheets.values()
    ]
    starts = [len(overview([0] * len(sheets)))]
    for body in bodies[:-1]:
        starts.append(starts[-1] + len(body))
    path.write_bytes(_compound_file(overview(starts) + b"".join(bodies) + bytes(padding)))
    return path


def _seven_bits(number):
    if number < 0x80:
        return bytes([number])
    return bytes([number & 0x7F | 0x80]) + _seven_bits(number >> 7)


def _xlsb_record(kind, data=b""):
    return _seven_bits(kind) + _seven_bits(len(data)) + data


def _xlsb_text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_sheet(cells, stated):
    records = [_xlsb_record(0x81), _xlsb_record(0x94, struct.pack("<4I", *stated))]
    records.append(_xlsb_record(0x91))
    for (row, column), value in sorted(cells.items()):
        records.append(_xlsb_record(0x00, struct.pack("<I13x", row)))
        place = struct.pack("<I4x", column)
        if value is None:
            records.append(_xlsb_record(0x01, place))
        elif isinstance(value, str):
            records.append(_xlsb_record(0x06, place + _xlsb_text(value)))
        else:
            records.append(_xlsb_record(0x05, place + struct.pack("<d", value)))
    return b"".join([*records, _xlsb_record(0x92), _xlsb_record(0x82)])


def as_xlsb(path, sheets, stated=(0, 1, 0, 1)):
    """`stated` is as for `as_xls`. A cell that holds None has only a format."""
    book, links = _xlsb_record(0x83), ""
    with zipfile.ZipFile(path, "w") as archive:
        for number, (name, cells) in enumerate(sheets.items(), start=1):
            part = f"worksheets/sheet{number}.bin"
            about = struct.pack("<II", 0, number) + _xlsb_text(f"rId{number}") + _xlsb_text(name)
            book += _xlsb_record(0x9C, about)
            links += f'<Relationship Id="rId{number}" Target="{part}"/>'
            archive.writestr(f"xl/{part}", _xlsb_sheet(cells, stated))
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.bin", book + _xlsb_record(0x90) + _xlsb_record(0x84))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
    return path
