"""The likelihood of a panel, and the fits that maximise it."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.linalg import expm

import microsim
from microsim.estimation.fit.fitting import PanelModel
from microsim_kernels.likelihood.pairs import Chains, Process
from tests.helpers.studies import pick
from tests.helpers.yearly_panels import FORMULA, MOVES, TRUTH, matrices, simulate


def fitted(panel, **options):
    found = microsim.estimate(panel, death=3, formula=FORMULA, **options).coefficients
    order = ["Intercept", "I((age - 70) / 10)", "sex[T.male]"]
    wide = found.pivot(index=["from", "to"], columns="term")
    return wide["estimate"][order].to_numpy(), wide["se"][order].to_numpy()


def slow_likelihood(params, chains, chain, continuous):
    chances, dead = np.eye(4)[chains.origins[chain]], 0.0
    for step in range(*chains.firsts[chain : chain + 2]):
        x, span = chains.design[step], chains.spans[step]
        if continuous:
            rates = np.zeros((4, 4))
            rates[*MOVES.T] = np.exp(params.reshape(TRUTH.shape) @ x)
            matrix = expm(span * (rates - np.diag(rates.sum(axis=1))))
        else:
            matrix = (1 - span) * np.eye(4) + span * matrices(x[None], params.reshape(7, 3))[0]
        chances = chances @ matrix
        dead += chances[3] * chains.deaths[step]
        chances *= [*(chains.possible[step] >> np.arange(3) & 1), 0]
    return dead + chances.sum()


@pytest.mark.parametrize("continuous", [False, True])
def test_the_likelihood_and_its_derivatives_match_slow_ones(continuous):
    random, count = np.random.default_rng(0), 40
    firsts = np.append(0, random.integers(3, 6, count).cumsum())
    possible, died = random.choice([-1, -1, 3, 6], firsts[-1]), np.arange(count) % 3 == 0
    possible[firsts[1:] - 1] = np.where(died, 0, random.integers(1, 8, count))
    chains = Chains(
        random.integers(3, size=count),
        firsts,
        random.uniform(0.5, 2, count),
        random.normal(0, 0.5, size=(firsts[-1], 3)),
        random.choice([1, 1, 0.3, 0.002], firsts[-1]),
        possible,
        random.random(firsts[-1]) * died.repeat(np.diff(firsts)),
    )
    params, model = random.normal(-1, 0.3, 21), PanelModel(Process(MOVES, 4, continuous), chains)
    model.exact = True
    slow = [slow_likelihood(params, chains, chain, continuous) for chain in range(count)]
    np.testing.assert_allclose(model.loglikeobs(params), chains.weights * np.log(slow), rtol=1e-7)
    for function, derivative in ((model.loglike, model.score), (model.score, model.hessian)):
        numeric = [(function(params + h) - function(params - h)) / 2e-4 for h in 1e-4 * np.eye(21)]
        np.testing.assert_allclose(derivative(params), numeric, atol=1e-5)


@pytest.mark.parametrize("deaths", ["wave", "exact", "whole"])
def test_yearly_matrices_are_recovered_from_gaps_of_one_to_four_years(deaths):
    estimates, errors = fitted(simulate(20_000, 1, deaths))
    assert np.abs((estimates - TRUTH) / errors).max() < 4
    assert np.abs(estimates - TRUTH).max() < 0.2


@pytest.mark.parametrize("deaths", ["wave", "exact"])
def test_fitted_deaths_are_the_observed_ones(deaths):
    table = microsim.estimate(simulate(20_000, 1, deaths), death=3, formula=FORMULA).fitted
    died = table.query("to == 'dead' and age > 80")
    observed = died["observed"] @ died["pairs"]
    assert died["fitted"] @ died["pairs"] == pytest.approx(observed, abs=4 * observed**0.5)


def test_ignoring_the_gaps_does_not_recover_them():
    estimates, errors = fitted(simulate(5000, 1), interval="ignore")
    assert np.abs((estimates - TRUTH) / errors).max() > 10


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
