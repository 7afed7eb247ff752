"""What goes wrong is said in our own words, with its cause and its cure."""

import re
import sys
import warnings
from pathlib import Path

import pytest

import microsim
from microsim import limits
from microsim.cli.process import main

GROUPS = [f"g{at}" for at in range(limits.GROUPS + 1)]
WRONG = {
    '[scenarios.a]\nsurvival_gains = "0.7"': "is text; write the number without quotes",
    f"[study]\ngroups = {GROUPS}": "study.groups has 501 names, and the limit is 500. Merge some",
    "[study]\nstates = ['a']": "study.states has 1; give at least 2",
    "[costs]\nper_state = {}\ncontributors = 1e-320": "too close to 0",
    "[[scenarios.a.interventions]]\nfrom = 'low'\nto = 'dead'\nfactor = 2\nphase_in = 1"
    + "0" * 400: "give 1,000,000 or less",
    "[study]\ntitle = 3": "study.title is 3; give text, in quotes",
    "[study]\nlast_year = 2040.5": "is 2040.5; give a whole number",
    "[study]\ncaveats = 'mine'": "give a list, in [square brackets]",
    "[alignment]\npopulation = 'perhaps'": "give true or false",
    "[study]\nlast_year = 1\nlast_year = 2": "line 3, `last_year = 2`, gives a key or a [section]",
    '[inputs]\nprevalence = "C:\\my\\shares.csv"': "Put a path between 'single' ones",
    "[study]\ntitle = \u201cMine\u201d": 'Put text between plain "quotes"',
    "[simulation]\npersons = 200,000": "without commas",
    '[study]\ntitle = "Mine\n': "not closed",
    "[study]\ncaveats = ['a' 'b']": "lacks a comma",
    "last year 2040": "neither `key = value` nor a [section]",
    "a = " + "9" * 5000: "thousands of digits",
    "a = 0x" + "f" * 5000: "a is not a known key",
    "[simulation]\nseed = 0x" + "f" * 5000: "more than 15 digits",
    "a." * 400_000 + "a = 1": "nested more than 20 deep",
    "[" + "'a' . " * 100_000 + "a]": "nested more than 20 deep",
    "a = " + "[" * 100_000: "nested more than 20 deep",
    "a = " + "{b=" * 30 + "1" + "}" * 30: "nested more than 20 deep",
}


@pytest.mark.parametrize(("text", "message"), WRONG.items(), ids=range(len(WRONG)))
def test_a_mistake_in_a_study_file_is_named_with_its_cure(text, message, tmp_path):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    with pytest.raises(microsim.InputError, match=re.escape(message)):
        microsim.check(tmp_path)


def test_nesting_is_limited_in_dicts_and_overrides_too():
    endless = {}
    endless["costs"] = endless
    for study, overrides in ((endless, {}), ("france", {"a." * 5000 + "a": 1})):
        with pytest.raises(microsim.InputError, match="nested more than"):
            microsim.check(study, overrides=overrides)


@pytest.mark.parametrize("title", ["興窄表アオウザ", "表", "高齢者、要介護"])
def test_a_study_in_shift_jis_is_told_to_be_saved_as_utf8(title, tmp_path):
    (tmp_path / "study.toml").write_text(f'[study]\ntitle = "{title}"\n', "cp932")
    with pytest.raises(microsim.InputError, match=r"line 2: is not text in UTF-8.*Save as"):
        microsim.check(tmp_path)


@pytest.mark.parametrize(
    ("encoding", "title", "warned"),
    [("cp1251", "Инвалиды", True), ("cp1252", "Âgés", True), ("utf-16", "Âgés", False)],
)
def test_a_guessed_encoding_gets_a_warning(encoding, title, warned, tmp_path, caplog):
    text = f'[study]\ntitle = "{title}"\nmethod = "prevalence"\nlast_year = 2016'
    (tmp_path / "study.toml").write_text(text, encoding)
    read = microsim.run(tmp_path).manifest["study"]["study"]["title"]
    assert (f'line 2 was read as `title = "{read}"`' in caplog.text) == warned
    assert (read == title) == (encoding != "cp1251")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (MemoryError("Unable to allocate 9 GiB"), "ran out of memory. Use fewer"),
        (PermissionError(13, "Permission denied", "x.csv"), "x.csv: Permission denied. Check"),
        (KeyError("inner words"), "has a fault. Please report it"),
    ],
)
def test_no_message_of_a_library_ends_a_command(
    error, message, tmp_path, monkeypatch, capsys, recwarn
):
    def fail(*_, **__):
        warnings.warn("a library's remark", FutureWarning, stacklevel=1)
        raise error

    monkeypatch.setattr("microsim.api.studies.check", fail)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["microsim", "check"])
    with pytest.raises(SystemExit, match="1"):
        main()
    said = capsys.readouterr().err
    assert message in said and str(error) not in said and not recwarn
    if isinstance(error, KeyError):
        assert "inner words" in Path(said.split()[-1]).read_text()
