"""Files of SPSS, SAS and R as DataFrames, through the libraries of the `surveys` extra."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed
from microsim.readers.files.archives import GZIP
from microsim.readers.files.guards import MEGABYTE, check_cells

#: A cell is taken to need this many bytes, where a file does not say how many it has.
_BYTES_PER_CELL = 8
#: With up to this many columns a file is read whole, so that a misspelt name can be matched.
_WIDE = 200


class _ReadstatFormat(NamedTuple):
    #: A pattern for the first bytes of such a file.
    signature: bytes
    #: What messages call it.
    kind: str
    #: pyreadstat's function for it.
    reader: str
    has_value_labels: bool


_READSTAT_FORMATS = (
    _ReadstatFormat(rb"\$FL[23]", "an SPSS file", "read_sav", True),
    _ReadstatFormat(rb"(?s).{0,200}SPSS PORT FILE", "an SPSS file", "read_por", True),
    _ReadstatFormat(rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat", False),
    _ReadstatFormat(rb"HEADER RECORD\*{7}LIB", "a SAS file", "read_xport", False),
)

_R_KIND = "an R file"
#: The first bytes of an R file, binary or text. One that holds several objects starts with `RD`.
_R_SIGNATURE = re.compile(rb"(RD[XA][23]\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n)")
_R_SIGNATURE_BYTES = 16
#: The ways in which R packs its files, by their first bytes.
_R_OPENERS: dict[bytes, Callable[..., Any]] = {
    GZIP: gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def statistical_file(
    path: Path, start: bytes, sheet: str | None, wanted: Callable[[str], bool], codes: bool
) -> tuple[pd.DataFrame, str] | None:
    """The table and its kind, if the first bytes, `start`, are those of such a file.

    `sheet` names one of several data frames in an R file. Of a very wide file, only the `wanted`
    columns are read. With `codes`, SPSS's labelled values stay numbers.
    """
    for file_format in _READSTAT_FORMATS:
        if re.match(file_format.signature, start):
            return _from_readstat(path, file_format, wanted, codes), file_format.kind
    if _is_r_file(path, start):
        return _from_r(path, start, sheet), _R_KIND
    return None


@contextmanager
def _library(name: str, path: Path, kind: str) -> Iterator[Any]:
    """An optional library, silenced, whose errors become a message about the file."""
    try:
        module = importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path}: is {kind}. To read it, pip install 'disability-microsim[surveys]'; or save "
            "it as CSV"
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield module
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: is {kind} that is damaged, or holds more than a table. Save the table again, "
            "if need be as CSV"
        ) from error


def _from_readstat(
    path: Path, file_format: _ReadstatFormat, wanted: Callable[[str], bool], codes: bool
) -> pd.DataFrame:
    with _library("pyreadstat", path, file_format.kind) as pyreadstat:
        read = getattr(pyreadstat, file_format.reader)
        _, metadata = read(str(path), metadataonly=True)
        names = metadata.column_names
        rows = metadata.number_rows or path.stat().st_size / _BYTES_PER_CELL / len(names)
        if len(names) > _WIDE:
            names = [name for name in names if wanted(name)] or names[:_WIDE]
        check_cells(str(path), rows * len(names))
        options = {"apply_value_formats": not codes} if file_format.has_value_labels else {}
        frame, _ = read(str(path), usecols=names, **options)
    return frame


def _unpacked(path: Path, start: bytes, enough: int) -> bytes:
    """The content of a file that may be packed. Reading stops once there are `enough` bytes."""
    opener: Callable[..., Any] = open
    for signature, packed_opener in _R_OPENERS.items():
        if start.startswith(signature):
            opener = packed_opener
    content = io.BytesIO()
    with opener(path, "rb") as stream:
        # Piece by piece, since one large read would take its memory before knowing the size.
        while content.tell() < enough and (piece := stream.read(min(enough, 16 * MEGABYTE))):
            content.write(piece)
    return content.getvalue()


def _is_r_file(path: Path, start: bytes) -> bool:
    try:
        content = _unpacked(path, start, _R_SIGNATURE_BYTES)
    except Exception:
        # A damaged archive is reported when it is opened as an ordinary table.
        return False
    return bool(_R_SIGNATURE.match(content))


def _counting_expanders(rdata: Any, path: Path) -> dict[bytes, Callable[[Any], Any]]:
    """rdata's functions that expand R's short forms of vectors, held to the limit on cells.

    R stores 1:n as three numbers, so a small file could otherwise ask for any amount of memory.
    """
    cells = 0

    def counting(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def count_and_expand(sequence: Any) -> Any:
            nonlocal cells
            length = sequence.value[0]
            cells += abs(length)
            check_cells(str(path), cells)
            return expand(sequence)

        return count_and_expand

    return {
        name: counting(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }


def _r_classes(rdata: Any) -> dict[str, Callable[[Any, Any], Any]]:
    """How each class of R becomes an object of pandas."""
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    default_frame = classes["data.frame"]

    def frame(columns: Any, attributes: Any) -> Any:
        # Row names have a short form too, which could ask for any amount of memory. None is needed.
        rows = max(len(column) for column in columns.values())
        return default_frame(columns, {**attributes, "row.names": list(range(1, rows + 1))})

    classes["data.frame"] = frame
    classes["Date"] = lambda days, _: pd.to_datetime(days, unit="D")
    classes["POSIXct"] = lambda seconds, _: pd.to_datetime(seconds, unit="s")
    return classes


def _r_objects(path: Path, start: bytes) -> dict[str, Any]:
    """The objects of an R file by name. The one object of an RDS file has none."""
    with _library("rdata", path, _R_KIND) as rdata:
        content = _unpacked(path, start, _BYTES_PER_CELL * limits.TABLE_CELLS + 1)
        check_cells(str(path), len(content) / _BYTES_PER_CELL)
        has_names = content.startswith(b"RD")
        parsed = rdata.parser.parse_data(
            content,
            altrep_constructor_dict=_counting_expanders(rdata, path),
            extension=".rda" if has_names else ".rds",
        )
        converted = rdata.conversion.convert(parsed, _r_classes(rdata))
    if not has_names:
        return {"": converted}
    return {str(name): value for name, value in converted.items()}


def _from_r(path: Path, start: bytes, sheet: str | None) -> pd.DataFrame:
    objects = _r_objects(path, start)
    frames = {name: value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not frames:
        raise InputError(f"{path}: is an R file with no data frame. Save one with saveRDS()")
    if len(frames) == 1:
        (frame,) = frames.values()
    elif sheet in frames:
        frame = frames[sheet]
    else:
        raise InputError(
            f'{path}: has the data frames {listed(frames)}. Choose, as in sheet = "{min(frames)}"'
        )
    return frame.rename(columns=str).reset_index(drop=True)
