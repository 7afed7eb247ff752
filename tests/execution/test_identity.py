"""What makes two studies the same study, and two installations the same release."""

import shutil
from dataclasses import asdict

from microsim import release
from microsim.api.arguments import open_study
from microsim.execution import checkpoint
from microsim.study.fingerprint import fingerprint
from tests.helpers.saving import SAVED, tiny


def test_a_fingerprint_is_the_one_that_a_released_checkpoint_holds(tmp_path):
    folder = shutil.copytree(SAVED / "format-2", tmp_path / "saved")
    study = open_study(folder / "study.toml", {"study.title": "New", "simulation.histories": 0})
    assert study.model
    readings = [asdict(reading) for reading in study.readings]
    saved = checkpoint.contents_of(folder / "results" / "checkpoint.sqlite")
    assert fingerprint(study.spec, readings) == saved.fingerprint


def test_a_fingerprint_follows_the_study_but_not_the_order_of_its_amounts():
    def of(**keys):
        return fingerprint(open_study(tiny(**keys), None).spec, [])

    assert of(amounts={"a": {}, "b": {}}) == of(amounts={"b": {}, "a": {}})
    assert of() == of(simulation={"replications": 7})
    different = [
        of(),
        of(simulation={"seed": 4}),
        of(simulation={"persons": 10}),
        of(scenarios={"base": {"stay_autonomous": 1.1}}),
        of(scenarios={"a": {}, "b": {}}),
        of(scenarios={"b": {}, "a": {}}),
        of(study={"age_groups": ["80", "81+"]}),
        of(study={"age_groups": ["81+", "80"]}),
    ]
    assert len(set(different)) == len(different)


def test_a_release_changes_with_its_source_and_not_with_line_endings(tmp_path, monkeypatch):
    def release_of(source):
        (tmp_path / "code.py").write_bytes(source)
        release.release.cache_clear()
        try:
            return release.release()
        finally:
            release.release.cache_clear()

    monkeypatch.setattr(release, "__file__", str(tmp_path / "release.py"))
    assert release_of(b"x = 1\n") == release_of(b"x = 1\r\n") != release_of(b"x = 2\n")
