"""The pages of studies with groups, amounts and costs, and of surveys, against their tables."""

import numpy as np
import pandas as pd
import pytest

import microsim
from microsim.reports.chart_tables import numbers_behind
from microsim.reports.drawing import draw
from microsim.reports.numbers import amount, to_three_figures
from microsim.reports.pages import page_of
from tests.helpers.saving import SAVED, tiny, without_images
from tests.helpers.studies import pick


def page_and_charts(results):
    page = page_of(results.tables, results.manifest)
    return page, {chart.name: chart for chart in page.charts}


def with_groups(count):
    """A group's first year has fewer people the later it is listed, so it grows the faster."""
    names, study = [f"g{number}" for number in range(count)], tiny(lifetimes={"cohorts": []})
    people = study["inputs"]["population"]
    study["inputs"]["population"] = pd.concat(
        people.assign(
            group=name, population=people["population"] + 99 * number * (people["year"] - 2020)
        )
        for number, name in enumerate(names)
    )
    study["study"]["groups"] = names
    return microsim.run(study)


def test_a_few_groups_have_a_line_each():
    run = with_groups(2)
    chart = page_and_charts(run)[1]["groups"]
    wanted = pick(run.stocks_by_group, sex="all", state="disabled")
    np.testing.assert_allclose(chart.data["y"], wanted / 1000)


def test_many_are_ranked_and_their_long_tables_stay_whole():
    run = with_groups(33)
    chart = page_and_charts(run)[1]["groups"]
    first, last = pick(run.stocks_by_group, group="g32", sex="all", state="disabled")
    assert chart.data["x"].iloc[[0, 9, 10, -1]].tolist() == [
        "#1 g32",
        "#10 g23",
        "#24 g9",
        "#33 g0",
    ]
    assert chart.data["y"].iloc[0] == pytest.approx(100 * (last / first - 1))
    assert chart.caption == "The table has all 33 groups."
    widths = [bar.get_width() for bar in draw(chart).axes[0].patches]
    assert sorted(widths) == pytest.approx(sorted(chart.data["y"]))
    assert len(run.multistate_by_group) == 33 * len(run.multistate)


def test_amounts_and_costs():
    whole = pd.DataFrame({"year": [2020, 2021], "amount": [1e6, 2e6]})
    amounts = {"beds": {"per_state": {"s1": 3}, "unit": "places", "share_of": whole}}
    run = microsim.run(tiny(amounts=amounts, costs={"per_state": {"s1": 10}}), replications=5)
    page, charts = page_and_charts(run)
    totals = run.amounts.query("measure == 'total'")
    figures = [*totals["expected"], *totals.iloc[-1][["lower", "upper"]]]
    assert page.answer[
        1
    ] == "Beds (places): {} in 2020, and {} in 2021 (95% interval: {} to {}).".format(
        *(amount(to_three_figures(figure)) for figure in figures)
    )
    np.testing.assert_allclose(charts["amount-1-share"].data["y"], totals["expected"] / [1e4, 2e4])
    costs = pick(run.lifetimes, measure="cost")
    assert set(costs) <= set(charts["lifetime-costs"].data["y"])


def test_many_states_are_shown_as_the_disabled_and_the_others():
    run = microsim.run(tiny(states=9))
    stack = page_and_charts(run)[1]["stocks"].data
    disabled = pick(run.stocks, sex="all", state="disabled")
    np.testing.assert_allclose(stack.query("series == 'disabled'")["y"], disabled / 1000)


def test_the_table_behind_a_cloud_has_its_means():
    charts = page_and_charts(microsim.load(SAVED / "format-2" / "results"))[1]
    (cloud,) = (chart for chart in charts.values() if chart.kind == "cloud")
    means = [float(cell.replace(",", "")) for cell in numbers_behind(cloud).iloc[0, 1:]]
    assert means == pytest.approx(cloud.data[["x", "y"]].mean().tolist(), rel=1e-3)


def test_a_survey_from_its_answers_to_its_prevalence(cli, monkeypatch):
    without_images(monkeypatch)
    microsim.synthesize(1500).to_csv("survey.csv", index=False)
    shown = cli("classify", "survey.csv", "--mapping", "share", "--out", "states").out
    panel = microsim.load("states").panel
    assert f"{panel['id'].nunique():,} persons have {len(panel):,} rows" in shown

    shown = cli("prevalence", "states/panel.csv", "--subset", "wave=4", "--out", "shares").out
    results = microsim.load("shares")
    persons = results.observed.drop_duplicates(["sex", "age"])["persons"].sum()
    assert f"The shares rest on {persons:,} persons" in shown
    women = page_and_charts(results)[1]["prevalence-women"].data
    np.testing.assert_allclose(women["y"], 100 * pick(results.prevalence, "share", sex="female"))
    enough = results.observed.query("sex == 'female' and effective_n >= 15")
    np.testing.assert_allclose(women["observed"].dropna(), 100 * enough["share"])
