"""The expected projection: against the plain reference, and by its properties."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microsim.arithmetic import normalised
from microsim.axes import Axes
from microsim.errors import InputError
from microsim.keys.scenario import Scenario
from microsim.model.model import Model
from microsim.model.sullivan import expected_years
from microsim.model.transitions import Transitions
from microsim.model.yearly_root import square, yearly_root
from microsim.projection.scenario_model import ScenarioModel
from tests.helpers.references import basics as reference
from tests.helpers.studies import counts_of, expected_of, job_of, pick, toy

GAINS = {"homogeneous": None, "autonomy": 1.0, "disability": 0.0, 0.3: 0.3}


@pytest.mark.mostly_long
@pytest.mark.parametrize("gains_from", ["first-year", "input"])
@pytest.mark.parametrize("gains", GAINS)
def test_france_matches_the_reference(gains, gains_from):
    model = job_of().model
    keys = {"stay_autonomous": 1.02, "entrant_improvement": 0.01, "gains_from": gains_from}
    found = ScenarioModel(model, Scenario(survival_gains=gains, **keys)).project(moves=True)
    stocks, matrices = reference.project(
        model.entering[0, :, 1],
        model.mortality[0, :, 1],
        model.prevalence[0, 1],
        model.transitions.matrices[0, 0, 1],
        np.array(model.axes.is_disabled),
        GAINS[gains],
        1.02,
        0.01,
        gains_from == "input",
    )
    np.testing.assert_allclose(found.stocks[0, :, 1], stocks, rtol=1e-9)
    np.testing.assert_allclose(found.matrices[0, :, 1], matrices, atol=1e-10)


@st.composite
def scenario_models(draw):
    """Hard cases: empty cells and states, forbidden moves, and mortality of 0, 1 or rising."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, groups = draw(st.sampled_from([(2, 1), (4, 1), (8, 1), (3, 2)]))
    names = tuple(map(str, range(count)))
    disabled = names[draw(st.integers(0, count - 1)) :]
    axes = Axes(
        range(2000, 2005), range(60, 66), names, disabled, ("all",) if groups == 1 else ("a", "b")
    )

    def sparse(*shape):
        values = random.random(shape) * (
            random.random(shape) > draw(st.sampled_from([0, 0.3, 0.7]))
        )
        return values + np.eye(shape[-1])[0] * ~values.any(axis=-1, keepdims=True)

    entering = 1000 * sparse(*axes.shape)
    entering[:, 1:, :, 1:] = 0
    q = random.random((1, *axes.shape[1:])) * draw(st.sampled_from([0.05, 1]))
    q = np.where(random.random(q.shape) < 0.15, random.integers(2, size=q.shape), q)
    cell = groups, 2, len(axes.ages), count
    model = Model(
        axes,
        entering,
        q,
        normalised(sparse(*cell)),
        Transitions.of(normalised(sparse(*cell, count + 1))[:, None]),
    )
    scenario = Scenario(
        survival_gains=draw(st.sampled_from(list(GAINS)[:3]) | st.floats(0, 1)),
        stay_autonomous=draw(st.floats(0.5, 2)),
        entrant_improvement=draw(st.floats(-1, 1)),
        gains_from=draw(st.sampled_from(["first-year", "input"])),
    )
    return ScenarioModel(model, scenario)


@given(scenario_models())
def test_rows_are_probabilities(scenario_model):
    found = scenario_model.project(moves=True)
    assert ((found.matrices >= 0) & (found.matrices <= 1 + 1e-15)).all()
    np.testing.assert_allclose(found.matrices.sum(axis=-1), 1, atol=1e-12)
    np.testing.assert_allclose(found.shares.sum(axis=-1), 1, atol=1e-12)


@given(scenario_models())
def test_mortality_target_is_met_even_in_empty_cells(scenario_model):
    found = scenario_model.project(moves=True)
    weights = np.where(found.sizes.any(axis=0), found.sizes, 1.0)
    dying = (found.shares * found.matrices[..., -1]).sum(axis=-1)
    met = np.average(dying, axis=0, weights=weights)
    np.testing.assert_allclose(met, scenario_model.model.mortality[0], atol=1e-12)


