"""A small workbook is read, or refused for its cause, without taking much memory."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import microsim
from microsim import limits
from microsim.readers.files import extents, workbooks
from microsim.readers.files.extents import Extent
from microsim.readers.files.xls import measured_xls
from tests.helpers.tables.binary_workbooks import Formula, as_xls, as_xlsb, cells_of
from tests.helpers.tables.made_up import as_ods

TWELVE_SHEETS = Path(__file__).parents[1] / "cases/tables/stray-cells-on-twelve-sheets.xls"
ROWS = [["sex", "age", "share"], ["F", "60+", 0.1], ["M", "60+", 0.2]]
TABLE = cells_of(ROWS)


def sparse_xlsx(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for (row, column), value in cells.items():
                sheet.write(row, column, value)
    return path


def edited(path, pattern, replacement):
    """An xlsx file with a change in the text of its sheets."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            is_sheet = name.startswith("xl/worksheets/")
            archive.writestr(name, re.sub(pattern, replacement, text) if is_sheet else text)
    return path


def shares(file, **keys):
    return microsim.read(file, "prevalence", **keys)["share"].tolist()


each_format = pytest.mark.parametrize("write", [as_xls, as_xlsb, sparse_xlsx])


@pytest.mark.parametrize(
    "use", [shares, microsim.sullivan, microsim.estimate], ids=["input", "life table", "survey"]
)
def test_stray_cells_are_named_as_the_cause(use):
    message = r"sheet \w+: reaches row 65,536 and column 256, but is almost empty.*Ctrl\+End"
    with pytest.raises(microsim.InputError, match=message):
        use(TWELVE_SHEETS)


@each_format
def test_the_sheet_with_the_stray_cell_is_named(write, tmp_path):
    file = write(tmp_path / "t", {"Data": TABLE, "Été": {(49_999, 249): "x"}})
    with pytest.raises(microsim.InputError, match="sheet Été: reaches row 50,000 and column 250,"):
        shares(file)
    if write is not as_xls:
        assert shares(file, sheet="Data") == [0.1, 0.2]


@each_format
def test_the_empty_cells_of_all_sheets_count_together(write, tmp_path, monkeypatch):
    notes = {(9, 9): "x"}
    file = write(tmp_path / "t", {"Data": TABLE, "a": notes, "b": notes})
    # Each has 100 cells, of which its one filled cell excuses 20.
    monkeypatch.setattr(workbooks, "EMPTY_CELLS", 160)
    assert shares(file) == [0.1, 0.2]
    monkeypatch.setattr(workbooks, "EMPTY_CELLS", 159)
    with pytest.raises(microsim.InputError, match="limit is 159 empty cells in all the sheets"):
        shares(file)


@each_format
def test_a_full_sheet_has_its_own_limit(write, tmp_path, monkeypatch):
    file = write(tmp_path / "t", {"Data": TABLE})
    monkeypatch.setattr(limits, "SHEET_CELLS", 9)
    assert shares(file) == [0.1, 0.2]
    monkeypatch.setattr(limits, "SHEET_CELLS", 8)
    with pytest.raises(microsim.InputError, match="row 3 and column 3, and the limit is 8 cells"):
        shares(file)


