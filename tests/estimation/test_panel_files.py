"""The layouts, dates and kinds of file that panels come in."""

import gzip
import sys

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim import limits
from tests.helpers.panels.continuous_panels import TWO, simulate
from tests.helpers.panels.panel_fits import warns
from tests.helpers.panels.written_panels import read
from tests.helpers.studies import pick


def years(panel, **options):
    found = microsim.estimate(panel, formula="age", ages=(65, 65), **options)
    return found.expectancies["years"][:2].to_numpy()


@pytest.fixture(scope="module")
def panel():
    rows = simulate(TWO, 400, 1).replace({"state": {"well": "1", "disabled": "2"}})
    rows["year"] += rows["id"] % 12 / 12 + 0.04
    return rows[["id", "sex", "age", "state", "year"]].assign(born=rows["year"] - rows["age"])


@pytest.fixture(scope="module")
def control(panel):
    return years(panel, deaths="dated")


def written(times, form):
    days = pd.to_datetime((times // 1).astype(int).astype(str), format="%Y")
    return (days + pd.to_timedelta(times % 1 * 365 // 1, "D")).dt.strftime(form)


@pytest.mark.long
def test_a_panel_without_sexes_gives_a_study_both(panel, control):
    rows = panel.drop(columns="sex")
    found = microsim.estimate(rows, deaths="dated")
    assert warns(found, "--sex") and {*found.expectancies["sex"]} == {"all"}
    assert years(rows) == pytest.approx(control)
    women, men = (pick(found.transitions, "probability", sex=sex) for sex in ("female", "male"))
    assert women == pytest.approx(men)
    assert "years-by-age-everyone" in found.plot()
    assert "prevalence-everyone" in microsim.prevalence(rows).plot()
    with pytest.raises(microsim.InputError, match="no column 'gender'"):
        microsim.estimate(rows, sex="gender")


@pytest.mark.long
def test_centred_ages(panel, control):
    centred = panel.assign(age=panel["age"] - 75)
    with pytest.raises(microsim.InputError, match="--age-origin"):
        years(centred)
    assert years(centred, age_origin=75) == pytest.approx(control)
    for deaths in (centred["age"], panel["age"]):
        rows = centred.assign(death_age=deaths.where(panel["state"] == "dead"))
        assert years(rows, age_origin=75) == pytest.approx(control)


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m",
        pytest.param("%m/%Y", marks=pytest.mark.long),
        pytest.param("%Y-%m", marks=pytest.mark.long),
        pytest.param("%b %Y", marks=pytest.mark.long),
        pytest.param("%Y-%m-%d", marks=pytest.mark.long),
        pytest.param("%d/%m/%Y", marks=pytest.mark.long),
        pytest.param("%m/%d/%Y", marks=pytest.mark.long),
        pytest.param("%d%b%Y", marks=pytest.mark.long),
    ],
)
def test_ages_from_dates_of_birth_and_interview(panel, control, form):
    rows = panel.assign(year=written(panel["year"], form), born=written(panel["born"], form))
    precision = 1 / 52 if "%d" in form else 1 / 12
    assert years(rows.drop(columns="age"), time="year") == pytest.approx(control, abs=precision)


def test_dates_that_count_months_or_are_unclear(panel, control):
    months = panel.assign(t=12 * (panel["year"] - 2000))
    assert years(months, time="t") == pytest.approx(control)
    for date, fault in {"03/04/2001": "day or its month first", "13/2001": "not a date"}.items():
        with pytest.raises(microsim.InputError, match=f"row 2: t '{date}' .*{fault}"):
            years(panel.assign(t=date), time="t")


@pytest.mark.long
def test_a_death_may_have_only_its_date(panel, control):
    rows = panel.assign(age=panel["age"].mask(panel["state"] == "dead"))
    assert years(rows, time="year") == pytest.approx(control)


def imach_lines(panel, waves):
    for number, rows in panel.groupby("id"):
        died = rows["state"] == "dead"
        dates = written(rows["year"].iloc[0] + pd.Series(2.0 * np.arange(waves)), "%m/%Y")
        states = [*rows["state"][~died], *["3"] * waves]
        yield " ".join(
            [str(number), str(number % 2), "1.0", written(rows["born"], "%m/%Y").iloc[0]]
            + [written(rows["year"], "%m/%Y").iloc[-1] if died.any() else "99/9999"]
            + [f"{date} {state}" for date, state in zip(dates, states, strict=False)]
        )


def test_the_rows_of_a_line_in_imachs_layout(tmp_path):
    file = tmp_path / "data.txt"
    file.write_text(
        "1 1.0 01/1930 07/2003 01/2000 1 01/2002 2 01/2004 3\n"
        "2 2.0 07/1925 99/9999 01/2000 2 01/2002 -1 01/2004 -2\n"
    )
    rows = read(str(file), states={}, weight="weight")[0].rows
    assert rows["age"].tolist() == pytest.approx([70, 72, 73.5, 74.5, 76.5])
    assert rows["possible"].tolist() == [1, 2, 0, 2, 3]
    assert rows["weight"].tolist() == [1, 1, 1, 2, 2] and {*rows["sex"]} == {"all"}


@pytest.mark.long
def test_imachs_layout(panel, tmp_path):
    panel, file = panel[panel["id"] < 150], tmp_path / "data.txt"
    lines = list(imach_lines(panel, 4))
    file.write_text("\n".join(["# made up", *lines]))
    # Deaths after the last wave must be left out, as the survivors of those years are.
    early = panel[panel["year"] - panel.groupby("id")["year"].transform("min") < 6.001]
    assert years(file) == pytest.approx(years(early), abs=0.1)
    found = microsim.estimate(file, sex="V1", female=0, weight="weight")
    assert {*found.expectancies["sex"]} == {"female", "male"} and not found.warnings
    for code, pairs in (("-1", 1), ("-2", 0)):
        other = f"x 1 1 01/1930 99/9999 01/2000 1 01/2002 {code} 99/9999 -2 99/9999 -2"
        file.write_text("\n".join([*lines, other]))
        assert microsim.estimate(file).fits["pairs"].item() == found.fits["pairs"].item() + pairs
    file.write_text("\n".join([*lines, "x 1 1 01/1930"]))
    with pytest.raises(microsim.InputError, match="line 151: has 4 cells"):
        years(file)


@pytest.mark.parametrize(
    "kind",
    [
        "sav",
        "rda",
        pytest.param("xpt", marks=pytest.mark.long),
        pytest.param("rds", marks=pytest.mark.long),
    ],
)
def test_files_of_spss_sas_and_r(panel, control, tmp_path, monkeypatch, kind):
    library, file = "rdata" if kind[0] == "r" else "pyreadstat", tmp_path / "panel.dat"
    module, rows = pytest.importorskip(library), panel.astype({"sex": object, "state": object})
    write = {
        "sav": lambda: module.write_sav(rows, file),
        "xpt": lambda: module.write_xport(rows, file),
        "rds": lambda: module.write_rds(file, rows),
        "rda": lambda: module.write_rda(file, {"panel": rows}, compression="xz"),
    }
    write[kind]()
    assert years(file) == pytest.approx(control)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "TABLE_CELLS", 1000)
        with pytest.raises(microsim.InputError, match="cells, and the limit is 1,000"):
            years(file)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, library, None)
        with pytest.raises(microsim.InputError, match=r"is an? (R|SPSS|SAS) file.*\[surveys\]"):
            years(file)
    whole = file.read_bytes()
    file.write_bytes(gzip.decompress(whole)[:300] if kind == "rds" else whole[:300])
    with pytest.raises(microsim.InputError, match=r"panel\.dat"):
        years(file)


@pytest.mark.long
def test_one_of_several_tables_in_an_r_file(panel, control, tmp_path):
    rows, file = panel.astype({"sex": object, "state": object}), tmp_path / "all.RData"
    pytest.importorskip("rdata").write_rda(file, {"few": rows[:9], "panel": rows})
    with pytest.raises(microsim.InputError, match="data frames few, panel"):
        years(file)
    assert years({"file": file, "sheet": "panel"}) == pytest.approx(control)