@given(scenario_models())
def test_forbidden_moves_stay_at_zero(scenario_model):
    given_, found = scenario_model.model.transitions.matrices, scenario_model.project(moves=True)
    forbidden = np.broadcast_to(given_ == 0, found.matrices.shape).copy()
    # A row of certain death leaves its survivors where they are.
    forbidden[..., :-1] &= ~(np.eye(given_.shape[-2], dtype=bool) & (given_[..., -1:] == 1))
    free = ~found.among.bounded_deaths.reshape(scenario_model.model.mortality.shape)[..., None]
    # A state without deaths gets some only when the others cannot meet the target.
    forbidden[..., -1] &= free & free[:, :1]
    assert not found.matrices[forbidden].any()


@given(scenario_models())
def test_persons_are_conserved(scenario_model):
    found = scenario_model.project(moves=True)
    before, after = found.stocks[:, :-1, :, :-1], found.stocks[:, 1:, :, 1:]
    died = (before * found.matrices[:, :-1, :, :-1, :, -1]).sum(axis=-1)
    np.testing.assert_allclose(after.sum(axis=-1) + died, before.sum(axis=-1), atol=1e-9)
    np.testing.assert_array_equal(found.sizes[..., 0], scenario_model.model.entering[..., 0])


@pytest.fixture(scope="module")
def job():
    return job_of(toy(4))


@given(st.integers(0, 2**32 - 1))
def test_simulated_persons_are_conserved(job, replication):
    counts = counts_of(job, replication)[0].sum(axis=-1)
    assert all(counts[cohort] == size for cohort, size in job.sample.sizes.items())
    assert (counts[:, 1:, :, 1:] <= counts[:, :-1, :, :-1]).all()


def test_sullivan_matches_the_reference_and_the_closed_form():
    q, share = np.random.default_rng(1).uniform(0, 0.6, (2, 30))
    for at in (0, 5, 29):
        assert expected_years(q, share)[at] == pytest.approx(
            reference.sullivan(q, share, at), rel=1e-12
        )
    constant = (1 - 0.8**40) / 0.2 * 2 * 0.8 / 1.8
    assert expected_years(np.full(40, 0.2))[0] == pytest.approx(constant, rel=1e-12)
    assert np.isfinite(expected_years(np.array([0.1, 1.0, 0.0, 0.3]))).all()


def test_a_shift_is_reached_in_the_last_year_and_absent_in_the_first(france):
    for sex, shift in (("female", -1.91), ("male", -1.80)):
        base, low = (
            pick(france.expectancies, scenario=name, sex=sex, measure="le")
            for name in ("baseline", "low-life-expectancy")
        )
        assert low[0] == base[0]
        assert low[-1] - base[-1] == pytest.approx(shift, abs=1e-8)


def test_a_shift_out_of_reach_is_refused():
    study = toy(ages=(60, 70), scenarios={"long": {"life_expectancy_shift": {"male": 10}}})
    with pytest.raises(
        InputError, match=r"scenarios\.long: life_expectancy_shift .* cannot be reached"
    ):
        expected_of(study)


@pytest.mark.parametrize("years", [2, 3])
def test_a_matrix_with_an_exact_root_gets_it_back(years):
    yearly = normalised(np.random.default_rng(2).random((6, 3, 4)) + 4 * np.eye(3, 4))
    spanning = Transitions.of(np.linalg.matrix_power(square(yearly), years)[:, :-1], span=years)
    np.testing.assert_allclose(spanning.matrices, yearly, atol=1e-8)
    assert spanning.residuals.max() < 1e-8


def test_no_nearby_stochastic_matrix_is_a_closer_root():
    target = job_of().model.transitions.matrices[0, 0, 0, 20]
    root = yearly_root(target, 2)
    assert ((root > 0) <= (target > 0)).all()
    assert Transitions.of(target, span=2).residuals > 0.01

    def distance(matrix):
        return ((square(matrix) @ square(matrix) - square(target)) ** 2).sum()

    noise = np.random.default_rng(0).normal(0, 1e-3, (200, *root.shape)) * (target > 0)
    assert all(distance(normalised(np.abs(root + step))) > distance(root) for step in noise)


def test_yearly_matrices_lower_high_disability_by_about_a_fifth(france):
    yearly = expected_of("france", inputs__transition_years=2)
    cell = {"scenario": "baseline", "year": 2060, "sex": "all", "state": "high"}
    assert pick(yearly.stocks, **cell) / pick(france.stocks, **cell) == pytest.approx(0.8, abs=0.02)
    assert "misses by at most" in yearly.warnings[0]
