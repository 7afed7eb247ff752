"""Files of any kind as sheets of cells. The kind is told from the content, not from the name."""

import codecs
import csv
import hashlib
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.readers.files.archives import Workbook, as_kind, unpacked
from microsim.readers.reading import Reading

#: The header is looked for in this many rows.
HEAD_ROWS = 100
WHITESPACE = " "
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
#: UTF-8's mark or one of its accented Latin letters, which Windows-1252 text all but never holds.
_UTF8_SIGN = re.compile(rb"^\xef\xbb\xbf|[\xc3-\xc5][\x80-\xbf]")
_ALIGNED = re.compile(r"(?=.*\d +\d)(?:[^,]|(?<=\d),\d{3})*")
#: Western words have few accents in a row and no signs inside, unlike other scripts read as theirs.
_GARBLED = re.compile(r"\w{0,12}(?:[^\0-\x7f\s…·—]{3}|[^\W\d][¿¡¥£¹³¼¾¯±¶ƒìò][^\W\d])\w*")


@dataclass(frozen=True)
class Sheet:
    """Cells that are read only when asked for, since a survey may have thousands of columns."""

    file: str
    name: str
    head: Callable[[], list[list[Any]]]
    #: The cells of some columns, or of all, labelled by position and by row number from 1.
    cells: Callable[[list[int] | None], pd.DataFrame]
    separator: str = ""
    #: Whether its first row is known to be the header, and all the others data.
    typed: bool = False
    #: The first rows of a long text, on which a mistake is found before the rest is read.
    start: "Sheet | None" = None
    #: The names of all the sheets of its workbook.
    beside: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.name}" if self.name else self.file


def check_cells(file: str, cells: float) -> None:
    if cells > limits.TABLE_CELLS:
        raise InputError(
            f"{file}: has {cells:,.0f} cells, and the limit is {limits.TABLE_CELLS:,}. "
            "Keep only the rows and columns that the study needs"
        )


