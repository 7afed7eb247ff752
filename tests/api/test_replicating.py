"""How a replication's values are judged."""

from types import SimpleNamespace

import pandas as pd
import pytest

import microsim
from microsim.api import replicating
from microsim.log import logger


@pytest.mark.parametrize(
    ("printed", "ours", "role", "verdict"),
    [
        ("100", 104.9, "result", "reproduced"),
        ("100", 94.9, "result", "differing"),
        ("-100", -104.9, "result", "reproduced"),
        ("0.2", 0.24, "result", "reproduced"),
        ("0.20", 0.24, "result", "differing"),
        ("0.2", 0.26, "result", "differing"),
        ("100", 200, "input", "input"),
        ("100", 100, "illustrative", "input"),
        ("100", 200, "illustrative", "differing"),
    ],
)
def test_a_value_is_reproduced_within_a_twentieth_or_its_rounding(printed, ours, role, verdict):
    row = replicating._judged("Table 1", "item", printed, ours, role)
    assert (row["verdict"], row["difference"]) == (verdict, ours - float(printed))


def test_a_scripts_values_become_tables_and_its_runs_log_nothing(monkeypatch, caplog):
    def script():
        logger.warning("from one of many runs")
        wide = pd.DataFrame({"women": [1.0, 2.0]}, index=pd.Index([2000, 2010], name="year"))
        return {
            "values": [
                ("Table 1", "a", "1.25", 1.3, "result"),
                ("Table 1", "b", "1000", 9, "result"),
            ],
            "figures": {"Growth": ("line", "Persons", wide)},
            "caveats": ["Assumed."],
        }

    module = SimpleNamespace(replicate=script, __doc__="Someone (2009): a paper.")
    monkeypatch.setattr(replicating, "import_module", lambda name: module)
    results = microsim.replicate("belgium")
    logger.warning("afterwards")
    assert caplog.messages == ["afterwards"]
    assert results.manifest["title"] == "Replication of Someone (2009)"
    assert results.comparison["decimals"].tolist() == [2, 0]
    last_point = ["Growth", "line", "Year", "Persons", 2010, "women", 2.0]
    assert results.figures.iloc[-1].tolist() == last_point


def test_the_workbook_is_only_for_france():
    with pytest.raises(microsim.InputError, match="only for france"):
        microsim.replicate("spain", workbook="insee.xls")
