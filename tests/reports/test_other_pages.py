"""The pages of the other commands, from tables small enough to check by eye."""

import pandas as pd
import pytest

from microsim.reports.pages import page_of
from tests.helpers.studies import table


def page_from(kind, manifest=None, **tables):
    page = page_of(tables, {"kind": kind, **(manifest or {})})
    return page, {chart.name: chart.data for chart in page.charts}


def test_a_back_test():
    forecasts = pd.DataFrame(
        {"origin": [2020, 2020, 2021], "year": [2021, 2022, 2022], "expected": [110, 80, 96]}
    ).assign(scenario="flat", state="disabled", observed=100, lower=70, upper=120)
    scores = pd.DataFrame(
        {"scenario": ["flat", "rule"], "mean_error": [-4.7, 1], "mean_absolute_error": [11.3, 2]}
    ).assign(forecasts=3, covered=2 / 3)
    observed = table(year=[2020, 2021, 2022], state=["disabled"], persons=[100])
    study = {"study": {"title": ""}, "scenarios": {"flat": {"dependency_years": "constant"}}}
    page, charts = page_from(
        "backtest",
        {"study": study, "replications": 40},
        backtest=forecasts,
        scores=scores,
        observed=observed,
    )
    assert "from 2020 to 2021" in page.answer[0] and "11.3% on average, in 3" in page.answer[0]
    assert "held 67%" in page.answer[1] and page.answer[2] == "The closest was rule, at 2.0%."
    assert charts["errors"]["y"].tolist() == pytest.approx([7, 20])
    assert charts["backtest-1"]["y"].tolist() == [100, 110, 80, 100, 96]


def test_a_decomposition():
    causes = table(year=[2030], sex=["all"], component=["momentum", "transitions", "total"])
    moves = pd.DataFrame({"from": ["well", "ill"], "to": "ill", "change": [5, -9]})
    page, charts = page_from(
        "decompose",
        {"study": {"scenarios": {"base": {}}}},
        decomposition=causes.assign(change=[-300, -400, -700]),
        sensitivity=moves.assign(factor=1.1, percent=[0.5, -0.9]),
    )
    assert "by -700 " in page.answer[0] and "-400, is due to changed transitions" in page.answer[0]
    assert page.answer[1].endswith("odds of staying ill.")
    assert charts["tornado"].to_numpy().tolist()[1] == ["well to ill", "odds +10%", 0.5]


def test_sullivans_table():
    years = pd.DataFrame({"age": [60, 65], "le": [24, 20], "dfle": [15, 12], "dfle_se": 0.5})
    page, charts = page_from("sullivan", expectancies=years)
    assert page.answer == ["At 65, life expectancy is 20.0 years, 12.0 of them free of disability."]
    assert charts["dfle"].loc[1, ["lower", "upper"]].tolist() == pytest.approx([11.02, 12.98])


def test_years_in_each_state():
    cells = {"age": [70], "from": ["well", "ill"], "state": ["well", "ill"]}
    page, charts = page_from(
        "multistate",
        expectancies=table(**cells).assign(years=[8, 3, 1, 5]),
        trace=table(**cells).assign(probability=[0.75, 0.25, 0, 1]),
    )
    assert "in well (all) can expect 11.0 more years, 8.0 of them in that state" in page.answer[0]
    assert charts["trace-1"]["y"].tolist() == [75, 25]


def test_a_fit_to_a_panel():
    moves = {"from": ["well"], "to": ["well", "dead"]}
    fitted = table(sex=["female"], age=[69, 70], **moves).assign(
        pairs=[10, 10, 30, 30], observed=[1, 0, 0.8, 0.2], fitted=[0.9, 0.1, 0.7, 0.3]
    )
    years = table(sex=["female"], age=[70], **{"from": ["observed"]}, state=["well", "all"])
    page, charts = page_from(
        "estimate",
        {"options": {"interval": "annual"}},
        mean_matrices=table(matrix=["all"], **moves).assign(probability=[0.75, 0.25]),
        fits=pd.DataFrame({"pairs": [30, 10], "converged": [True, False]}),
        reassigned=pd.DataFrame({"pairs": [2]}),
        fitted=fitted,
        expectancies=years.assign(years=[7, 9], lower=[6, 8], upper=[8, 10]),
    )
    assert page.answer == [
        "At 70, women can expect 9.0 more years, 7.0 of them in the state well.",
        "Fitted to 40 pairs of interviews, of which 2 had a jump reassigned. A fit did not "
        "converge: see the warnings.",
    ]
    dots = charts["fitted-1-women"]
    assert dots[["x", "y", "observed"]].to_numpy().tolist() == [[70, 75, 85], [70, 25, 15]]


def test_only_the_first_few_series_are_shown():
    years = table(region=[f"r{n}" for n in range(9, 0, -1)], year=[2020], age=[60, 65])
    page, charts = page_from("sullivan", expectancies=years.assign(le=20, dfle=12, dfle_se=0.5))
    assert page.headline["Series"].tolist() == [f"r{n}, 2020" for n in range(9, 2, -1)]
    assert len(charts["le"]) == 14
