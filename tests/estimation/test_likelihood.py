"""The likelihood's kernels against slow ones, and whole fits against the truth and other tools."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.linalg import expm

import microsim
from microsim.estimation.fit.likelihood import PanelModel
from microsim_kernels.likelihood.arrivals import chain_arrivals
from microsim_kernels.likelihood.pairs import ANY_STATE, Chains, Process
from tests.helpers.panels.yearly_panels import FORMULA, MOVES, TRUTH, matrices, simulate
from tests.helpers.studies import pick


def long(value):
    return pytest.param(value, marks=pytest.mark.long)


def fitted(panel, **options):
    found = microsim.estimate(panel, death=3, formula=FORMULA, **options).coefficients
    order = ["Intercept", "I((age - 70) / 10)", "sex[T.male]"]
    wide = found.pivot(index=["from", "to"], columns="term")
    return wide["estimate"][order].to_numpy(), wide["se"][order].to_numpy()


def slow_matrix(params, chains, step, continuous):
    terms, span = chains.design[step], chains.spans[step]
    coefficients = params.reshape(TRUTH.shape)
    if not continuous:
        return (1 - span) * np.eye(4) + span * matrices(terms[None], coefficients)[0]
    rates = np.zeros((4, 4))
    rates[*MOVES.T] = np.exp(coefficients @ terms)
    return expm(span * (rates - np.diag(rates.sum(axis=1))))


def slow_likelihood(params, chains, chain, continuous):
    chances, dead = np.eye(4)[chains.origins[chain]], 0.0
    for step in range(*chains.firsts[chain : chain + 2]):
        chances = chances @ slow_matrix(params, chains, step, continuous)
        dead += chances[3] * chains.deaths[step]
        chances *= [*(chains.possible[step] >> np.arange(3) & 1), 0]
    return dead + chances.sum()


def random_chains():
    """Forty chains of 3 to 5 steps, of which a third end in death, and some parameters."""
    random, count = np.random.default_rng(0), 40
    firsts = np.append(0, random.integers(3, 6, count).cumsum())
    possible = random.choice([ANY_STATE, ANY_STATE, 0b011, 0b110], firsts[-1])
    died = np.arange(count) % 3 == 0
    possible[firsts[1:] - 1] = np.where(died, 0, random.integers(1, 8, count))
    chains = Chains(
        origins=random.integers(3, size=count),
        firsts=firsts,
        weights=random.uniform(0.5, 2, count),
        design=random.normal(0, 0.5, size=(firsts[-1], 3)),
        spans=random.choice([1, 1, 0.3, 0.002], firsts[-1]),
        possible=possible,
        deaths=random.random(firsts[-1]) * died.repeat(np.diff(firsts)),
    )
    return chains, random.normal(-1, 0.3, 21)


def one_step(span, possible):
    """A chain from the first state, with a constant for its only term."""
    return Chains(
        origins=np.array([0]),
        firsts=np.array([0, 1]),
        weights=np.ones(1),
        design=np.ones((1, 1)),
        spans=np.array([span]),
        possible=np.array([possible]),
        deaths=np.zeros(1),
    )


def numeric_slopes(function, params):
    """`[parameter, …]`, by central differences."""
    nudges = 1e-4 * np.eye(len(params))
    return np.array([(function(params + h) - function(params - h)) / 2e-4 for h in nudges])


@pytest.mark.parametrize("continuous", [False, True])
def test_the_likelihood_and_its_derivatives_match_slow_ones(continuous):
    chains, params = random_chains()
    model = PanelModel(Process(MOVES, 4, continuous), chains)
    model.exact = True
    slow = [slow_likelihood(params, chains, chain, continuous) for chain in range(40)]
    np.testing.assert_allclose(model.loglikeobs(params), chains.weights * np.log(slow), rtol=1e-7)
    for function, derivative in ((model.loglike, model.score), (model.score, model.hessian)):
        np.testing.assert_allclose(derivative(params), numeric_slopes(function, params), atol=1e-5)


@pytest.mark.parametrize("continuous", [False, True])
def test_cluster_scores_and_the_cheap_hessian_are_sums_over_chains(continuous):
    chains, params = random_chains()
    model = PanelModel(Process(MOVES, 4, continuous), chains)
    scores = numeric_slopes(model.loglikeobs, params).T
    clusters = np.arange(40) % 3
    by_cluster = [scores[clusters == cluster].sum(axis=0) for cluster in range(4)]
    np.testing.assert_allclose(model.cluster_scores(params, clusters, 4), by_cluster, atol=1e-5)
    np.testing.assert_allclose(
        model.hessian(params), -scores.T / chains.weights @ scores, atol=1e-5
    )
    gain = model.score(params) @ np.linalg.solve(-model.hessian(params), model.score(params)) / 2
    assert model.left_to_gain(params).sum() == pytest.approx(gain)


@pytest.mark.parametrize("continuous", [False, True])
def test_arrivals_and_their_slopes_match_slow_ones(continuous):
    chains, params = random_chains()
    process, cells = Process(MOVES, 4, continuous), np.arange(40) % 3
    slow = np.zeros((3, 4))
    for chain in range(40):
        chances = np.eye(4)[chains.origins[chain]]
        for step in range(*chains.firsts[chain : chain + 2]):
            chances = chances @ slow_matrix(params, chains, step, continuous)
        slow[cells[chain]] += chains.weights[chain] * chances

    def chances_at(values):
        return chain_arrivals(values, process, chains, cells, with_slopes=False).chances

    arrivals = chain_arrivals(params, process, chains, cells, with_slopes=True)
    np.testing.assert_allclose(arrivals.chances, slow, rtol=1e-8)
    np.testing.assert_allclose(
        np.moveaxis(arrivals.slopes, -1, 0), numeric_slopes(chances_at, params), atol=1e-6
    )


def test_the_shortest_step_can_pass_through_every_state():
    onwards = np.array([[state, state + 1] for state in range(7)])
    model = PanelModel(Process(onwards, 8, True), one_step(1e-3, possible=1 << 6))
    # Six moves at a rate of 1 are a Poisson count.
    assert model.loglikeobs(np.zeros(7)) == pytest.approx(np.log(np.exp(-1e-3) * 1e-18 / 720))


def test_no_rate_is_faster_than_weekly():
    model = PanelModel(Process(np.array([[0, 1]]), 2, True), one_step(0.1, possible=1))
    for log_rate in (np.log(60), 1000.0):
        assert model.loglikeobs(np.array([log_rate])) == pytest.approx(-5.2)
        assert model.cluster_scores(np.array([log_rate]), np.array([0]), 1) == 0


def test_huge_odds_are_a_certain_move_and_two_moves_in_a_year_are_impossible():
    process, params = Process(MOVES, 4, False), np.array([1000.0, 0, 0, 0, 0, 0, 0])
    assert PanelModel(process, one_step(1.0, 0b010)).loglikeobs(params) == 0
    assert list(PanelModel(process, one_step(1.0, 0b010)).impossible(params)) == []
    assert list(PanelModel(process, one_step(1.0, 0b100)).impossible(params)) == [0]


def test_a_parameter_that_the_data_say_nothing_of_is_held_by_the_ridge():
    model = PanelModel(Process(np.array([[1, 0]]), 3, False), one_step(1.0, possible=1))
    params = np.array([100.0])
    assert model.loglike(params) == pytest.approx(-5e-5)
    assert model.score(params) == pytest.approx(-1e-6)
    assert model.hessian(params) == pytest.approx(-1e-8)


@pytest.mark.long
@pytest.mark.parametrize("deaths", [long("wave"), long("exact"), "whole"])
def test_yearly_matrices_are_recovered_from_gaps_of_one_to_four_years(deaths):
    estimates, errors = fitted(simulate(20_000, 1, deaths))
    assert np.abs((estimates - TRUTH) / errors).max() < 4
    assert np.abs(estimates - TRUTH).max() < 0.2


@pytest.mark.parametrize("deaths", [long("wave"), long("exact")])
def test_fitted_deaths_are_the_observed_ones(deaths):
    table = microsim.estimate(simulate(20_000, 1, deaths), death=3, formula=FORMULA).fitted
    died = table.query("to == 'dead' and age > 80")
    observed = died["observed"] @ died["pairs"]
    assert died["fitted"] @ died["pairs"] == pytest.approx(observed, abs=4 * observed**0.5)


def test_ignoring_the_gaps_does_not_recover_them():
    estimates, errors = fitted(simulate(5000, 1), interval="ignore")
    assert np.abs((estimates - TRUTH) / errors).max() > 10


@pytest.mark.long
def test_intervals_cover_the_truth_95_times_in_100():
    covered = []
    for seed in range(40):
        estimates, errors = fitted(simulate(1500, seed))
        covered.append(np.abs(estimates - TRUTH) < 1.96 * errors)
    # Three standard errors of a share of 840 intervals.
    assert np.mean(covered) == pytest.approx(0.95, abs=0.023)


def test_clustered_errors_are_those_of_statsmodels():
    panel = simulate(1500, 2, gaps=(1, 1))
    ours = microsim.estimate(panel, death=3, formula=FORMULA, interval="ignore").coefficients.query(
        "`from` == '0'"
    )
    pairs = (
        panel.assign(after=panel.groupby("id")["state"].shift(-1))
        .query("state == 0")
        .dropna(subset="after")
    )
    design = np.column_stack(
        [np.ones(len(pairs)), pairs["sex"] == "male", (pairs["age"] - 70) / 10]
    )
    options = {"groups": pairs["id"].to_numpy(), "use_correction": False}
    theirs = sm.MNLogit(pairs["after"].to_numpy(), design).fit(
        disp=False, cov_type="cluster", cov_kwds=options
    )
    np.testing.assert_allclose(ours["estimate"], theirs.params.T.ravel(), atol=1e-6)
    np.testing.assert_allclose(ours["se"], theirs.bse.T.ravel(), rtol=1e-3)


def test_written_errors_have_the_coefficients_covariance():
    fit = microsim.estimate(simulate(3000, 3), death=3, formula=FORMULA)
    errors = fit.transition_errors.query("age == 70 and sex == 'female' and `from` == '1'").pivot(
        index="component", columns="to", values="error"
    )
    drawn = (errors["2"] - errors["1"]) @ (errors["dead"] - errors["1"])
    cell = {
        "from_": "1",
        "to": "2",
        "term": "Intercept",
        "from_2": "1",
        "to_2": "dead",
        "term_2": "Intercept",
    }
    assert drawn == pytest.approx(pick(fit.covariance, "covariance", **cell))


@pytest.mark.parametrize("sample", ["paquid", "paquid_adjacent", "cav"])
def test_real_panels_match_r(reference, sample):
    columns = (
        {"id": "PTNUM", "sex": "sex", "female": 1, "death": 4}
        if sample == "cav"
        else {"id": "ID", "sex": "male", "female": 0, "state": "HIER"}
    )
    file, moves = (
        reference / "panels" / f"{sample.split('_')[0]}.csv",
        "adjacent" if "adjacent" in sample else "all",
    )
    fit = microsim.estimate(
        file, **columns, formula=FORMULA, moves=moves, interval="ignore", ages=(20, 110)
    )
    assert fit.fits["converged"].all()

    def from_r(name):
        table = pd.read_csv(reference / "panels" / name, dtype={"from": str, "to": str}).query(
            "sample == @sample", local_dict={"sample": sample}
        )
        return table.replace({"to": {"4": "dead"}})

    theirs = from_r("nnet_probabilities.csv")
    both = (
        theirs.assign(sex=np.where(theirs["male"], "male", "female"))
        .merge(fit.transitions, "left")
        .fillna({"probability": 0})
    )
    assert len(both) > 90
    np.testing.assert_allclose(both["probability"], both["prob"], atol=1e-5)

    separated = {"paquid": "0", "cav": "3"}.get(sample)
    theirs = from_r("nnet_coefficients.csv").query("`from` != @separated")
    for term, name in {
        "Intercept": "const",
        "I((age - 70) / 10)": "age10",
        "sex[T.male]": "male",
    }.items():
        both = theirs.merge(fit.coefficients[fit.coefficients["term"] == term])
        assert len(both) == len(theirs) > 0
        np.testing.assert_allclose(both["estimate"], both[f"b_{name}"], atol=1e-3)
        np.testing.assert_allclose(both["se_model"], both[f"se_{name}"], rtol=1e-3)
    assert bool(separated) == any(
        f"too few who move from {separated}" in warning for warning in fit.warnings
    )