def test_the_sheets_of_an_ods_file_count_together(tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="59996"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    with pytest.raises(microsim.InputError, match="sheet a: reaches row 60,000 and column 100,"):
        shares(as_ods(tmp_path / "t", {"a": ROWS, "b": ROWS}, far))


def test_the_workbooks_of_an_archive_count_together(tmp_path, monkeypatch):
    notes = as_xls(tmp_path / "notes", {"Notes": {(9, 9): "x"}})
    with zipfile.ZipFile(tmp_path / "t", "w") as archive:
        archive.writestr("table.csv", "sex,age,share\nF,60+,0.1\nM,60+,0.2\n")
        archive.write(notes, "a.xls")
        archive.write(notes, "b.xls")
    monkeypatch.setattr(workbooks, "EMPTY_CELLS", 100)
    with pytest.raises(microsim.InputError, match="sheet Notes: reaches row 10 and column 10"):
        shares(tmp_path / "t")
    assert shares(tmp_path / "t", sheet="table.csv") == [0.1, 0.2]


@pytest.mark.parametrize("stated", [(0, 2**32 - 1, 0, 2**16 - 1), (9, 2, 0, 3), (0, 0, 0, 0)])
def test_the_size_that_a_sheet_states_is_not_believed(stated, tmp_path):
    # A stream under 4,096 bytes is stored in another way than a longer one.
    for padding in (0, 4096):
        assert shares(as_xls(tmp_path / "t", {"Data": TABLE}, stated, padding)) == [0.1, 0.2]
    assert shares(as_xlsb(tmp_path / "t", {"Data": TABLE}, stated)) == [0.1, 0.2]


@pytest.mark.parametrize(
    ("stated", "is_struck_out"),
    [((0, 2**32 - 1, 0, 255), True), ((9, 2, 0, 3), True), ((0, 3, 0, 3), False)],
)
def test_calamine_is_not_shown_an_absurd_size(stated, is_struck_out, tmp_path):
    """Only some of its versions are harmed by one, so reading the file would not show this."""
    content = as_xls(tmp_path / "t", {"Data": TABLE}, stated).read_bytes()
    size_record = b"\x00\x02\x0e\x00"
    assert size_record in content
    assert (size_record not in measured_xls(content).content) == is_struck_out


def test_the_size_that_an_xlsx_sheet_states_is_not_believed(tmp_path):
    file = edited(sparse_xlsx(tmp_path / "t", {"Data": TABLE}), b"A1:C3", b"A1:XFD1048576")
    assert shares(file) == [0.1, 0.2]


def test_every_kind_of_xls_cell_is_measured(tmp_path):
    cells = {(0, 0): "x", (2, 1): Formula(2), (4, 3): [1, 2, 3], (6, 0): 0.5}
    measured = measured_xls(as_xls(tmp_path / "t", {"a": cells}).read_bytes())
    assert measured.extents == [("a", Extent(7, 6, filled=6)), ("a", Extent(3, 2, filled=6))]


def test_a_cell_that_has_only_a_format_is_not_measured(tmp_path):
    cells = TABLE | {(3, 0): "long " * 40, (900_000, 16_000): None}
    file = as_xlsb(tmp_path / "t", {"a": {}, "b": cells})
    assert extents.xlsb_extent(zipfile.ZipFile(file), "b") == Extent(4, 3, filled=10)


@pytest.mark.parametrize(
    ("pattern", "columns"), [(b"^$", 28), (rb' r="[A-C]\d+"', 28), (rb' r="[A-Z]+\d+"', 3)]
)
def test_xlsx_cells_are_measured_with_or_without_addresses(pattern, columns, tmp_path, monkeypatch):
    file = edited(sparse_xlsx(tmp_path / "t", {"a": TABLE | {(99, 27): 1}}), pattern, b"")
    # Pieces so short that every tag is cut in two.
    monkeypatch.setattr(extents, "MEGABYTE", 2)
    assert extents.xlsx_extent(zipfile.ZipFile(file), "a") == Extent(100, columns, filled=10)


def test_a_locked_workbook_is_not_blamed_for_its_scrambled_cells(tmp_path):
    with pytest.raises(microsim.InputError, match="damaged, cut short or locked"):
        shares(as_xls(tmp_path / "t", {"a": {(60_000, 60_000): 1}}, locked=True))


def test_a_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def run_out(content):
        raise MemoryError

    monkeypatch.setattr(workbooks, "measured_xls", run_out)
    with pytest.raises(microsim.InputError, match="needs more memory than is free"):
        shares(TWELVE_SHEETS)


PEAK_MEMORY = """
import sys, microsim
for file in sys.argv[1:]:
    for use in (lambda file: microsim.read(file, "prevalence"), microsim.estimate):
        try:
            use(file)
        except microsim.InputError as error:
            print(error)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
def test_the_emptiest_workbooks_that_are_loaded_take_under_a_gigabyte(tmp_path):
    wide = {(workbooks.EMPTY_CELLS // 256 - 1, 255): "x"}
    tall = {(workbooks.EMPTY_CELLS // 10 - 1, 9): "x"}
    files = [
        as_xls(tmp_path / "wide", {"Data": TABLE | wide}),
        as_xlsb(tmp_path / "tall", {"Data": TABLE | tall}),
        TWELVE_SHEETS,
    ]
    done = subprocess.run(
        [sys.executable, "-c", PEAK_MEMORY, *files], capture_output=True, text=True, check=True
    )
    *messages, kilobytes = done.stdout.splitlines()
    assert sum("almost empty" in message for message in messages) == 2
    assert int(kilobytes) < 10**6
