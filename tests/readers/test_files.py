"""Bytes become the cells that their maker wrote."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from microsim import InputError, limits
from microsim.readers.files import text as text_files
from microsim.readers.files import typed
from microsim.readers.files.archives import Member, unpacked
from microsim.readers.files.decoding import decode, garbled_warning
from microsim.readers.files.guards import check_cells, file_bytes
from microsim.readers.files.text import text_sheet


@pytest.mark.parametrize(
    ("encoding", "read_as"),
    [
        ("utf-8-sig", "utf-8"),
        ("utf-16", "utf-16"),
        ("utf-32", "utf-32"),
        ("utf-16-le", "utf-16-le"),
        ("utf-16-be", "utf-16-be"),
        ("cp1252", "windows-1252"),
    ],
)
def test_encodings_and_line_ends(encoding, read_as):
    content = "âge\r\n1\r\r\n2\r3\x1a".encode(encoding)
    assert decode(content, "t", None) == ("âge\n1\n2\n3", read_as, encoding == "cp1252")
    assert not decode(content, "t", encoding).is_a_guess


def test_what_is_not_text():
    with pytest.raises(InputError, match="not text in UTF-8, UTF-16 or Windows-1252"):
        decode(b"some\0binary", "t", None)
    with pytest.raises(InputError, match="not text in ascii"):
        decode("âge".encode(), "t", "ascii")
    assert garbled_warning("Région, créée en été") is None


@pytest.mark.parametrize(
    ("text", "separator"),
    [
        ("a;b\n1,5;2,5\n", ";"),
        ("a|b\n1|2\n", "|"),
        ("a\tb;c\n1\t2;3\n", "\t"),
        ("a,b\nx,y\n", ","),
        ("# a;b\n# 1;2\n# 3;4\na,b\n1,2\n", ","),
        ("a b\n1 1,000\n2 2,000\n3 3,000\n", " "),
        ("Notes; more\nNotes; more\nNotes; more\na,b\n1,2\n", ","),
        ("One, two\nThree, four\nFive, six\n1 2\n3 4\n5 6\n", " "),
    ],
)
def test_the_separator(text, separator):
    assert text_sheet(text, "t").separator == separator


@pytest.mark.parametrize("separator", [",", "   "])
def test_a_ragged_text_keeps_each_cell_in_its_place(separator, monkeypatch):
    sheet = text_sheet("a,b\n1,2\n\n3,4,5,6\n".replace(",", separator), "t")
    # The widest line is counted across several pieces.
    monkeypatch.setattr(text_files, "_PIECE", 4)
    cells = sheet.cells(None)
    assert cells.loc[2, :1].tolist() == ["1", "2"]
    assert cells.loc[4, :3].tolist() == ["3", "4", "5", "6"]
    assert sheet.cells([1])[1].tolist()[:2] == ["b", "2"]


@pytest.mark.parametrize("separator", [",", " "])
def test_a_long_text_has_its_first_rows_as_a_sheet(separator, monkeypatch):
    monkeypatch.setattr(text_files, "_LONG_TEXT", 12)
    sheet = text_sheet("a,b\n1,2\n3,4\n5,6\n".replace(",", separator), "t")
    assert sheet.start.head() == [["a", "b"], ["1", "2"], ["3", "4"]]


def test_typed_tables_are_numbered_as_in_a_spreadsheet():
    frame = pd.DataFrame({"share": [0.1, 0.2]}, pd.Index([60, 61], name="age"))
    sheet = typed.frame_sheet(frame, "t")
    assert sheet.head() == [["age", "share"]]
    assert sheet.cells([1]).to_dict() == {1: {2: 0.1, 3: 0.2}}


def test_an_old_stata_file_gives_its_labels_or_its_codes():
    stream = io.BytesIO()
    pd.DataFrame({"sex": pd.Categorical(["f", "m"])}).to_stata(
        stream, write_index=False, version=114
    )
    content = stream.getvalue()
    assert typed.is_stata(content) and not typed.is_stata(b"sex,age") and not typed.is_stata(b"")
    assert typed.stata_sheet(content, "t", codes=False).cells(None)[0].tolist() == ["f", "m"]
    assert typed.stata_sheet(content, "t", codes=True).cells(None)[0].tolist() == [0, 1]


def test_the_files_of_an_archive_share_its_limit():
    packed, stream = gzip.compress(b"x" * 100), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a", packed)
        archive.writestr("b", b"y" * 50)
        archive.writestr("__MACOSX/a", b"hidden")
        archive.writestr("folder/.hidden", b"hidden")
    size = len(packed) + 150
    assert unpacked(stream.getvalue(), "t", size) == [
        Member("a", b"x" * 100),
        Member("b", b"y" * 50),
    ]
    with pytest.raises(InputError, match="unpacks to more than"):
        unpacked(stream.getvalue(), "t", size - 1)


def test_a_limit_itself_is_allowed(tmp_path):
    (tmp_path / "t").write_bytes(b"12345")
    assert file_bytes(tmp_path / "t", 5) == b"12345"
    check_cells("t", limits.TABLE_CELLS)
    with pytest.raises(InputError, match="is larger than the limit"):
        file_bytes(tmp_path / "t", 4)
    with pytest.raises(InputError, match="cannot be opened"):
        file_bytes(tmp_path / "missing", 4)
