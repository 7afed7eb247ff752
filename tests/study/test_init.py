"""Studies that `init` writes."""

import pandas as pd
import pytest

import microsim
from tests.helpers.studies import expected_of, pick


def test_a_new_country_needs_only_a_table_of_prevalence(cli, tmp_path):
    assert cli("init", "mine", "--country", "POL").status == 0
    shown = cli("check", "mine").out
    women, men = expected_of("mine", study__last_year=2025).expectancies.query(
        "scenario == 'trend' and measure == 'dfle_ratio'"
    )["expected"]
    assert "made-up" in shown and women < men - 0.05
    rows = [
        "age,prevalence",
        "60-64,5%",
        "65-69,7%",
        "70-74,11%",
        "75-79,18%",
        "80-84,30%",
        "85+,50%",
    ]
    (tmp_path / "mine" / "prevalence.csv").write_text("\n".join(rows))
    done = cli("run", "mine", "--replications", "2", "--no-report", "--set", "study.last_year=2030")
    assert (
        done.status == 0
        and "made-up" not in done.err
        and "French" not in done.err
        and "sex" not in done.err.split("warning")[1]
    )
    ages = microsim.load("results").stocks_by_age.query(
        "scenario == 'constant-prevalence' and year == 2025"
    )
    ages = ages.query("80 <= age <= 84")
    assert pick(ages, state="dependent").sum() / ages["expected"].sum() == pytest.approx(0.3)


@pytest.mark.mostly_long
@pytest.mark.parametrize("name", ["france-apa", "belgium"])
def test_a_copy_of_a_built_in_study_gives_its_numbers(name, tmp_path):
    short = {"study.last_year": 2026} | (
        {} if name == "belgium" else {"simulation.replications": 0}
    )
    copy = microsim.run(microsim.init(tmp_path / "copy", like=name), overrides=short)
    pd.testing.assert_frame_equal(copy.stocks, microsim.run(name, overrides=short).stocks)