def _check_bytes(file: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{file}: is larger than the limit of {limit // 2**20:,} MB. "
            "Keep only the rows and columns that the study needs"
        )


def file_bytes(path: Path, limit: int) -> bytes:
    """The content of a file that is no larger than `limit`."""
    try:
        _check_bytes(str(path), path.stat().st_size, limit)
        with path.open("rb") as stream:
            content = stream.read(limit + 1) if not path.is_file() else stream.read()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be opened ({cause}). Check the path") from error
    _check_bytes(str(path), len(content), limit)
    return content


def _refuse_mixed(content: bytes, file: str, at: int) -> None:
    if b"\0" not in content and _UTF8_SIGN.search(content):
        line = len(content[: at + 1].splitlines())
        raise InputError(
            f"{file}, line {line}: is not UTF-8, as other parts of the file seem to be. Save all "
            'of it in one encoding, or name its encoding, as in encoding = "cp1250"'
        )


def decode(content: bytes, file: str, encoding: str | None, note: Callable[[str], None]) -> str:
    """Text, by the stated encoding, a byte-order mark, UTF-8 or else Windows-1252."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not encoding and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else ["utf-8", "windows-1252"]:
        try:
            text = content.decode(name).lstrip("\ufeff").rstrip("\x1a\0")
        except (ValueError, LookupError) as error:
            # Read as one encoding, a mix of two would split each accented label in two.
            if not encoding and isinstance(error, UnicodeDecodeError):
                _refuse_mixed(content, file, error.start)
            continue
        if "\0" in text:
            break
        if name != "utf-8":
            note(f"read as {name} text")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{file}: is not a table, or not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
        'Save it as CSV, or name its encoding, as in encoding = "cp1250"'
    )


def _separator(lines: list[str]) -> str:
    """The first that most lines have: a decimal comma never outranks a semicolon."""
    lines = [line for line in lines if line.strip() and not line.startswith("#")]
    # Notes may outnumber the rows, so lines that have a number for a cell are heard first.
    number = re.compile(r'(?:^|[\t;|,"])[-+]?\d[\d., ]*(?:[\t;|,"]|$)|\s[\d.]+\s*$')
    lines = [line for line in lines if not line.strip().isalnum()]
    for sample in ([line for line in lines if number.search(line)][:200], lines):
        for separator in "\t;|," if sample else "":
            rows = (next(csv.reader([line], delimiter=separator)) for line in sample)
            # Among columns set with spaces, commas may only mark thousands.
            aligned = separator == "," and all(_ALIGNED.fullmatch(line) for line in sample[-3:])
            if 2 * sum(len(row) > 1 for row in rows) >= len(sample) and not aligned:
                return separator
        if len(sample) > 2:
            break
    return WHITESPACE


def _widest(content: bytes, separator: str) -> int:
    """The most cells that a line could have, counted a piece at a time."""
    widest = carried = 0
    for start in range(0, len(content), 2**22):
        piece = np.frombuffer(content[start : start + 2**22] + b"\n", np.uint8)
        marks = piece == ord(separator)
        if separator == WHITESPACE:
            marks[1:] &= piece[:-1] != ord(separator)
        counts = np.diff(marks.cumsum(dtype=np.int32)[piece == 10], prepend=-carried)
        widest, carried = max(widest, int(counts.max())), int(counts[-1])
    return widest + 1


def _text_sheet(text: str, file: str) -> Sheet:
    if not text or text.isspace():
        raise InputError(f"{file}: is empty. Give a table with a header and rows")
    if text[:1000].lstrip()[:1] in ("<", "{") or text.startswith("%PDF"):
        raise InputError(
            f"{file}: is not a table but a web page or a document, such as a login page saved "
            "under a data file's name. Download the data again"
        )
    lines = list(islice(io.StringIO(text[: 2**22]), 10 * HEAD_ROWS))
    with as_kind(file, "a table"):
        separator = _separator(lines)
        if separator == WHITESPACE:
            text = text.replace("\t", " ")
            lines = [" ".join(line.split()) for line in lines]
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        head = list(islice(rows, HEAD_ROWS))

    def cells(columns: list[int] | None) -> pd.DataFrame:
        content = text.encode(errors="replace")
        width = _widest(content, separator)
        check_cells(file, (text.count("\n") + 1) * (len(columns) if columns else width))
        if width > limits.COLUMNS:
            raise InputError(
                f"{file}: has a line of {width:,} cells, and the limit is {limits.COLUMNS:,}. "
                "Keep only the columns that the study needs"
            )
        # A first row as wide as the widest keeps every cell of a ragged file in its place.
        ruler = separator.join(map(str, range(width)))
        with as_kind(file, "a table"):
            frame = pd.read_csv(
                io.BytesIO(f"{ruler}\n".encode() + content),
                sep=r"\s+" if separator == WHITESPACE else separator,
                usecols=columns,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
            # Rows that a stray quotation mark has joined are too long, and get no numbers.
            return frame.rename(columns=int).set_axis(range(1, frame.index.stop + 1))

    start = _text_sheet("".join(lines[:-1]), file) if len(text) > 2**24 else None
    return Sheet(file, "", lambda: head, cells, separator, start=start)


def _workbook_sheets(content: bytes, file: str) -> list[Sheet]:
    with as_kind(file, "a workbook"):
        workbook = Workbook(content, file)

    @lru_cache(maxsize=1)
    def rows(name: str) -> list[list[Any]]:
        with as_kind(file, "a workbook"):
            return workbook.rows(name)

    def cells(name: str, columns: list[int] | None) -> pd.DataFrame:
        frame = pd.DataFrame(rows(name), dtype=object, index=range(1, len(rows(name)) + 1))
        return frame if columns is None else frame[columns]

    def head(name: str) -> list[list[Any]]:
        return rows(name)[:HEAD_ROWS]

    return [
        Sheet(file, name, partial(head, name), partial(cells, name), beside=(*workbook.names,))
        for name in workbook.names
    ]


def _typed_sheet(file: str, names: list[Any], load: Callable[[list[int]], pd.DataFrame]) -> Sheet:
    """Rows are numbered as in a spreadsheet of the table, the first being 2."""

    def cells(columns: list[int] | None) -> pd.DataFrame:
        chosen = list(range(len(names))) if columns is None else columns
        with as_kind(file, "a table"):
            frame = load(chosen)
        check_cells(file, frame.size)
        return frame.set_axis(chosen, axis=1).set_axis(range(2, len(frame) + 2))

    return Sheet(file, "", lambda: [names], cells, typed=True)


def _frame_sheet(frame: pd.DataFrame, file: str) -> Sheet:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return _typed_sheet(file, list(frame.columns), lambda chosen: frame.iloc[:, chosen])


def _parquet_sheet(content: bytes, file: str) -> Sheet:
    import pyarrow.parquet as pq

    with as_kind(file, "Parquet"):
        parquet = pq.ParquetFile(io.BytesIO(content))
        names = [name for name in parquet.schema_arrow.names if not name.startswith("__index")]

    def load(chosen: list[int]) -> pd.DataFrame:
        check_cells(file, parquet.metadata.num_rows * len(chosen))
        return parquet.read([names[at] for at in chosen]).to_pandas(ignore_metadata=True)

    return _typed_sheet(file, names, load)


def _stata_sheet(content: bytes, file: str, codes: bool) -> Sheet:
    with (
        as_kind(file, "a Stata file"),
        pd.read_stata(io.BytesIO(content), iterator=True) as reader,
    ):
        names = list(reader.variable_labels())

    def load(chosen: list[int]) -> pd.DataFrame:
        columns = [names[at] for at in chosen]
        return pd.read_stata(io.BytesIO(content), columns=columns, convert_categoricals=not codes)

    return _typed_sheet(file, names, load)


def open_sheets(
    source: Source, reading: Reading, limit: int = limits.TABLE_BYTES, *, codes: bool = False
) -> list[Sheet]:
    """Every sheet of a source. With `codes`, Stata's labelled values stay numbers."""
    if isinstance(source.file, pd.DataFrame):
        file = reading.built_in or f"the {reading.name} DataFrame"
        hashes = pd.util.hash_pandas_object(source.file.astype(str)).to_numpy()
        reading.files[file] = hashlib.sha256(hashes.tobytes()).hexdigest()
        return [_frame_sheet(source.file, file)]
    content = file_bytes(Path(source.file), limit)
    file = Path(source.file).name if reading.built_in else source.file
    reading.files[file] = hashlib.sha256(content).hexdigest()
    members, sheets = list(unpacked(content, file, "", [limit])), []
    for name, member in members:
        try:
            found = _sheets(member, file, source, reading, codes)
        except InputError:
            if len(members) == 1:
                raise
            reading.note(f"passed over {name}, which is not a table")
            continue
        sheets += [replace(one, name=f"{name} {one.name}".strip()) for one in found]
    if not sheets:
        raise InputError(f"{file}: holds no table. Give a CSV file or a workbook")
    return sheets


def _sheets(
    content: bytes, file: str, source: Source, reading: Reading, codes: bool
) -> list[Sheet]:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_sheets(content, file)
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content, file)]
    old_stata = content[:1] in b"nopqrs" and content[1:3] in (b"\x01\x01", b"\x02\x01")
    if content.startswith(b"<stata_dta>") or old_stata:
        return [_stata_sheet(content, file, codes)]
    text = decode(content, file, source.encoding, reading.note)
    guessed = not source.encoding and "read as windows-1252 text" in reading.notes
    if guessed and (word := _GARBLED.search(text[:100_000])):
        reading.warn(
            f"is not UTF-8, and has {word[0][:30]!r} if it is Western European text. Name its "
            'encoding, as in encoding = "cp1251" (Cyrillic), "cp1250" (Central European), '
            '"cp932" (Japanese) or "cp1252" (Western)'
        )
    return [_text_sheet(text, file)]
