"""The tables' columns and measures, from arrays that are made up."""

import numpy as np
import pytest

import microsim
from microsim.api.arguments import open_study
from microsim.keys.simulation import Precision
from microsim.measures.statistics import STATISTICS, statistics
from microsim.results.aggregation import aggregate
from microsim.results.precision import Choice, Target
from microsim.results.tabulating import Tabulator
from tests.helpers.saving import tiny
from tests.helpers.studies import pick

STUDY = tiny(
    study={"expectancy_ages": [81, 80], "age_groups": ["80", "81+"]},
    scenarios={"base": {}, "other": {}},
)


@pytest.fixture(scope="module")
def tabulator():
    return Tabulator(open_study(STUDY, None).spec, {}, np.array([[100.0, 200]]), None)


def made_up(seed):
    """By scenario, level, year and sex, and then by the labels of each array."""
    random = np.random.default_rng(seed)
    return {
        "stocks": random.uniform(1, 2, (2, 1, 2, 2, 2)),
        "expectancies": random.uniform(1, 2, (2, 1, 2, 2, 2, 2)),
        "stocks_by_age_group": random.uniform(1, 2, (2, 1, 2, 2, 2, 2)),
    }


def test_statistics_leave_out_the_replications_without_a_value():
    values = np.random.default_rng(0).normal(size=(30, 4))
    values[::3, 1] = values[1:, 2] = values[:, 3] = np.nan
    columns = statistics(values)
    for column in (0, 1):
        present = values[:, column][~np.isnan(values[:, column])]
        wanted = [
            present.mean(),
            present.std(ddof=1) / len(present) ** 0.5,
            *np.quantile(present, [0.025, 0.975]),
        ]
        assert [columns[name][column] for name in STATISTICS] == pytest.approx(wanted, rel=1e-12)
    assert columns["mean"][2] == values[0, 2] and np.isnan(columns["se"][2])
    assert all(np.isnan(columns[name][3]) for name in STATISTICS)


def test_each_measure_is_worked_out_from_its_own_cells(tabulator):
    arrays = made_up(0)
    tables = aggregate(tabulator, arrays)
    stocks, expectancies = arrays["stocks"][:, 0, 1], arrays["expectancies"][:, 0, 1]
    disabled = stocks[:, :, 1].sum(axis=1)
    le, dfle = expectancies[:, 1, 0].T
    cases = [
        ("stocks", {"sex": "all", "state": "disabled"}, disabled[1]),
        ("stocks", {"sex": "female", "state": "all"}, stocks[1, 0].sum()),
        ("expectancies", {"sex": "male", "age": 81, "measure": "dfle_ratio"}, dfle[1] / le[1]),
        ("comparisons", {"sex": "all", "measure": "disabled"}, 100 * disabled[1] / disabled[0]),
        ("comparisons", {"sex": "male", "measure": "dfle"}, 100 * dfle[1] / dfle[0]),
        ("carers", {"measure": "carers_per_dependant"}, 200 / disabled[1]),
        (
            "stocks_by_age_group",
            {"sex": "all", "ages": "81+", "state": "s0"},
            arrays["stocks_by_age_group"][1, 0, 1, :, 1, 0].sum(),
        ),
    ]
    for table, labels, wanted in cases:
        assert pick(tables[table], scenario="other", year=2021, **labels) == pytest.approx(wanted)


def test_against_nobody_only_nobody_has_an_index(tabulator):
    arrays = made_up(0)
    arrays["stocks"][:, 0, 0, :, 1] = [[0, 0], [0, 5]]
    arrays["stocks"][:, 0, 1, 0, 1] = [4, 5]
    comparisons = aggregate(tabulator, arrays)["comparisons"]
    index = pick(comparisons, scenario="other", measure="s1")
    np.testing.assert_array_equal(index[:4], [100, np.nan, np.nan, 125])


def test_a_comparisons_mean_is_the_ratio_of_the_means_and_a_target_has_its_error(tabulator):
    replications = [made_up(seed) for seed in range(12)]
    tables = aggregate(tabulator, made_up(99), replications)
    base, other = np.transpose([arrays["stocks"][:, 0, 1, 0, 1] for arrays in replications])
    index = 100 * other.mean() / base.mean()
    gradient = index * np.array([1 / other.mean(), -1 / base.mean()])
    error = np.sqrt(gradient @ np.cov(other, base) @ gradient / 12)
    wanted = [index, error, *np.quantile(100 * other / base, [0.025, 0.975])]
    rows = tables["comparisons"].query("year == 2021 and sex == 'female' and measure == 's1'")
    assert rows[list(STATISTICS)].to_numpy() == pytest.approx(
        np.array([[100, 0, 100, 100], wanted])
    )

    precision = Precision(result="s1", sex="female", compared=True, se=1)
    target = Target(precision, tabulator, made_up(99))
    for arrays in replications:
        target.add(arrays)
    assert target.se == pytest.approx(error)


