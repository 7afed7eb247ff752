"""Value for money, against answers worked out by hand or by another method."""

import numpy as np
import pytest

import microsim
from microsim.measures import appraisal
from tests.helpers.saving import tiny
from tests.helpers.studies import pick


def beside_a_baseline(values):
    """`[replication, scenario, level]`, with a first scenario of zeros."""
    return np.stack([np.zeros(len(values)), values], axis=1)[..., np.newaxis]


def ratio_statistics(costs, effects):
    columns = appraisal.cost_per_effect_statistics(
        beside_a_baseline(costs), beside_a_baseline(effects)
    )
    return {name: values[1, 0] for name, values in columns.items()}


@pytest.mark.parametrize("sign", [1, -1], ids=["dearer and better", "cheaper and worse"])
def test_the_error_of_the_cost_per_effect_is_the_jackknifes(sign):
    """Cost and effect rise together, so that their covariance matters."""
    random = np.random.default_rng(0)
    effects = sign * random.normal(10, 1, 400)
    costs = 30 * effects + random.normal(0, 10, 400)
    without_each = (costs.sum() - costs) / (effects.sum() - effects)
    jackknife = np.sqrt(399 * without_each.var())
    columns = ratio_statistics(costs, effects)
    assert columns["mean"] == pytest.approx(costs.sum() / effects.sum(), rel=1e-12)
    assert columns["se"] == pytest.approx(jackknife, rel=1e-3)
    interval = np.quantile(costs / effects, [0.025, 0.975])
    assert [columns["lower"], columns["upper"]] == pytest.approx(interval, rel=1e-12)


def test_a_cost_in_proportion_to_the_effect_has_no_error():
    columns = ratio_statistics([4, 8, 20], [1, 2, 5])
    assert columns == pytest.approx({"mean": 4, "se": 0, "lower": 4, "upper": 4})


def test_there_is_no_interval_if_the_effect_goes_either_way_and_no_ratio_under_dominance():
    either_way = ratio_statistics([4, 8, 18], [-1, 2, 5])
    assert either_way["mean"] == 5 and np.isnan([either_way["lower"], either_way["upper"]]).all()
    for costs in ([-4, -8], [0, 0]):
        assert np.isnan(list(ratio_statistics(costs, [1, 2]).values())).all()


def test_present_values_are_discounted_to_the_first_year_and_rounding_is_no_difference():
    first = np.array([[10.0, 1, 100], [25, 2.5, 50]])
    amounts = np.array([first, 2 * first, first * (1 + 1e-15)])[np.newaxis, :, np.newaxis]
    values = appraisal.present_values(
        appraisal.discounted(amounts, 0.25).sum(axis=-2), costs=[0, 2], effect=1
    )
    assert values.cost.ravel() == pytest.approx([170, 340, 170])
    assert values.effect.ravel() == pytest.approx([3, 6, 3])
    assert values.extra_cost.ravel().tolist() == [0, 170, 0]
    assert values.extra_effect.ravel().tolist() == [0, 3, 0]


def extras(costs, effects):
    return appraisal.PresentValues(None, None, beside_a_baseline(costs), beside_a_baseline(effects))


def test_the_best_scenario_has_the_highest_net_benefit_and_ties_share():
    values = extras([10, 20, 30], [2, 2, 2])
    assert appraisal.net_benefit(values, 10)[:, 1, 0].tolist() == [10, 0, -10]
    assert appraisal.is_best(values, 10, [True, True])[..., 0].tolist() == [
        [0, 1],
        [0.5, 0.5],
        [1, 0],
    ]


@pytest.mark.parametrize(
    ("costs", "stated", "highest"),
    [([10, 21, 900], None, 60), ([10, 21, 900], 107, 300), ([-1, -1, -1], None, 1.5)],
)
def test_the_thresholds_pass_the_stated_one_and_the_turning_point(costs, stated, highest):
    thresholds = appraisal.thresholds_to_show(extras(costs, [1, 1, 1]), stated)
    assert thresholds.tolist() == sorted({*np.linspace(0, highest, 61), stated or 0})


def test_the_tables_follow_from_each_replications_amounts():
    study = tiny(
        amounts={"years": {"per_state": {"s0": 1}}, "care": {"per_state": {"s0": 50}}},
        appraisal={"costs": ["care"], "effect": "years", "threshold": 80, "discount_rate": 0.25},
        scenarios={
            "base": {},
            "better": {"interventions": [{"from": "s0", "to": "s1", "factor": 0.2}]},
        },
    )
    results = microsim.run(study, replications=3)
    amounts = results.replications_amounts
    years = {
        scenario: pick(amounts, "value", scenario=scenario, amount="years").reshape(3, 2) @ [1, 0.8]
        for scenario in ("base", "better")
    }
    gains = years["better"] - years["base"]
    replicated = pick(
        results.replications_appraisal, "value", scenario="better", measure="extra_effect"
    )
    assert replicated == pytest.approx(gains)
    better = results.appraisal[results.appraisal["scenario"] == "better"].set_index("measure")
    assert better["mean"].to_dict() == pytest.approx(
        {
            "cost": 50 * years["better"].mean(),
            "effect": years["better"].mean(),
            "extra_cost": 50 * gains.mean(),
            "extra_effect": gains.mean(),
            "cost_per_effect": 50,
            "net_benefit": 30 * gains.mean(),
            "chance_best": 1,
        }
    )
    assert better["expected"]["cost_per_effect"] == pytest.approx(50)
    assert better.loc["chance_best", ["lower", "upper"]].isna().all()
    curve = results.acceptability.query("scenario == 'better' and threshold != 50")
    assert (curve["chance_best"] == (curve["threshold"] > 50)).all()
