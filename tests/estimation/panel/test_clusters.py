"""The sampling error of sums, in strata and clusters."""

import numpy as np
import pandas as pd
import pytest

from microsim.estimation.panel.clusters import clusters_of, independent
from tests.helpers.panels.written_panels import read, table


def test_each_stratum_adds_the_spread_of_its_own_clusters():
    rows = table(
        "1,70,well,n,1 2,70,ill,n,2 3,70,ill,n,1 "
        "4,70,ill,s,1 5,70,ill,s,2 6,70,ill,s,3 7,70,ill,w,1",
        "id,age,state,area,place",
    )
    persons, reading = read(rows, strata="area", psu="place")
    clusters = clusters_of(persons.rows.assign(number=range(7)), persons, reading)
    assert clusters.of_person.tolist() == [0, 1, 0, 2, 3, 4, 5]
    sums = np.array([[1.0], [4], [0], [2], [7], [3]])
    expected = 2 * np.var([1, 4], ddof=1) + 3 * np.var([0, 2, 7], ddof=1) + 3**2
    assert clusters.covariance(sums, sums).item() == pytest.approx(expected)
    assert clusters.margin == pytest.approx(3.1824, abs=1e-4)
    assert clusters.among(pd.Series([0, 1])) is clusters
    assert "strata with one cluster (w)" in reading.warnings[0]


def test_without_a_design_each_person_of_a_fit_is_a_cluster():
    clusters = independent(4).among(pd.Series([0, 1, 1]))
    sums = np.array([[3.0], [-3], [0], [0]])
    assert clusters.covariance(sums, sums).item() == 2 * 18
    assert clusters.margin == pytest.approx(12.7062, abs=1e-4)