def test_replications_without_anyone_in_the_baseline_count_in_a_comparisons_mean(tabulator):
    replications = [made_up(seed) for seed in range(3)]
    for arrays, pair in zip(replications, [(0, 3), (2, 3), (4, 3)], strict=True):
        arrays["stocks"][:, 0, 0, :, 1] = np.column_stack([pair, [0, 0]])
    rows = aggregate(tabulator, made_up(9), replications)["comparisons"]
    cell = {"scenario": "other", "year": 2020, "measure": "s1"}
    assert pick(rows, "mean", **cell).tolist() == [150, 100, 150]
    assert pick(rows, "se", sex="male", **cell) == 0


@pytest.mark.parametrize("simulated", [True, False])
def test_the_variance_is_split_between_parameters_and_persons(simulated, tabulator):
    replications = [made_up(seed) for seed in range(4)]
    values = given = np.array([arrays["stocks"][1, 0, 1, 0, 1] for arrays in replications])
    if simulated:
        for seed, arrays in enumerate(replications):
            arrays |= {f"given_{name}": array for name, array in made_up(10 + seed).items()}
        given = np.array([arrays["given_stocks"][1, 0, 1, 0, 1] for arrays in replications])
    tables = aggregate(tabulator, made_up(9), replications, with_variance=True)
    cell = {"scenario": "other", "year": 2021, "sex": "female"}
    assert pick(tables["stocks"], "mean", state="s1", **cell) == pytest.approx(values.mean())
    cell |= {"table": "stocks", "measure": "s1"}
    assert pick(tables["variance"], "sd_parameters", **cell) == pytest.approx(given.std(ddof=1))
    sd_persons = np.sqrt(np.mean((values - given) ** 2))
    assert pick(tables["variance"], "sd_persons", **cell) == pytest.approx(sd_persons)
    assert set(tables["variance"]["table"]) == {"stocks", "expectancies", "comparisons"}


def test_a_choice_reads_the_number_that_the_tables_give(tabulator):
    arrays = made_up(0)
    tables = aggregate(tabulator, arrays)
    usual = {"scenario": "base", "year": 2021}
    stated = {"scenario": "other", "year": 2020, "sex": "male"}
    assert Choice("s0").read(tabulator, arrays) == pick(
        tables["stocks"], sex="all", state="s0", **usual
    )
    assert Choice("dfle", **stated).read(tabulator, arrays) == pick(
        tables["expectancies"], age=81, measure="dfle", **stated
    )
    for result in ("disabled", "le"):
        assert Choice(result, **stated, compared=True).read(tabulator, arrays) == pick(
            tables["comparisons"], measure=result, **stated
        )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (Choice("disable"), "Did you mean 'disabled'"),
        (Choice("le"), "one sex at a time"),
        (Choice("s0", scenario="others"), "no scenario 'others'"),
        (Choice("s0", year=2050), "from 2020 to 2021"),
    ],
)
def test_a_choice_that_the_tables_lack_is_refused(choice, message, tabulator):
    with pytest.raises(microsim.InputError, match=message):
        choice.read(tabulator, made_up(0))


def test_a_target_is_met_by_the_standard_error_of_ten_replications_or_more(tabulator):
    expected = made_up(99)
    target = Target(Precision(result="s0", sex="male", relative_se=0.5), tabulator, expected)
    assert target.wanted == 0.5 * expected["stocks"][0, 0, 1, 1, 0]
    for seed in range(10):
        assert not target.met
        target.add(made_up(seed))
    values = [made_up(seed)["stocks"][0, 0, 1, 1, 0] for seed in range(10)]
    assert target.se == pytest.approx(np.std(values, ddof=1) / 10**0.5) and target.met


@pytest.mark.parametrize(("seed", "met"), [(0, True), (1, False)])
def test_a_result_that_never_varies_is_known_only_if_it_is_the_expected_one(seed, met, tabulator):
    target = Target(Precision(se=1e-6), tabulator, made_up(0))
    for _ in range(12):
        target.add(made_up(seed))
    assert target.met == met


def test_a_comparison_is_of_the_other_scenario_and_never_of_the_first(tabulator):
    arrays = made_up(0)
    target = Target(Precision(compared=True, relative_se=0.5), tabulator, arrays)
    assert target.wanted == 0.5 * Choice("disabled", "other", compared=True).read(tabulator, arrays)
    with pytest.raises(microsim.InputError, match="compare base with itself"):
        Target(Precision(compared=True, scenario="base", se=1), tabulator, arrays)
