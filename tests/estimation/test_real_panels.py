"""Panels as they really are, made of persons who move in continuous time at known rates.

A panel that is spoilt in some way is compared with the same persons fully observed, so that
sampling error all but cancels.
"""

import logging

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.estimation.fit import fitting
from tests.helpers.panels.continuous_panels import (
    QUICK,
    SUDDEN,
    THREE,
    TWO,
    clustered,
    simulate,
    true_years,
)
from tests.helpers.panels.panel_fits import fit, warns, years, years_at_65
from tests.helpers.studies import pick

WIDE = {
    "id": "id",
    "sex": "sex",
    "age": "age{wave}",
    "items": dict.fromkeys(("rosow", "iadl", "adl"), "adl{wave}"),
    "deaths": {"column": "status{wave}", "dead": 5, "age": "death_age"},
}


@pytest.fixture(scope="module")
def panel():
    return simulate(TWO, 3000, 1)


@pytest.fixture(scope="module")
def silent():
    return simulate(TWO, 3000, 1, silent=0.15)


@pytest.fixture(scope="module")
def control(panel):
    return years(fit(panel))


@pytest.mark.long
def test_people_known_to_be_alive_count(silent, control):
    found = fit(silent)
    assert years(found) == pytest.approx(control, abs=0.15)
    assert warns(found, "--lost empty") and not fit(silent, unknown="empty").warnings
    dropped = fit(silent, lost="empty")
    assert years(dropped).sum() < control.sum() - 1 and warns(dropped, "mortality is overstated")


@pytest.mark.long
@pytest.mark.parametrize("code", [99, -2, 9, "Refused"])
def test_a_code_for_an_unknown_state_must_be_named(silent, code):
    coded = silent.assign(state=silent["state"].map({"well": 1, "disabled": 2, "dead": 3}))
    coded["state"] = coded["state"].astype(object).fillna(code)
    for states in (None, "1,2"):
        with pytest.raises(microsim.InputError, match="--unknown"):
            fit(coded, states, death=3)
    assert years(fit(coded, None, death=3, unknown=code)) == pytest.approx(years(fit(silent)))


@pytest.mark.long
@pytest.mark.parametrize("alive", [None, [1, 4]])
def test_classify_keeps_those_who_gave_no_interview(silent, control, alive):
    answered = silent["state"].isin(TWO.states)
    long = silent.assign(
        wave=silent.groupby("id").cumcount() + 1,
        age=silent["age"].where(answered),
        adl=(silent["state"] == "disabled").astype(float).where(answered),
        status=np.select([answered, silent["state"] == "dead"], [1, 5], 4),
    )
    wide = long.pivot(index="id", columns="wave", values=["age", "adl", "status"])
    wide = wide.set_axis([f"{name}{wave}" for name, wave in wide], axis=1)
    wide = wide.join(silent.groupby("id")[["sex", "death_age"]].last())
    made = microsim.classify(wide, mapping=WIDE | {"deaths": WIDE["deaths"] | {"alive": alive}})
    assert warns(made, "4 for alive") == (alive is None)
    assert len(made.panel) == len(silent)
    assert years(fit(made.panel, None)) == pytest.approx(control, abs=0.15)


@pytest.mark.long
def test_a_set_of_states_is_chained_through():
    panel = simulate(THREE, 3000, 2, gap=1)
    hidden = panel["state"].isin(["mild", "severe"]) & (panel.index % 3 == 0)
    whole, vague = fit(panel, THREE.states), panel["state"].mask(hidden, "mild|severe")
    assert years(fit(panel.assign(state=vague), THREE.states)) == pytest.approx(
        years(whole), abs=0.1
    )
    # To take them for merely alive would be wrong, since only the disabled were hidden.
    alive = fit(panel.assign(state=panel["state"].mask(hidden)), THREE.states)
    assert years(alive)[0] > years(whole)[0] + 0.5


@pytest.mark.long
def test_how_deaths_are_dated_is_told_or_guessed_with_a_warning():
    # The disabled are seen twice as often, so deaths are found after shorter gaps.
    panel = simulate(TWO, 3000, 3)
    before = panel.groupby("id")["state"].shift()
    skipped = (panel.groupby("id").cumcount() % 2 == 1) & (before == "well")
    late = skipped & (panel["state"] == "dead")
    panel = panel.assign(wave_age=panel["wave_age"] + 2 * late)[late | ~skipped]
    panel = panel[panel["wave_age"] - panel.groupby("id")["age"].transform("min") < 8.1]
    dated, right = panel.drop(columns="death_age"), years(fit(panel))
    for rows, deaths in ((dated, "dated"), (dated.assign(age=panel["wave_age"]), "found")):
        guessed, told = fit(rows), fit(rows, deaths=deaths)
        assert warns(guessed, f"--deaths {deaths} confirms") and not told.warnings
        assert years(guessed) == pytest.approx(years(told))
        assert years(told) == pytest.approx(right, abs=0.15)
    assert years(fit(rows, deaths="dated")).sum() > right.sum() + 0.8


