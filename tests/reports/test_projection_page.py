"""The page of a saved run, held against that run's own tables."""

from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

import microsim
from microsim.keys.scenario import Scenario
from microsim.reports.drawing import draw
from microsim.reports.page import PEOPLE
from microsim.reports.pages import page_of
from microsim.reports.pages.scenarios import described
from tests.helpers.studies import pick


@pytest.fixture(scope="module")
def run():
    return microsim.load(Path(__file__).parents[1] / "saved" / "format-2" / "results")


@pytest.fixture(scope="module")
def page(run):
    return page_of(run.tables, run.manifest)


def chart_of(page, name):
    return {chart.name: chart for chart in page.charts}[name]


def test_the_opening_and_the_headline(page):
    assert page.answer == [
        "The scenario prevention is not worth choosing over trend: over 2020-2021 it costs 19,918 "
        "more and gains 173 units of years, or 115 for each, against a threshold of 20. It is the "
        "best choice in none of 3 simulations, which take its effect and its cost as certain.",
        "In the trend scenario, the number of disabled people aged 98 or over goes from 6,688 in "
        "2020 to 6,985 in 2021 (+4.4%): from 52.2% to 52.1% of people of that age. The 95% "
        "interval for 2021 is 7,442 to 8,114.",
        "No band covers a change of rules, or of the way that disability is measured.",
        "At 98 in 2021, women can expect 1.8 more years, 0.9 of them free of disability; men can "
        "expect 1.8 more years, 0.9 of them free of disability.",
        "The other scenarios change the number of disabled people in 2021 by -5.0% (prevention).",
    ]
    assert page.headline.iloc[1].tolist()[:5] == [
        *("prevention", "6,639", "6,730-7,639", "-5.0%", "0.9 / 1.8")
    ]
    assert "cover the future trend in prevalence and the noise of simulated" in page.bands[0]
    assert "30 from what is drawn and 944 from simulated persons" in page.bands[1]


def test_the_tables_beside_the_figures(page):
    tables = {title: table for part in page.beside.values() for title, table in part.items()}
    assert tables["Value for money against trend, discounted at 0% a year"].iloc[0].tolist() == [
        *("prevention", "19,900\n16,500 to 17,200", "173\n238 to 356", "115\n46.5 to 72.9"),
        *("-16,500\n-12,400 to -9,420", "none of 3"),
    ]
    assert tables["Care, each year"].iloc[0, 2] == "72,700\n76,900 to 83,400"
    assert tables["People by age group, trend"].iloc[1, :2].tolist() == ["99+, everyone", "6,800"]


@pytest.mark.mostly_long
@pytest.mark.parametrize(
    ("cost", "effect", "words"),
    [
        (-500, 10, "dominates trend: over 2020-2021 it saves 500 and gains 10 "),
        (0, 10, "dominates trend"),
        (500, -10, "is dominated by trend: over 2020-2021 it costs 500 more and loses 10 "),
        (500, 0, "is dominated by trend"),
        (0, 0, "has the same cost and effect as trend"),
        (100, 10, "is worth choosing over trend"),
        (-500, -10, "is worth choosing over trend: over 2020-2021 it saves 500 and loses 10 "),
        (-100, -10, "is not worth choosing over trend"),
    ],
)
def test_the_verdict_in_each_quadrant(run, cost, effect, words):
    table = run.appraisal.copy()
    changed = {"extra_cost": cost, "extra_effect": effect, "net_benefit": 20 * effect - cost}
    for measure, value in changed.items():
        is_changed = (table["scenario"] == "prevention") & (table["measure"] == measure)
        table.loc[is_changed, "expected"] = value
    # The draws are not changed to match, so the page is told that there are none.
    manifest = run.manifest | {"replications": 0}
    assert words in page_of({**run.tables, "appraisal": table}, manifest).answer[0]


def test_a_scenario_that_draws_nothing_is_called_an_assumption(run):
    manifest = deepcopy(run.manifest)
    manifest["study"]["scenarios"]["prevention"]["prevalence_trend"] = 0
    assert "(prevention) is an assumption" in page_of(run.tables, manifest).bands[0]


def test_charts_show_their_tables_in_the_unit_of_their_axis(run, page):
    forecast, cell = chart_of(page, "forecast"), {"scenario": "trend", "sex": "all"}
    assert forecast.y_label == "People (thousands)"
    for drawn, column in (("y", "expected"), ("lower", "lower"), ("upper", "upper")):
        wanted = pick(run.stocks, column, **cell, state="disabled")
        np.testing.assert_allclose(1000 * forecast.data[drawn], wanted)
    seen = run.observed.query("state == 'disabled'")
    np.testing.assert_allclose(1000 * forecast.points["y"], seen["persons"].dropna())
    np.testing.assert_allclose(
        chart_of(page, "standardised").points["y"], 100 * seen["standardised"]
    )

    curves = chart_of(page, "lifetime-years").data
    for sex, people in PEOPLE.items():
        shares = pick(run.lifetime_years, scenario="trend", sex=sex, state="disabled")
        by_half_years = [100 * shares[2 * years :].sum() for years in (1, 2)]
        np.testing.assert_allclose(pick(curves, "y", series=people), by_half_years)

    plane = chart_of(page, "cost-effectiveness-plane")
    dots = run.replications_appraisal.query("scenario == 'prevention'")
    np.testing.assert_allclose(plane.data["x"], pick(dots, "value", measure="extra_effect"))
    np.testing.assert_allclose(1000 * plane.data["y"], pick(dots, "value", measure="extra_cost"))
    assert plane.reference == pytest.approx(20 / 1000)


def test_a_stack_and_a_pyramid_are_as_large_as_their_people(run, page):
    (stack,), (pyramid,) = (
        draw(chart_of(page, name)).axes for name in ("stocks", "pyramid-last-year")
    )
    assert stack.dataLim.ymax == pytest.approx(13.4)
    last = run.stocks_by_age.query("scenario == 'trend' and year == 2021")
    widest = (
        last.groupby(["sex", "age"], observed=True)["expected"]
        .sum()
        .groupby("sex", observed=True)
        .max()
    )
    assert pyramid.dataLim.intervalx * 1000 == pytest.approx([-widest["male"], widest["female"]])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "Rates of onset and recovery stay as they are, and falling mortality benefits"),
        ({"prevalence_trend": 0, "entrant_improvement": 0.1}, "at each age stays as it is."),
        ({"prevalence_trend": -0.01}, "move by -1.0% a year at every age."),
        ({"survival_gains": 0.25}, "not disabled get 25% of the fall in mortality."),
        ({"survival_gains": "disability"}, "falling mortality benefits the disabled."),
        ({"stay_autonomous": 1.015}, "staying healthy move by +1.5% a year."),
        ({"entrant_improvement": 0.02}, "entrants fall by 2.0% a year."),
        ({"life_expectancy_shift": {"male": -1}}, "+0.00 years for women, and -1.00 for men."),
        (
            {
                "total_mortality": "free",
                "interventions": [
                    {"from": "ill", "to": "dead", "factor": 1.2, "years": [2020, 2021]}
                    | {"ages": [80, 90], "sexes": "male", "groups": "a", "phase_in": 2}
                ],
            },
            "mortality (ill): +20% from 2020 to 2021, at ages 80-90, for men, in a, phased in "
            "over 2 years; life expectancy changes with that.",
        ),
    ],
)
def test_a_scenario_in_words(keys, words):
    stated = Scenario(**keys).model_dump(mode="json", by_alias=True, exclude_none=True)
    assert words in described(stated)
