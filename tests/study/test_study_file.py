"""The study file, its overrides, and the commands that take one."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import microsim
from tests.helpers.studies import assert_same_files, expected_of

WRONG = [
    ("[study]\nlast_yeer = 2050", "study.last_yeer is not a known key. Did you mean 'last_year'?"),
    ("[scenario.a]", "Did you mean 'scenarios'?"),
    ("[scenarios.a]\nstay_autonomus = 1", "Did you mean 'stay_autonomous'?"),
    ("[scenarios.a]\nsurvival_gains = 'autonomous'", "'homogeneous', 'autonomy' or 'disability'"),
    ("[scenarios.a]\nsurvival_gains = 1.5", "give a value from 0 to 1"),
    ("[scenarios.a]\nstay_autonomous = nan", "finite number"),
    ("[scenarios.a]\nstay_autonomous = true", "give a number"),
    (
        "[scenarios.a]\nstay_autonomous = { distribution = 'normal', mean = 1 }",
        "takes ['mean', 'sd']",
    ),
    ("[scenarios.a]\ndependency_years = 'constant'\nprevalence_trend = 0", "keep one"),
    ("[scenarios.a]\nsurvival_gains = '0.7'", "without quotes"),
    ("[scenarios.a]\ninterventions = [{ from = 'low', to = 'high', factor = 2 }]", "never allow"),
    ("[study]\nmethod = 'prevalence'\n[simulation]", "does not simulate"),
    ("[costs]\nper_state = {}\ncontributor_ages = [80, 64]", "as in [64, 80]"),
    (
        "[scenarios.a]\ninterventions = [{ from = 'low', to = 'dead', factor = 2, years = [2020] "
        "}]",
        "the first and the last",
    ),
    ("[scenarios]", "give from 1 to 100"),
    ("[inputs]\npopulation = { file = 'p.csv', shet = 'a' }", "Did you mean 'sheet'?"),
    ("[inputs]\nprevalence = 3", "give the path of a file"),
    ("inputs = 3", "inputs is 3; give a table"),
    ("[study]\nlast_year = 2000", "last_year must be first_year or"),
    ("[study]\nlast_year = 2400", "up to 299 years later"),
    ("[study]\nlast_age = 130", "give 120 or less"),
    (f"[study]\nstates = {[f's{at}' for at in range(65)]}", "the limit is 64"),
    ("[study]\nstates = ['well', 'dead']", "has a meaning of its own"),
    ("[study]\ndisabled = ['hihg']", "Did you mean 'high'?"),
    ("[study]\nexpectancy_ages = [50]", "from 60 to 110"),
    ("[study]\nmethod = 'karakaya'", "Choose from"),
    ("[simulation]\npersons = 1e12", "give 2,000,000,000 or less"),
    ("[simulation]\npersons = 0", "persons is 0"),
    ("[simulation]\nreplications = 1000000", "give 100,000 or less"),
    ("[lifetimes]\ncohorts = [2070]", "from 2015 to 2060"),
    ("[costs]\nper_state = { hi = 3 }", "Did you mean 'high'?"),
    ("[study\n", "is not valid TOML"),
    ("[study]\ntitle = __import__('os')", "line 2"),
]


@pytest.mark.parametrize(("text", "message"), WRONG, ids=[case[1] for case in WRONG])
def test_a_wrong_study_is_refused_with_its_cure(text, message, cli):
    Path("study.toml").write_text(text)
    done = cli("run", "study.toml")
    assert done.status == 2
    assert done.err.startswith("error: study.toml: ") and message in done.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run frnace", "Did you mean 'france'?"),
        ("run missing.toml", "cannot be opened"),
        ("run --scenario autonomi", "Did you mean 'autonomy'?"),
        ("run --persons many", "simulation.persons is 'many'"),
        ("run --workers 0", "workers is 0"),
        ("run --set seed", "KEY=VALUE"),
        ("run --set inputs.prevalence=nowhere.csv", "nowhere.csv: cannot be opened"),
        ("run --set inputs.transitions=un:BEL", "no built-in transitions"),
        ("run --replications 100000 --set study.expectancy_ages=[60,65,70,75]", "too many to keep"),
        ("run --out .", "holds the working directory"),
        ("report .", "has no manifest.json"),
        ("decompose belgium", "has no transitions"),
        ("replicate italy --out x", "the paper is 'italy'"),
    ],
)
def test_wrong_options_are_refused(arguments, message, cli):
    done = cli(*arguments.split())
    assert done.status == 2 and message in done.err
    assert not list(Path().iterdir())


@pytest.mark.long
def test_init_gives_a_study_that_runs_as_the_built_in_one(cli):
    assert cli("init", "mine").status == 0
    options = [
        "--replications",
        2,
        "--uncertainty",
        "parameters",
        "--no-report",
        "--scenario",
        "remain-1.5",
    ]
    done = cli("run", "mine/study.toml", *options, "--out", "a")
    assert done.status == 0 and "French ones: transition_errors\n" in done.err
    assert "remain-1.5" in done.out and "2/2" in done.err
    cli("run", *options, "--out", "b")
    pd.testing.assert_frame_equal(microsim.load("a").stocks, microsim.load("b").stocks, rtol=1e-9)
    assert cli("init", "mine").status == 2
    assert cli("check", "mine", "--set", "inputs.demography=un:BEL").out.count("Belgium") == 2


def test_check_says_what_was_read_and_what_is_still_french(cli):
    Path("study.toml").write_text('[inputs]\ndemography = "un:JPN"')
    done = cli("check", "study.toml")
    for words in (
        "Japan",
        "mid-year",
        "'exact' ages",
        "life expectancy at 65 in 2060",
        "French ones: prevalence, transitions",
    ):
        assert words in done.out


def test_an_override_reaches_a_scenario_with_a_dot_in_its_name(france):
    for key in ("scenarios.remain-1.5.stay_autonomous", 'scenarios."remain-1.5".stay_autonomous'):
        run = microsim.run(replications=0, overrides={key: 1.03})
        ours, theirs = (
            one.stocks.query(f"scenario == '{name}'")["expected"].tolist()
            for one, name in ((run, "remain-1.5"), (france, "remain-3"))
        )
        assert ours == theirs and run.stocks["scenario"].nunique() == 7


@pytest.mark.long
def test_the_manifest_is_enough_to_run_again(cli):
    cli(
        "run",
        "--scenario",
        "disability",
        "--replications",
        3,
        "--seed",
        9,
        "--no-report",
        "--set",
        "inputs.demography=un:BEL",
    )
    manifest = json.loads(Path("results/manifest.json").read_text())
    assert manifest["seed"] == 9 and len(*manifest["inputs"][0]["files"].values()) == 64
    microsim.run(manifest["study"], out="again", report=False)
    assert_same_files(Path("results"), Path("again"))
    cli(*shlex.split(manifest["command"])[1:], "--no-report", "--out", "typed")
    assert_same_files(Path("results"), Path("typed"))


def test_a_single_year_and_the_prevalence_method_fall_back_on_france():
    assert expected_of({"study": {"last_year": 2015}}).stocks["year"].unique().tolist() == [2015]
    run = microsim.run({"study": {"method": "prevalence"}})
    assert run.stocks["scenario"].nunique() == 4 and "French ones" in run.warnings[0]


def test_help_has_examples(cli):
    commands = [
        line.split()[0] for line in cli("--help").out.split("Commands:")[1].strip().splitlines()
    ]
    assert {*commands} == {*microsim.__all__} - {"InputError", "Results", "load", "read"}
    assert all(
        f"microsim {command} " in cli(command, "--help").out.split("Example")[1]
        for command in commands
    )
