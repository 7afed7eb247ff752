"""What `check` says of a study."""

import pytest

import microsim
from tests.helpers.studies import SEXES, expected_of, pick, table, toy


def details(findings, name, item):
    return findings["detail"][(findings["input"] == name) & (findings["item"] == item)].tolist()


def test_check_gives_the_outline_and_the_figures_that_a_run_has():
    study = toy(ages=(60, 70), study={"expectancy_ages": [65]})
    findings, run = microsim.check(study), expected_of(study)
    assert findings.query("input == 'study'")["detail"].tolist() == [
        "years 2020 to 2030; ages 60 to 70",
        "s0, s1, s2; disabled: s1, s2",
        "base",
    ]
    women, men, _ = pick(run.stocks, year=2020, state="all")
    assert details(findings, "population", "gives") == [
        f"aged 60 or over in 2020: {women:,.0f} female, {men:,.0f} male"
    ]
    expectancies = {year: pick(run.expectancies, year=year, measure="le") for year in (2020, 2030)}
    assert details(findings, "mortality", "gives") == [
        f"life expectancy at 65 in {year}: {female:.2f} female, {male:.2f} male"
        for year, (female, male) in expectancies.items()
    ]
    assert details(findings, "prevalence", "first rows")
    assert details(findings, "warnings", "warning") == run.warnings


def test_groups_with_their_own_mortality_each_have_an_expectancy():
    cells = {"group": ["north", "south"], "year": [2020], "sex": SEXES, "age": range(80, 93)}
    inputs = {
        "population": table(**cells, population=lambda t: 1000),
        "mortality": table(**cells, q=lambda t: t["group"].map({"north": 0.1, "south": 0.2})),
    }
    study = toy(years=(2020, 2020), study={"groups": cells["group"]}, inputs=inputs)
    north, south = details(microsim.check(study), "mortality", "gives")
    assert north.startswith("life expectancy at 80 in 2020, north: ") and ", south: " in south
    assert float(north.split()[-2]) > float(south.split()[-2])


def test_check_finds_a_mistake_that_shows_only_in_a_scenarios_projection():
    study = toy(ages=(64, 70), scenarios={"long": {"life_expectancy_shift": 15}})
    with pytest.raises(microsim.InputError, match=r"scenarios\.long: "):
        microsim.check(study)
