"""Any bytes give a table or an InputError, and a limit is met before the memory is taken."""

import gzip
import io
import random
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import microsim
from microsim import limits
from microsim.labels.text import words
from tests.helpers.tables.made_up import as_ods

CASES = Path(__file__).parents[1] / "cases" / "tables"
TABLE = b"sex,age,share\nF,60+,0.1\nM,60+,0.2\n"
PIECES = [
    *'",;\t\n -:.%\0',
    "Total",
    "1e999",
    "999",
    "2020",
    "F",
    "x",
    "é",
    "85+",
    "age",
    "-1",
    "()",
]


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def spoiled(content, dice):
    """Some bytes with pieces changed, put in, cut out or repeated."""
    content = bytearray(content[: dice.choice([150, 600, 10**5, 10**5, 10**5])])
    for _ in range(dice.choice([1, 1, 2, 6])):
        at = dice.randrange(min(len(content), dice.choice([80, 10**5])) + 1)
        other, size = dice.randrange(len(content) + 1), dice.choice([0, 1, 3, 20])
        new = [dice.choice(PIECES).encode(), b"", content[other : other + 30], dice.randbytes(1)]
        content[at : at + size] = dice.choices(new, [6, 2, 2, 0.3])[0]
    return bytes(content)


@pytest.mark.parametrize("step", [5, pytest.param(1, marks=pytest.mark.long)])
def test_spoiled_files_are_read_or_refused(step, tmp_path):
    dice, outcomes = random.Random(0), set()
    for case in sorted(CASES.iterdir())[::step]:
        (tmp_path / "t").write_bytes(spoiled(case.read_bytes(), dice))
        for kind in ("population", "mortality", "prevalence"):
            try:
                outcomes.add(len(microsim.read(tmp_path / "t", kind, year=2020)) > 0)
            except microsim.InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_far_cell_is_refused_before_its_sheet_is_loaded(tmp_path):
    with pytest.raises(microsim.InputError, match=r"row 1,048,576 and column 94.*Delete any stray"):
        microsim.sullivan(CASES / "stray-cell.xlsx")
    far = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="99"/>{}'
        "</table:table-row>"
    )
    rows = {"Data": [["sex", "age", "share"], ["F", "60+", 0.1]]}
    assert len(microsim.read(as_ods(tmp_path / "t", rows, far.format("")), "prevalence")) == 1
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    with pytest.raises(microsim.InputError, match="row 900,003 and column 100"):
        microsim.read(as_ods(tmp_path / "t", rows, far.format(cell)), "prevalence")


def test_a_repeated_row_is_found_before_a_long_file_is_read(tmp_path, monkeypatch):
    (tmp_path / "t").write_bytes(gzip.compress(b"sex,age,state,share\n" + b"f,60,a,1\n" * 2**21, 1))
    monkeypatch.setattr(limits, "TABLE_CELLS", 10**4)
    with pytest.raises(microsim.InputError, match=r"row 3: gives .* again, after row 2"):
        microsim.read(tmp_path / "t", "prevalence")


def test_archives_are_opened_as_far_as_the_limits(tmp_path):
    file = tmp_path / "t"
    file.write_bytes(zipped(table=gzip.compress(TABLE), guide=b"%PDF-1.4"))
    assert microsim.read(file, "prevalence")["share"].tolist() == [0.1, 0.2]
    file.write_bytes(zipped(inner=file.read_bytes()))
    with pytest.raises(microsim.InputError, match=r"limit is 2 deep\. Unpack it"):
        microsim.read(file, "prevalence")
    large = bytearray(zipped(table=TABLE))
    at = large.index(b"PK\x01\x02") + 24
    large[at : at + 4] = (limits.TABLE_BYTES + 1).to_bytes(4, "little")
    file.write_bytes(large)
    with pytest.raises(microsim.InputError, match="unpacks to more than the limit of 500 MB"):
        microsim.read(file, "prevalence")


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("TABLE_NUMBERS", "Choose rows"),
        ("COLUMNS", "a line of 3 cells"),
        ("TABLE_CELLS", "12 cells"),
    ],
)
def test_limits_on_text(limit, message, tmp_path, monkeypatch):
    (tmp_path / "t").write_bytes(TABLE)
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(microsim.InputError, match=message):
        microsim.read(tmp_path / "t", "prevalence")


def test_garbled_labels_get_a_warning_that_names_the_key():
    file = CASES / "sullivan-cp1251.csv"
    assert 'encoding = "cp1251"' in microsim.sullivan(file).warnings[0]
    named = microsim.sullivan({"file": file, "encoding": "cp1251"})
    assert not named.warnings and named.expectancies["region"][0] == "Буто Пемаву"


@pytest.mark.long
def test_reading_needs_no_library_for_plots_or_statistics(tmp_path):
    (tmp_path / "t").write_bytes(TABLE)
    code = "import sys, microsim; microsim.read(sys.argv[1], 'prevalence'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "t"], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "statsmodels", "scipy.interpolate", "scipy.stats"} & {
        *done.stdout.split()
    }


def test_no_list_of_words_searches_a_word_without_end():
    assert words("share").search("bevolkerungsanteil")
    assert words("share").search("1a" * 500 + "anteil").start() > 950
