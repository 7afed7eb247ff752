"""Zip and gzip archives, measured before they are unpacked: a small one may hold a lot."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from microsim import limits
from microsim.errors import InputError
from microsim.readers.files.guards import MEGABYTE, refused_if_damaged

#: The first bytes of each kind of archive. An xlsx, xlsb or ods workbook is a zip archive too.
ZIP = b"PK\x03\x04"
GZIP = b"\x1f\x8b"
_ZIPPED = "a workbook or a zip file"
#: A zip archive that has any of these is a workbook.
_WORKBOOK_PARTS = frozenset({"[Content_Types].xml", "xl/workbook.xml", "content.xml"})
#: Most of a workbook's parts is markup, so they count for a quarter of their size.
_MARKUP_FACTOR = 4
#: Folders, hidden files, and what macOS adds to an archive.
_HIDDEN = re.compile(r"/$|(^|/)(\.|__MACOSX)")


class Member(NamedTuple):
    #: Its name in a zip archive. It is empty for a file that was in none.
    name: str
    content: bytes


def unpacked(content: bytes, file: str, limit: int) -> list[Member]:
    """The files in an archive, which may have `limit` bytes in all; or else the content itself."""
    return list(_Unpacker(file, limit).members(Member("", content), depth=0))


class _Unpacker:
    """Opens archives within archives, and counts all their bytes against one limit."""

    def __init__(self, file: str, limit: int) -> None:
        self.file = file
        self.bytes_left = limit

    def members(self, outer: Member, depth: int) -> Iterator[Member]:
        """The tables and workbooks in a file that lies within `depth` archives."""
        if outer.content.startswith(GZIP):
            yield from self.members(self._gunzip(outer, depth), depth + 1)
            return
        if not outer.content.startswith(ZIP):
            yield outer
            return
        with refused_if_damaged(self.file, _ZIPPED):
            archive = zipfile.ZipFile(io.BytesIO(outer.content))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            self._take(sum(part.file_size for part in archive.infolist()) // _MARKUP_FACTOR)
            yield outer
            return
        for member in self._unzip(archive, depth):
            yield from self.members(member, depth + 1)

    def _unzip(self, archive: zipfile.ZipFile, depth: int) -> list[Member]:
        self._check_depth(depth)
        parts = [part for part in archive.infolist() if not _HIDDEN.search(part.filename)]
        self._take(sum(part.file_size for part in parts))
        with refused_if_damaged(self.file, _ZIPPED):
            # No more is read than was counted, in case the archive understates a size.
            return [
                Member(part.filename, archive.open(part).read(part.file_size)) for part in parts
            ]

    def _gunzip(self, outer: Member, depth: int) -> Member:
        self._check_depth(depth)
        with refused_if_damaged(self.file, "a gzip archive"):
            content = gzip.GzipFile(fileobj=io.BytesIO(outer.content)).read(self.bytes_left + 1)
        self._take(len(content))
        return Member(outer.name, content)

    def _check_depth(self, depth: int) -> None:
        if depth == limits.NESTED_ARCHIVES:
            raise InputError(
                f"{self.file}: has archives within archives, and the limit is "
                f"{limits.NESTED_ARCHIVES} deep. Unpack it, and give the table itself"
            )

    def _take(self, size: int) -> None:
        if size > self.bytes_left:
            raise InputError(
                f"{self.file}: unpacks to more than the limit of {self.bytes_left // MEGABYTE:,} "
                "MB. Unpack it, and keep only the rows and columns that the study needs"
            )
        self.bytes_left -= size
