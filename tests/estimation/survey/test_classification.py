"""From answers to states, in the layouts of SHARE and of the Gateway."""

import numpy as np
import pandas as pd
import pytest

import microsim
from tests.helpers.panels.yearly_panels import simulate
from tests.helpers.studies import pick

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
    broken = found.hierarchy.groupby("limitations")["interviews"].sum()
    assert broken.to_dict() == {"adl": 2, "iadl": 1, "rosow and adl": 1}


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


@pytest.mark.long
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


@pytest.mark.parametrize("hrs", [pytest.param(False, marks=pytest.mark.long), True])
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


def test_a_seed_gives_the_same_synthetic_survey(share):
    assert share.select_dtypes("number").sum().sum() == pytest.approx(45725056.54, abs=0.01)
    first = share.query("wave == 4")
    assert first["weight"].max() == pytest.approx(2 * first["weight"].min())
