"""From answers to states and prevalence, and on to a projection."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.studies import pick
from tests.helpers.yearly_panels import simulate

ITEMS = {"rosow": ["walk"], "iadl": ["shop"], "iadl_women": ["cook"], "adl": ["dress"]}
MAPPING = {"id": "who", "sex": "sex", "age": "age", "items": ITEMS}
# sex, walk, shop, cook, dress, and the state under each rule; - is a missing answer.
ANSWERS = [
    "F 0 0 0 0 autonomous autonomous", "F 1 0 0 0 low low", "F 1 1 0 0 medium medium",
    "M 1 1 0 1 high high", "F 1 0 1 0 medium medium", "M 1 0 1 0 low low", "M 1 0 - 0 low low",
    "F 0 0 0 1 autonomous high", "F 1 0 0 1 low high", "M 0 1 0 0 autonomous medium",
    "F 0 - 0 0 autonomous autonomous|medium", "F - 0 0 1 autonomous|low high",
    "F 1 - 1 1 high high",
]  # fmt: skip


def answers():
    columns = ["sex", "walk", "shop", "cook", "dress", "cumulative", "worst"]
    return pd.DataFrame([line.split() for line in ANSWERS], columns=columns).assign(
        who=list("abcdefghijklm"), age=70
    )


@pytest.mark.parametrize("rule", ["cumulative", "worst"])
@pytest.mark.parametrize(
    ("codes", "keys"),
    [
        ({"-": ""}, {}),
        ({"-": "-9", "0": "3", "1": "4"}, {"scale": "four-point", "missing": [-9]}),
        ({"-": ".d", "0": "0.No", "1": "1.Yes"}, {}),
    ],
)
def test_both_rules(rule, codes, keys):
    survey = answers()
    found = microsim.classify(survey.replace(codes), mapping=MAPPING | {"answers": keys}, rule=rule)
    assert found.panel["state"].tolist() == survey[rule].tolist()
    assert pick(found.counts, "persons", state="undetermined") == 1
    assert found.hierarchy["interviews"].sum() == 4


@pytest.mark.parametrize("code", ["7", "\u22121", "(1)"])
def test_an_unknown_answer_is_refused(code):
    with pytest.raises(microsim.InputError, match="row 8: cook is"):
        microsim.classify(
            answers().replace({"cook": {"-": code}}).replace("-", ""), mapping=MAPPING
        )


def test_a_missing_code_is_never_a_sex():
    with pytest.raises(microsim.InputError, match="the sex '-1'"):
        microsim.estimate(
            simulate(50, 0)
            .replace({"female": 2, "male": 1})
            .assign(sex=lambda t: t["sex"].mask(t.index == 3, -1))
        )


@pytest.fixture(scope="module")
def share():
    return microsim.synthesize(800, seed=2)


def test_share_with_text_labels_is_share_with_codes(share):
    labels = {1: "Selected", 0: "Not selected", -1: "Don't know", -2: "Refusal"}
    worded = share.astype(object).replace(
        {name: labels for name in share if name.startswith("ph0")}
    )
    worded = worded.replace(
        {"gender": {1: "Male", 2: "Female"}, "deadoralive_w6": {2: "Dead", 1: "Alive"}}
    )
    pd.testing.assert_frame_equal(microsim.classify(worded).panel, microsim.classify(share).panel)
    assert share["mergeid"].str.startswith("SYNTHETIC").all()


@pytest.mark.parametrize("hrs", [False, True])
def test_a_gateway_file_gives_the_same_panel_as_raw_share(share, hrs, tmp_path):
    names = [
        "walk100a",
        "clim1a",
        "lifta",
        "shopa",
        "phonea",
        "medsa",
        "moneya",
        "dressa",
        "batha",
        "eata",
        "beda",
        "toilta",
        "mealsa",
        "housewka",
        "agey",
        "iwy",
        "iwm",
    ]
    raw = [*(name for name in share if name.startswith("ph0")), "age_int", "int_year", "int_month"]
    wide = (
        share.set_index(["mergeid", "wave"])[raw]
        .set_axis(names, axis=1)
        .where(lambda t: t >= 0)
        .unstack()
    )
    wide.columns = [f"r{wave}{name}" for name, wave in wide]
    person = share.groupby("mergeid").first()
    died = {wave: (person[f"deadoralive_w{wave}"] == 2) for wave in (4, 5, 6)}
    status = {
        f"r{wave}iwstat": np.where(
            died.get(wave - 1, False), 6, person[f"deadoralive_w{wave}"].map({1: 1, 2: 5, 3: 9})
        )
        for wave in died
    }
    wide = wide.assign(
        ragender=person["gender"], radage=person["deceased_age"].astype(float), **status
    ).reset_index()
    if hrs:
        share = share.assign(ph049d12=0)
        wide = wide.drop(columns=[name for name in wide if "housewka" in name])
        wide.columns = (
            wide.columns.str.replace("walk100a", "walk1a")
            .str.replace("agey", "agey_e")
            .str.replace("mergeid", "hhidpn")
        )
    unused = pd.DataFrame(0, wide.index, [f"other{at}" for at in range(300)])
    pd.concat([wide, unused], axis=1).to_stata(
        tmp_path / "h.dta", write_index=False, value_labels={"ragender": {1: "1.man", 2: "2.woman"}}
    )
    ours, theirs = (
        microsim.classify(tmp_path / "h.dta", mapping="gateway").panel,
        microsim.classify(share).panel,
    )
    assert (ours["state"] == "dead").sum() == died[6].sum() > 50
    pd.testing.assert_frame_equal(ours, theirs[ours.columns])


def test_prevalence_is_weighted_and_has_effective_sizes():
    rows = pd.DataFrame(
        {
            "sex": "F",
            "age": [70] * 3 + [80] * 3,
            "state": ["low", "low", "high"] * 2,
            "w": [1, 1, 2, 1, 2, 9],
        }
    )
    found = microsim.prevalence(rows, weight="w", formula="age", ages=(70, 80))
    assert pick(found.observed, "share", state="high") == pytest.approx([0.5, 0.75])
    assert pick(found.observed, "effective_n", state="high") == pytest.approx([16 / 6, 144 / 86])
    assert pick(found.prevalence, "share", state="high")[[0, 5, 10]] == pytest.approx(
        [0.5, 3**0.5 / (1 + 3**0.5), 0.75]
    )


def test_the_synthetic_chain_comes_back_to_the_built_in_projection(france):
    panel = microsim.classify(microsim.synthesize()).panel
    shares = microsim.prevalence(panel, subset="wave=4", weight="weight")
    fit = microsim.estimate(panel, formula="age + age**2", by_sex=True)
    inputs = {
        "prevalence": shares.prevalence,
        "transitions": fit.transitions,
        "transition_errors": fit.transition_errors,
    }
    run = microsim.run(
        {"inputs": inputs},
        scenarios="baseline",
        persons=0,
        replications=200,
        uncertainty="parameters",
    )
    for year in (2040, 2060):
        cell = {"scenario": "baseline", "year": year}
        error = pick(run.stocks, "se", **cell) * 200**0.5
        assert (
            np.abs(pick(run.stocks, **cell) - pick(france.stocks, **cell)) <= 3 * error + 1e-3
        ).all()
    np.testing.assert_allclose(
        *(pick(one.stocks, scenario="baseline", year=2015, sex="all") for one in (run, france)),
        rtol=0.05,
    )
