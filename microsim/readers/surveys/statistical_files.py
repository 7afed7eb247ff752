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
from typing import Any

import pandas as pd

from microsim import limits
from microsim.errors import InputError, listed
from microsim.readers.files.opening import check_cells

_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_R = re.compile(rb"(RD[XA][23]\n)?(X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n)")
#: What each kind of file has near its start, its name, and pyreadstat's function for it.
_READSTAT = (
    (rb"\$FL[23]", "an SPSS file", "read_sav"),
    (rb"(?s).{0,200}SPSS PORT FILE", "an SPSS file", "read_por"),
    (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file", "read_sas7bdat"),
    (rb"HEADER RECORD\*{7}LIB", "a SAS file", "read_xport"),
)
#: Under this many columns a file is read whole, so that a misspelt name can be matched.
_WIDE = 200


@contextmanager
def _library(name: str, file: Path, kind: str) -> Iterator[Any]:
    try:
        module = importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{file}: is {kind}. To read it, pip install 'disability-microsim[surveys]'; or save "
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
            f"{file}: is {kind} that is damaged, or holds more than a table. Save the table again, "
            "if need be as CSV"
        ) from error


def _unpacked(path: Path, start: bytes, most: int) -> bytes:
    opener = next((how for mark, how in _PACKED.items() if start.startswith(mark)), open)
    with opener(path, "rb") as stream:
        content = io.BytesIO()
        # Piece by piece, since one large read would take its memory before knowing the size.
        while content.tell() < most and (piece := stream.read(min(most, 2**24))):
            content.write(piece)
    return content.getvalue()


def _from_r(path: Path, start: bytes, sheet: str | None) -> pd.DataFrame:
    with _library("rdata", path, "an R file") as rdata:
        content = _unpacked(path, start, 8 * limits.TABLE_CELLS + 1)
        check_cells(str(path), len(content) / 8)
        lengths = []

        def counted(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
            # R stores 1:n as three numbers, so a small file could ask for any amount of memory.
            def checked(state: Any) -> Any:
                lengths.append(abs(state.value[0]))
                check_cells(str(path), sum(lengths))
                return expand(state)

            return checked

        expanders = {
            name: counted(expand) if name.startswith(b"compact") else expand
            for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
        }
        single = not content.startswith(b"RD")
        parsed = rdata.parser.parse_data(
            content, altrep_constructor_dict=expanders, extension=".rds" if single else ".rda"
        )
        classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
        frame_of = classes["data.frame"]

        def frame(columns: Any, attributes: Any) -> Any:
            # The same goes for row numbers, and no row's name is needed.
            rows = range(1, max(map(len, columns.values())) + 1)
            return frame_of(columns, {**attributes, "row.names": list(rows)})

        classes["data.frame"] = frame
        classes["Date"] = lambda days, _: pd.to_datetime(days, unit="D")
        classes["POSIXct"] = lambda seconds, _: pd.to_datetime(seconds, unit="s")
        found = rdata.conversion.convert(parsed, classes)
    objects = {"": found} if single else found
    frames = {str(name): one for name, one in objects.items() if isinstance(one, pd.DataFrame)}
    if not frames:
        raise InputError(f"{path}: is an R file with no data frame. Save one with saveRDS()")
    if len(frames) > 1 and sheet not in frames:
        raise InputError(
            f'{path}: has the data frames {listed(frames)}. Choose, as in sheet = "{min(frames)}"'
        )
    chosen = frames.get(sheet or "", next(iter(frames.values())))
    return chosen.rename(columns=str).reset_index(drop=True)


def _from_readstat(
    path: Path, kind: str, function: str, wanted: Callable[[str], bool], codes: bool
) -> pd.DataFrame:
    with _library("pyreadstat", path, kind) as pyreadstat:
        read = getattr(pyreadstat, function)
        about = read(str(path), metadataonly=True)[1]
        names = about.column_names
        if len(names) > _WIDE:
            names = [name for name in names if wanted(name)] or names[:_WIDE]
        check_cells(
            str(path),
            (about.number_rows or path.stat().st_size / 8 / len(about.column_names)) * len(names),
        )
        labels = {"apply_value_formats": not codes} if "SPSS" in kind else {}
        frame: pd.DataFrame = read(str(path), usecols=names, **labels)[0]
    return frame


def statistical_file(
    path: Path, start: bytes, sheet: str | None, wanted: Callable[[str], bool], codes: bool
) -> tuple[pd.DataFrame, str] | None:
    """The table and its kind, if the first bytes are those of such a file.

    Of a very wide one, only the `wanted` columns are read. With `codes`, SPSS's labelled values
    stay numbers.
    """
    for mark, kind, function in _READSTAT:
        if re.match(mark, start):
            return _from_readstat(path, kind, function, wanted, codes), kind
    try:
        inside = _unpacked(path, start, 16)
    except Exception:
        return None
    return (_from_r(path, start, sheet), "an R file") if _R.match(inside) else None
