"""Numbers in words, and in the tables behind the charts."""

import numpy as np
import pandas as pd
import pytest

from microsim.reports.chart_tables import numbers_behind
from microsim.reports.numbers import amount, change, rounded, unit_for, with_interval
from microsim.reports.page import Chart
from microsim.reports.selecting import crossed, series


@pytest.mark.parametrize(
    ("value", "said", "short"),
    [
        (0.12345, "0", "0.123"),
        (999_499, "999,499", "999,000"),
        (1e6, "1.00 million", "1.00M"),
        (-2.345e8, "-234.50 million", "-234M"),
        (9.836e10, "98.36 billion", "98.4bn"),
        (np.nan, "n/a", "n/a"),
    ],
)
def test_a_sum_in_a_sentence_and_in_a_table(value, said, short):
    assert (amount(value), rounded(value)) == (said, short)


def test_units_changes_and_intervals():
    assert amount(5e5, like=2e6) == "0.50 million"
    assert [unit_for(largest)[0] for largest in (1999, 2000, 1.9e6, 2e6)] == [1, 1e3, 1e3, 1e6]
    assert (change(87.5), change(100), change(np.nan)) == ("-12.5%", "+0.0%", "n/a")
    assert with_interval(150, 120, 180) == "150\n120 to 180"
    assert with_interval(150, 149.9, 150.1) == with_interval(150, np.nan, np.nan) == "150"


def test_a_grid_keeps_the_order_of_its_labels():
    table = pd.DataFrame({"who": ["z", "z", "a"], "when": [9, 1, 1], "value": [1.0, 2.0, 3.0]})
    grid = crossed(table, ["who"], "when", "value", "{:.1f}")
    assert [list(grid), *grid.to_numpy().tolist()] == [
        ["Who", 9, 1],
        ["z", "1.0", "2.0"],
        ["a", "", "3.0"],
    ]


def test_the_table_behind_a_chart_has_its_bands_and_dots_to_four_figures():
    results = pd.DataFrame(
        {"year": [2020, 2021], "by": "a", "expected": [1234, 23456], "lower": [1234, 2e4]}
    ).assign(upper=[1234, 3e4])
    chart = Chart(
        name="x",
        section="",
        title="",
        data=series(results, "year", "by", scale=1000),
        x_label="Year",
        y_label="",
        points=pd.DataFrame({"x": [2019], "y": [1.0]}),
    )
    assert numbers_behind(chart).to_numpy().tolist() == [
        ["2019", "1.00", ""],
        ["2020", "", "1.23"],
        ["2021", "", "23.46 (20.00 to 30.00)"],
    ]
