"""Prevalence, transitions, groups and beneficiaries."""

import numpy as np
import pytest

from microsim.labels.ages import OPEN
from microsim.model.stages import Stages
from microsim.study.inputs.beneficiaries import fitted_prevalence
from microsim.study.inputs.durations import with_stages
from microsim.study.inputs.groups import build_group_shares
from microsim.study.inputs.prevalence import read_cross_sections
from microsim.study.inputs.shares import summing_to_one
from microsim.study.inputs.transitions import build_errors, build_matrices
from tests.helpers.studies import SEXES
from tests.helpers.tables.tidy_tables import axes_of, refused, tidy

PERSONS = np.ones((1, 2, 121))


def test_rows_may_miss_1_by_two_points_at_most():
    def scaled(second):
        table = tidy(state=["a", "b"], share=lambda t: [0.5, second])
        return summing_to_one(table, "share", "state").frame["share"]

    np.testing.assert_allclose(scaled(0.52), [0.5 / 1.02, 0.52 / 1.02])
    with refused("share sums to 0.979"):
        scaled(0.479)


def cross_sections(axes, **columns):
    labels = {"sex": SEXES, "age": [80, 81], "state": ["ill"]} | columns
    table = tidy(**labels, share=lambda t: (t["age"] - 79) / 10)
    return read_cross_sections(table, axes, None, population_of=None), table.reading


def test_one_state_of_two_gives_the_other_and_the_last_age_stands_for_older_ones():
    sections, reading = cross_sections(axes_of(groups=("a", "b")))
    shares = sections.by_state(2020, np.ones((2, 2, 121)))
    wanted = np.broadcast_to([[0.9, 0.1], [0.8, 0.2], [0.8, 0.2]], (2, 2, 3, 2))
    np.testing.assert_allclose(shares, wanted)
    assert "ends at age 81" in reading.warnings[0]


def test_age_groups_keep_their_means_over_the_population_of_all_groups():
    sections, _ = cross_sections(
        axes_of(ages=(80, 85), groups=("a", "b")), age=[(80, 82), (83, OPEN)]
    )
    persons = np.random.default_rng(0).random((2, 2, 121))
    ill = sections.by_state(2020, persons)[0, 1, :, 1].reshape(2, 3)
    weights = persons.sum(axis=0)[1, 80:86].reshape(2, 3)
    np.testing.assert_allclose(np.average(ill, weights=weights, axis=1), [0.1, 0.4])


@pytest.mark.parametrize(("ages", "graduated"), [([80, (81, 82)], True), ([80, 81, 82], False)])
def test_the_reading_says_if_any_age_group_is_graduated(ages, graduated):
    sections, reading = cross_sections(axes_of(), age=ages)
    sections.by_state(2020, PERSONS)
    assert any("graduated age groups" in note for note in reading.notes) == graduated


@pytest.mark.parametrize(
    ("years", "start"),
    [([2010, 2020, 2021], 2020), ([2010, 2015, 2021], 2015), ([(2021, 2024), 2030], 2022)],
)
def test_the_year_that_a_study_starts_from(years, start):
    sections, reading = cross_sections(axes_of(), year=years)
    assert sections.start == start and bool(reading.warnings) == (start != 2020)


def test_durations_become_stages():
    table, stages = with_stages(tidy(state=["b"], duration=["0", "2+"]), "state", ["a", "b"])
    assert stages == Stages((1, 3))
    assert table.frame["state"].tolist() == ["b, duration 0", "b, duration 2"]
    for durations, words in ((["1.5"], "whole years"), (["1", "1+"], "twice"), (["63"], "is 64")):
        with refused(words):
            with_stages(tidy(state=["b"], duration=durations), "state", ["a", "b"])


@pytest.mark.parametrize(
    ("known_until", "wanted"),
    [
        (None, [0.1, 0.1, 0.2, 0.3, 0.3]),
        (2023, [0.1, 0.1, 0.2, 0.3, 0.3]),
        (2022, [0.1]),
        (2000, [0.1]),
    ],
)
def test_matrices_are_linear_between_the_years_that_are_known(known_until, wanted):
    def probability(rows):
        dying = (rows["year"] - 2020) / 10
        return np.where(rows["to"] == "Died", dying, 1 - dying)

    moves = {"from": ["well", "ill"], "to": ["ill", "Died"]}
    table = tidy(year=[2021, 2023], sex=SEXES, **moves, probability=probability)
    matrices, _ = build_matrices(table, axes_of(years=(2020, 2024)), PERSONS, known_until)
    np.testing.assert_allclose(matrices[0, :, 1, 2, 0, 2], wanted)
    assert not matrices[..., 0].any()


def test_errors_hold_for_older_ages_and_for_every_duration():
    labels = {"component": ["x", "y"], "sex": SEXES, "age": [79, 80, 81], "from": ["ill"]}
    table = tidy(**labels, to=["dead"], error=lambda t: t.index + 1.0)
    errors = build_errors(table, axes_of(), Stages((1, 2)), None)
    assert errors[1, 0, 0, 1, :, :, 2].tolist() == [[0, 11, 11], [0, 12, 12], [0, 12, 12]]


def test_group_shares_are_linear_in_the_year_of_birth():
    labels = {"birth_year": [(1929, 1931), 1940], "group": ["a", "b"]}
    table = tidy(**labels, share=lambda t: [0.2, 0.8, 0.6, 0.4])
    shares = build_group_shares(table, axes_of(groups=("a", "b")), np.array([[1920, 1935, 1950]]))
    np.testing.assert_allclose(shares[:, 0, 1], [[0.2, 0.4, 0.6], [0.8, 0.6, 0.4]])


def fitted(known, **labels):
    table = tidy(group=["a"], **labels, known=lambda t: known)
    prevalence = np.tile([0.8, 0.2], (2, 2, 3, 1))
    axes = axes_of(groups=("a", "b"))
    return fitted_prevalence(table, axes, prevalence, np.full((2, 2, 3), 100.0)), table.reading


def test_a_total_scales_the_odds_of_its_group_alone():
    prevalence, reading = fitted(
        [7, 100, 7, 999], sex=["male"], year=[2020, 2021], age=[(70, 79), (81, 90)]
    )
    np.testing.assert_allclose(prevalence[:, 0, 0, 1], [0.5, 0.2], rtol=1e-12)
    assert reading.notes == ["multiplied the odds of being disabled by 1 to 4"]
    assert reading.warnings == ["has no count for b, whose prevalence stays as given"]
    assert not fitted(0)[0][0, ..., 1].round(12).any()
    assert "not of thousands" in fitted(590)[1].warnings[-1]


@pytest.mark.parametrize(
    ("known", "labels", "words"),
    [
        (601, {}, "can give 0 to 600"),
        (1, {"age": [(79, 80)]}, "partly under"),
        (1, {"age": [(80, 81), (81, 82)]}, "overlaps another row"),
        (1, {"year": [2019]}, "has nothing for 2020"),
        (np.nan, {}, "has no known count"),
    ],
)
def test_totals_that_cannot_be_used_are_refused(known, labels, words):
    with refused(words):
        fitted(known, **labels)
