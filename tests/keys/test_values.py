"""What single keys and sections stand for."""

import numpy as np
import pytest
from scipy import stats

from microsim.keys.alignment import Alignment
from microsim.keys.amounts import Amount, AmountChange
from microsim.keys.distributions import Assumed, Distribution
from microsim.keys.scenario import Scenario
from microsim.keys.source import Source
from microsim.keys.specs.prevalence import PrevalenceStudySection
from microsim.model.laws import values_of
from microsim.study.study_file import read_study_file
from tests.helpers.tables.tidy_tables import axes_of, refused

UNIFORM = {"distribution": "uniform", "low": 0.2, "high": 0.6}


@pytest.mark.parametrize(
    ("keys", "scipys"),
    [
        (UNIFORM, stats.uniform(0.2, 0.4)),
        (UNIFORM | {"distribution": "triangular", "mode": 0.3}, stats.triang(0.25, 0.2, 0.4)),
        ({"distribution": "normal", "mean": 0.2, "sd": 0.5}, stats.truncnorm(-0.4, 1.4, 0.2, 0.5)),
    ],
)
def test_quantiles_are_scipys(keys, scipys):
    assumed = Assumed(Distribution(**keys), "recovery", "a draw", "a key")
    levels = np.array([0.01, 0.2, 0.3, 0.9])
    assert values_of(assumed, {"a draw": levels}) == pytest.approx(scipys.ppf(levels), abs=1e-12)
    assert values_of(assumed, {}) == pytest.approx(scipys.median(), abs=1e-12)


def test_turnover_has_defaults_and_takes_one_value_or_one_for_a_state():
    axes = read_study_file("france", {}).spec.study.axes

    def turnover(**keys):
        return tuple(tuple(one.given for one in each) for each in Alignment(**keys).turnover(axes))

    assert turnover() == ((1.5, 3.0, 3.0), (0.1, 0.1, 0.1))
    given = turnover(relative_mortality={"medium": 2}, recovery=UNIFORM)
    assert given == ((1.5, 2.0, 3.0), (Distribution(**UNIFORM),) * 3)
    with pytest.raises(ValueError, match="is for the states after the first"):
        Alignment(recovery={"well": 0.1}).turnover(axes_of())


def test_what_a_scenario_says_of_itself():
    def flags(**keys):
        scenario = Scenario(**keys)
        return scenario.has_path, any(one.is_uncertain for one in scenario.assumed())

    assert flags() == (False, False)
    assert flags(prevalence_trend=0) == flags(dependency_years="constant") == (True, False)
    assert flags(prevalence_trend="fitted") == (True, False)
    for keys in (UNIFORM, {"male": UNIFORM}, {"female": UNIFORM}):
        assert flags(life_expectancy_shift=keys) == (False, True)
    shift = Scenario(life_expectancy_shift=2).life_expectancy_shift
    assert (shift.female, shift.male, shift.year) == (2, 2, None)


def test_a_scenario_replaces_only_the_keys_that_it_sets():
    amount = Amount(per_state={"a": 1}, growth=0.1, unit="h")
    assert amount.changed(AmountChange(growth=0)) == Amount(per_state={"a": 1}, growth=0, unit="h")
    tabled = amount.changed(AmountChange(table="t.csv"))
    assert tabled == Amount(table="t.csv", growth=0.1, unit="h")
    assert tabled.changed(AmountChange(per_state={"a": 1})) == amount


def test_a_source_is_recorded_with_only_the_keys_that_were_set():
    source = Source(file="a.csv", sheet=2020, mid_year=False, unit={"mx": "per 1000"})
    wanted = {"file": "a.csv", "sheet": "2020", "mid_year": False, "unit": {"mx": "per 1000"}}
    assert source.model_dump() == wanted


def test_the_usual_age_groups_are_those_within_the_study():
    keys = read_study_file("belgium", {}).spec.study.model_dump() | {"age_groups": ()}
    keys |= {"first_age": 60, "expectancy_ages": [80]}
    assert PrevalenceStudySection(**keys).spans == {"60+": (60, 999), "75+": (75, 999)}
    assert PrevalenceStudySection(**keys | {"first_age": 80}).spans == {"80+": (80, 999)}


def test_what_a_microsimulation_works_out_from_its_keys():
    years = {"a": 2070, "b": 2060, "c": 2061, "d": None}
    scenarios = {name: {"life_expectancy_shift": {"year": year}} for name, year in years.items()}
    spec = read_study_file({"scenarios": scenarios}, {"lifetimes.cohorts": [2060, 2015, 2060]}).spec
    assert spec.later_years == [2061, 2070] and spec.cohorts == (2015, 2060)
    most_moves = 300_000_000 // (4 * 46 * 2 * 51)
    spec.check_size(most_moves)
    with refused("probabilities would be calibrated"):
        spec.check_size(most_moves + 1)
    assert not spec.aligns_prevalence and read_study_file({}, {}).spec.cohorts == (2015,)
    for key, value in {
        "alignment.prevalence": True,
        "inputs.transitions": "from-prevalence",
        "inputs.beneficiaries": "a.csv",
    }.items():
        assert read_study_file({}, {key: value}).spec.aligns_prevalence