@pytest.mark.long
@pytest.mark.parametrize("gap", [0.5, 1, 2])
@pytest.mark.parametrize("whole", ["deaths", "interviews", "both"])
def test_whole_ages_are_intervals_and_drop_nobody(gap, whole):
    panel = simulate(TWO, 2000, 4, gap=gap)
    died = panel["state"] == "dead"
    floored = {"deaths": died, "interviews": ~died, "both": died | ~died}[whole]
    rows = panel.assign(age=panel["age"].mask(floored, panel["age"] // 1))
    found, right = fit(rows.drop(columns="death_age"), deaths="dated"), fit(panel)
    assert found.problems.empty and found.fits["pairs"].item() == right.fits["pairs"].item()
    assert years(found) == pytest.approx(years(right), abs=0.1)


@pytest.mark.long
def test_ages_at_death_need_no_row_of_their_own(panel, control):
    died = panel["state"] == "dead"
    spread = panel.assign(death_age=panel.groupby("id")["death_age"].transform("max"))
    assert years(fit(spread[~died])) == pytest.approx(control)
    whole = fit(panel.assign(age=panel["age"].mask(died), death_age=panel["death_age"] // 1))
    assert whole.problems.empty and years(whole) == pytest.approx(control, abs=0.05)


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("model", "design"),
    [
        pytest.param(THREE, {"gap": 0.5}, marks=pytest.mark.long),
        pytest.param(THREE, {"gap": 2, "silent": 0.15}, marks=pytest.mark.long),
        (QUICK, {"gap": (0.5, 3.5)}),
        (SUDDEN, {"gap": 1}),
    ],
)
def test_the_default_fit_finds_the_true_years(model, design):
    found = years_at_65(simulate(model, 4000, 5, **design), model)
    # The intervals are four standard errors wide, so this allows three and a half.
    allowed = 0.9 * (found["upper"] - found["lower"])
    assert (np.abs(found["years"] - true_years(model)) <= allowed + 1e-6).all()
    assert (allowed[:, 0] < 0.25 * found["years"][:, 0]).all()


@pytest.mark.long
def test_gaps_under_a_year_give_the_true_yearly_matrix():
    found = fit(simulate(THREE, 3000, 6, gap=0.25), THREE.states)
    matrix = pick(found.transitions, "probability", sex="female", age=75).reshape(3, 4)
    errors = found.transition_errors.query("sex == 'female' and age == 75")
    spread = errors.groupby(["from", "to"])["error"].agg(np.linalg.norm).to_numpy().reshape(3, 4)
    assert np.abs(np.log(matrix / THREE.solved(75.5, 76.5)[0][:3]) / spread).max() < 3.5
    assert spread[1, 1] < 0.02


@pytest.mark.long
def test_direct_jumps_are_added_only_where_needed_or_allowed():
    def moves(panel, **options):
        table = fit(panel, THREE.states, **options).coefficients.query("to != 'dead'")
        return {*(table["from"] + ":" + table["to"])}

    panel, onward = simulate(SUDDEN, 2000, 7), {"well:mild", "mild:severe"}
    assert moves(panel) == {*onward, "well:severe"} == moves(panel, allow=[*onward, "well:severe"])
    assert moves(panel, moves="adjacent") == onward == moves(panel, allow=onward)
    assert "well:severe" not in moves(simulate(THREE, 2000, 7))
    with pytest.raises(microsim.InputError, match="cannot explain: person"):
        moves(panel, allow="well:mild")


@pytest.mark.long
def test_matrices_and_shares_are_for_the_age_on_1_january(panel):
    rows = panel.assign(age=panel["wave_age"]).drop(columns="death_age")
    whole, cell = rows.assign(age=rows["age"] // 1), {"sex": "male", "age": 80}
    exact, completed, birthdays = (
        pick(fit(table, deaths="found", exact_ages=told).transitions, "probability", **cell)
        for table, told in ((rows, False), (whole, False), (whole, True))
    )
    assert exact == pytest.approx(completed, rel=0.01) != birthdays
    shares = (
        pick(microsim.prevalence(table, formula="age").prevalence, "share", **cell)
        for table in (rows, whole)
    )
    assert next(shares) == pytest.approx(next(shares), rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["label", "number"])
def test_covariates_are_averaged_at_each_age_or_fixed(kind):
    frail = np.arange(6000) % 4 > 1
    panel = simulate(TWO, 6000, 8, factor=np.where(frail, 2.0, 0.5))
    # The frail are the more numerous at the youngest ages, as they are where they die first.
    entry = panel.groupby("id")["age"].transform("min")
    panel["trait"] = frail[panel["id"]] * 1.0
    panel = panel[(panel["trait"] == (entry < 74)) | (panel["id"] % 3 == 0)]
    blur = np.random.default_rng(0).normal(0, 0.01, 6000)[panel["id"]]
    labels = panel["trait"].map({0: "no", 1: "yes"})
    panel = panel.assign(trait=labels if kind == "label" else panel["trait"] + blur)
    averaged = years(fit(panel, formula="age + trait"))
    assert averaged == pytest.approx(years(fit(panel, formula="cr(age, df=5)")), abs=0.35)
    fixed = fit(panel, formula="age + trait", at={"trait": "yes" if kind == "label" else 1})
    assert years(fixed) == pytest.approx(TWO.years(factor=2.0)[0], abs=0.5)


@pytest.mark.long
@pytest.mark.parametrize("steps", ["yearly", "continuous"])
def test_a_calendar_year_gives_tables_by_year(steps):
    panel = simulate(TWO, 8000, 9, gap=1, trend=-0.05)
    found = fit(panel, formula="age + year", steps=steps, ages=(60, 70))
    assert [*found.transitions] == ["year", "sex", "age", "from", "to", "probability"]
    assert {*found.transitions["year"]} == {*range(2000, 2011)}
    for year in (2000, 2009):
        cell = {"year": year, "sex": "female", "age": 65, "from_": "well", "state": "all"}
        mine, error = (pick(found.expectancies, name, **cell) for name in ("years", "se"))
        truth = TWO.years(factor=np.exp(-0.05 * (year - 1999.5)))[0].sum()
        assert abs(mine - truth) < 3 * error < 1.3
    components = found.transition_errors.groupby("year")["component"].agg(frozenset)
    assert components.nunique() == 1
    one = fit(panel, formula="age + year", steps=steps, at="year=2005")
    assert "year" not in one.transitions
    assert years(one) == pytest.approx(years(found, year=2005), abs=0.01)


@pytest.mark.long
def test_the_command_writes_tables_by_year_and_shows_its_progress(cli, monkeypatch):
    monkeypatch.setattr(fitting, "PATIENCE", 0)
    simulate(TWO, 300, 9, gap=4).to_csv("panel.csv", index=False)
    done = cli("estimate", "panel.csv", "--formula", "age + year", "--ages", "65-66", "--out", "o")
    assert done.status == 0 and "fitting: round 2" in done.err
    assert {*microsim.load("o").transitions["year"]} == {*range(2000, 2009)}


@pytest.mark.long
def test_a_study_reads_tables_by_year_with_their_errors():
    found = fit(simulate(TWO, 1500, 9, trend=-0.1), "well=well,disabled=ill", formula="age + year")
    shares = pd.DataFrame({"sex": ["F", "M"], "age": "60+", "share": 0.15})
    moves, errors = (
        table.assign(year=table["year"] + 15)
        for table in (found.transitions, found.transition_errors)
    )

    def ill(moves, errors):
        inputs = {"prevalence": shares, "transitions": moves, "transition_errors": errors}
        study = {"states": ["well", "ill"], "disabled": ["ill"], "last_year": 2025}
        keys = {"study": study, "inputs": inputs, "scenarios": {"one": {}}}
        run = microsim.run(keys, persons=0, replications=4, uncertainty="parameters")
        cell = {"year": 2025, "sex": "all", "state": "ill"}
        return pick(run.stocks, **cell), pick(run.stocks, "se", **cell)

    falling, error = ill(moves, errors)
    first = (table.query("year == 2015").drop(columns="year") for table in (moves, errors))
    assert error > 0 and falling < 0.9 * ill(*first)[0]


def test_the_populations_years_mix_those_from_each_state():
    found = fit(simulate(QUICK, 4000, 10), QUICK.states, formula="age + sex", ages=(70, 80))
    table = pick(found.expectancies, "years", sex="female", age=75).reshape(4, 3)
    assert table[:, :2].sum(axis=1) == pytest.approx(table[:, 2])
    survivors = QUICK.solved(50, 75)[0][0, :2]
    ill = (table[2:, 0] - table[0, 0]) / (table[1, 0] - table[0, 0])
    assert ill == pytest.approx([survivors[1] / survivors.sum()] * 2, abs=0.02)


@pytest.mark.long
def test_errors_are_the_spread_of_repeated_samples_also_in_clusters():
    def tables(**options):
        draws = (clustered(TWO, seed, clusters=30, size=30) for seed in range(20))
        each = [fit(panel, ages=(70, 70), **options).expectancies for panel in draws]
        return (np.array([table[name] for table in each]) for name in ("years", "se"))

    estimates, errors = tables(psu="place")
    ratios = errors.mean(axis=0) / estimates.std(axis=0, ddof=1)
    # Three standard errors of a standard deviation of 20.
    assert ratios == pytest.approx(np.ones(24), abs=0.5)
    panel = clustered(TWO, 0, clusters=30, size=30)
    assert errors[0, 2] > 1.5 * fit(panel, ages=(70, 70)).expectancies["se"][2]


def test_design_based_errors_are_those_of_the_textbook():
    random, count = np.random.default_rng(0), 600
    persons = pd.DataFrame({"id": range(count), "sex": "F", "age": 70, "state": "well"})
    persons = persons.assign(area=persons["id"] % 3, place=persons["id"] % 5)
    persons["w"] = random.uniform(1, 3, count)
    ill = random.random(count) < 0.1 + 0.15 * persons["area"]
    later = persons.assign(age=71, state=np.where(ill, "disabled", "well"))
    found = fit(pd.concat([persons, later]), formula="1", weight="w", strata="area", psu="place")
    share = np.average(ill, weights=persons["w"])
    totals = (persons["w"] * (ill - share)).groupby([persons["area"], persons["place"]]).sum()
    error = np.sqrt(5 * totals.groupby("area").var().sum()) / persons["w"].sum()
    assert found.coefficients["se"].item() == pytest.approx(error / share / (1 - share))


@pytest.mark.long
def test_a_table_that_ends_early_gets_a_warning(panel, control):
    short = fit(panel, ages="65-85")
    assert years(short) == pytest.approx(control)
    assert warns(microsim.multistate(short.transitions), "ends at age 86")
    whole = microsim.multistate(fit(panel).transitions)
    older = pick(whole.expectancies, "years", sex="female", age=65, from_="well")
    assert not whole.warnings and control.sum() - older.sum() == pytest.approx(0.37, abs=0.05)


@pytest.mark.long
def test_several_codes_for_death(panel, control, cli):
    causes = np.where(panel["id"] % 2, "3", "4")
    coded = panel.assign(
        state=panel["state"].map({"well": "1", "disabled": "2"}).fillna(pd.Series(causes))
    )
    assert years(fit(coded, None, death="3,4")) == pytest.approx(control)
    assert warns(fit(coded, None, death=3), "no row that follows '4'")
    coded.to_csv("panel.csv", index=False)
    done = cli(
        "estimate", "panel.csv", "--death", 3, "--death", 4, "--formula", "age", "--out", "o"
    )
    assert f"{control[0]:.2f} (" in done.out
    assert years(microsim.load("o")) == pytest.approx(control)
    assert "years-by-age-women" in microsim.load("o").plot()


@pytest.mark.long
def test_a_long_fit_shows_its_progress(panel, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "microsim")
    monkeypatch.setattr(fitting, "PATIENCE", np.inf)
    fit(panel)
    assert "round" not in caplog.text
    monkeypatch.setattr(fitting, "PATIENCE", 0)
    fit(panel)
    assert "fitting: round 2" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"allow": "well-disabled"}, "write it as FROM:TO"),
        ({"allow": "well:disabeld"}, "Did you mean 'disabled'"),
        ({"allow": "dead:well"}, "nobody leaves death"),
        ({"allow": "well:disabled", "moves": "all"}, "either moves or allow"),
        ({"at": "smoker=1"}, "only a covariate of the formula"),
        ({"at": "year"}, "COLUMN=VALUE"),
        ({"at": "year=late", "formula": "age + year"}, "year has numbers"),
        ({"deaths": "exact"}, "dated, found"),
        ({"psu": "sex", "strata": "sex"}, "only one cluster"),
        ({"born": "year"}, "--time"),
        ({"age_origin": -1}, "give an age"),
    ],
)
def test_wrong_options_are_refused(panel, options, message):
    with pytest.raises(microsim.InputError, match=message):
        fit(panel[:1000], **options)
