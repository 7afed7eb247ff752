"""`uncertainty = "all"`: future mortality is drawn too."""

import json

import numpy as np
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.model.draws import MORTALITY, TREND, draw_parameters
from microsim.reports.pages import page_of
from tests.helpers.cross_sections import SERIES, with_series
from tests.helpers.random_studies import random_study, seeds
from tests.helpers.references.study import Reference
from tests.helpers.studies import assert_same, from_prevalence, job_of, pick, toy

ALL = {"simulation__uncertainty": "all"}


def log_factors(job, replication):
    """`[scenario, group, year, sex, age]`: on each scenario's central death rates."""
    drawn, central = (
        np.array([np.log1p(-projection.mortality) for projection in projections])
        for projections in (job.projections_of(replication), job.projections)
    )
    return np.log(drawn / central)


def test_the_factor_has_its_spread_and_is_the_same_in_every_scenario_sex_and_age():
    scenarios = {"one": {}, "longer": {"life_expectancy_shift": 0.1, "stay_autonomous": 1.02}}
    job = job_of(toy(2, (2020, 2060), (64, 80), scenarios=scenarios), **ALL)
    draws = job.draws_of(range(4000), job.drawn).mortality
    ahead = np.array([0, 5, 20, 40])
    spread = np.sqrt((0.008 * ahead) ** 2 + 0.025**2 * ahead)
    # A standard deviation of 4,000 has an error of 1.1%.
    np.testing.assert_allclose(draws[:, ahead].std(axis=0), spread, rtol=0.04)
    assert (np.abs(draws[:, ahead].mean(axis=0)) <= 4 * spread / 4000**0.5).all()
    found = log_factors(job, 7)
    np.testing.assert_allclose(
        found, np.broadcast_to(draws[7, :-1, None, None], found.shape), atol=1e-9
    )


def test_it_has_a_stream_of_its_own_and_changes_no_other_draw():
    model = job_of(with_series(SERIES)).model
    without, drawn = (
        draw_parameters(model, 7, range(3, 4), [TREND, "stay_autonomous", *more])
        for more in ([], [MORTALITY])
    )
    assert without.mortality is None and without.levels == drawn.levels
    np.testing.assert_array_equal(without.outlooks["disabled"], drawn.outlooks["disabled"])
    normals = np.random.default_rng(np.random.SeedSequence([7, 3], spawn_key=(4,))).normal(size=15)
    wanted = 0.008 * np.arange(15) * normals[0] + 0.025 * np.append(0, normals[1:].cumsum())
    np.testing.assert_allclose(drawn.mortality[0], wanted)


@pytest.mark.parametrize("seed", seeds(quick=2, long=10))
def test_a_draw_is_the_reference_with_that_factor_on_its_mortality(seed):
    study = random_study(seed + 200)
    job = job_of(study, **ALL)
    (drawn,) = job.draws_of(range(5, 6), job.drawn).mortality
    for name, projection in zip(study["scenarios"], job.projections_of(5), strict=True):
        plain = Reference(study, name, log_factors=drawn)
        for (group, year, sex, age), persons in plain.stocks.items():
            cell = plain.groups.index(group), year - 2020, int(sex == "male"), age - 63
            np.testing.assert_allclose(projection.stocks[cell], persons, rtol=1e-8, atol=1e-7)


def test_a_rule_follows_the_drawn_mortality():
    study = from_prevalence(
        (0.3,), improvement=0.02, scenarios={"a": {"dependency_years": "constant"}}
    )
    run = microsim.run(study, uncertainty="all", persons=0, replications=4)
    le, dfle = (pick(run.replications_expectancies, "value", measure=m) for m in ("le", "dfle"))
    years_disabled = (le - dfle).reshape(4, -1, 2)
    assert le.reshape(4, -1, 2)[:, -1].std(axis=0).min() > 0.05
    np.testing.assert_allclose(years_disabled / years_disabled[:1, :1], 1, rtol=1e-6)


def test_assumptions_get_a_band_the_report_says_what_it_covers_and_a_back_test_leaves_it_out():
    study = with_series(SERIES, simulation={"uncertainty": "all", "persons": 0, "replications": 5})
    run = microsim.run(study)
    assert pick(run.stocks, "se", scenario="flat", year=2040).min() > 0
    assert pick(run.stocks, "se", scenario="flat", year=2027).max() == 0
    covered = page_of(run.tables, run.manifest).bands[0]
    assert "cover the future trend in prevalence and future mortality" in covered
    assert "do not cover migration" in covered and "(flat) is an assumption" in covered

    study["scenarios"] = {"moves": {}}
    tests = [
        microsim.backtest(study, origins=2023, replications=3, overrides=overrides).backtest
        for overrides in (None, {"simulation.uncertainty": "parameters"})
    ]
    assert tests[0].equals(tests[1])


def test_the_forecasts_that_come_built_in_draw_it(tmp_path):
    for study in ("france-apa", "france-gali", microsim.init(tmp_path / "new", country="POL")):
        assert open_study(study, None).spec.simulation.uncertainty == "all"


@pytest.mark.long
def test_a_run_of_france_apa_from_before_it_drew_mortality_is_extended(tmp_path, caplog):
    keys = {"out": tmp_path / "out", "report": False, "persons": 0, "scenarios": "trend"}
    microsim.run("france-apa", uncertainty="parameters", replications=2, **keys)
    with pytest.raises(microsim.InputError, match="different study"):
        microsim.run("france-apa", replications=3, resume=True, **keys)
    path = tmp_path / "out" / "manifest.json"
    manifest = json.loads(path.read_text())
    manifest["versions"]["disability-microsim"] = "0.1.0"
    path.write_text(json.dumps(manifest))
    extended = microsim.run("france-apa", replications=3, resume=True, **keys)
    assert "recomputed from the seed" in caplog.text
    assert_same(extended, microsim.run("france-apa", replications=3, persons=0, scenarios="trend"))
