"""A column of labels as what each row says: dead, or alive in one of a set of states.

A set is a number with a bit for each living state, so the dead have 0.
"""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed, suggest
from microsim.estimation.panel.codebook import Columns
from microsim.labels import fold
from microsim.readers.layout.plain_table import Table
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import label_of, refuse_rows
from microsim.study.built_in.france import STATES
from microsim.study.inputs.shares import DEAD_NAMES

#: The label of someone alive in any state, and what stands between the states of a smaller set.
UNDETERMINED, OR = "undetermined", "|"
#: What `--unknown` and `--lost` call a cell with nothing in it.
EMPTY = "empty"
#: A study may have more, but every order of the states is tried only up to the second number.
MOST_STATES, _ORDERED = 16, 8
_NO_ANSWER = re.compile(
    r"(.* )?(unknown|unk|missing|refus\w+|dk|don t know|no (answer|interview|response)|lost"
    r"|not (known|interviewed|asked|applicable)|non ?respon\w+|nr|censored|drop ?out|inconnu|nsp)"
    r"( .*)?|"
)


def among(
    table: Table, labels: pd.Series, codes: Sequence[str], *, needed: bool = False
) -> pd.Series:
    """The rows with one of the codes, any of which may be several with commas between them."""
    found, chosen = {*labels.dropna().unique()}, []
    for code in codes:
        chosen += [code] if code in found else [label_of(part) or EMPTY for part in code.split(",")]
    for code in (code for code in chosen if needed and code not in found):
        raise table.error(f"no {labels.name} is {code!r}. {suggest(code, sorted(found))}")
    return labels.isin(chosen) | (labels.isna() & (EMPTY in chosen))


def deaths(table: Table, labels: pd.Series, columns: Columns) -> pd.Series:
    if columns.death:
        return among(table, labels, columns.death, needed=True) | labels.eq(DEAD)
    named = (label for label in labels.dropna().unique() if fold(label) in DEAD_NAMES)
    return labels.isin([label for label in named if label not in columns.states])


def _like_missing(found: list[str]) -> list[str]:
    """Words for no answer, negative codes, and those such as 9 or 99 that stand off the others."""
    codes = sorted(int(label) for label in found if re.fullmatch(r"\d{1,9}", label))
    run = {code for at, code in enumerate(codes) if code == codes[0] + at}
    apart = [code for code in codes if len(run) > 1 and code > max(run) + 1]
    return [
        label
        for label in found
        if _NO_ANSWER.fullmatch(fold(label))
        or re.fullmatch(r"-[\d.]+", label)
        or (fold(label) == "alive" and len(found) > 2)
        or (re.fullmatch(r"[789]{1,9}|9{1,8}\d", label) and int(label) in apart)
    ]


def _chain(labels: pd.Series, rows: pd.DataFrame) -> list[str]:
    """The order of states that makes observed moves shortest, with the youngest state first."""
    codes, names = pd.factorize(labels)
    counts = np.zeros((len(names), len(names)))
    order = np.lexsort((rows["age"], pd.factorize(rows["person"])[0]))
    same = rows["person"].to_numpy()[order][1:] == rows["person"].to_numpy()[order][:-1]
    np.add.at(counts, (codes[order][:-1][same], codes[order][1:][same]), 1)
    places = np.array(list(permutations(range(len(names)))))
    lengths = ((places[:, :, None] - places[:, None, :]) ** 2 * counts).sum(axis=(1, 2))
    chain = [names[at] for at in places[lengths.argmin()].argsort()]
    ages = rows["age"].groupby(labels).mean()
    return chain if ages[chain[0]] <= ages[chain[-1]] else chain[::-1]


def _living_states(
    table: Table, columns: Columns, living: pd.Series, rows: pd.DataFrame, reading: Reading
) -> dict[str, str]:
    found = list(living.unique())
    cure = (
        "For someone alive in an unknown state, name the code with --unknown; if they may be "
        "dead, with --lost"
    )
    if columns.states:
        if (other := ~living.isin(columns.states)).any():
            label = living[other].iloc[0]
            hint = suggest(label, columns.states)
            refuse_rows(table, other, f"the state {label!r} is not in states. {hint} {cure}")
        return dict(columns.states)
    if len(found) <= 2 * MOST_STATES and (odd := _like_missing(found)):
        refuse_rows(
            table,
            living == odd[0],
            f"{living.name} is {odd[0]!r}, which looks like a code for no answer. {cure}; if it "
            "is a state, list it in --states",
        )
    if not 2 <= len(found) <= MOST_STATES:
        raise table.error(
            f"{living.name} has {len(found)} living states ({listed(found)}); give from 2 to "
            f"{MOST_STATES}"
        )
    codes = pd.to_numeric(pd.Series(found), errors="coerce")
    if codes.notna().all():
        order = [found[at] for at in codes.argsort()]
    elif {*found} <= {*STATES}:
        order = [state for state in STATES if state in found]
    elif len(found) > _ORDERED:
        raise table.error(f"{living.name} has too many states to tell their order. List the states")
    elif "person" in rows:
        order = _chain(living, rows.loc[living.index])
        reading.warn(
            f"has states whose order was told from their moves: {listed(order)}. If that is wrong, "
            "list the states"
        )
    else:
        order = list(rows["age"].groupby(living).mean().sort_values().index)
    return dict(zip(order, order, strict=True))


def living_sets(
    table: Table, labels: pd.Series, columns: Columns, rows: pd.DataFrame, reading: Reading
) -> tuple[tuple[str, ...], pd.Series]:
    """The states in order, and the set that each label of the living stands for."""
    named = labels.isin(columns.states)
    unknown = among(table, labels, [*columns.unknown, EMPTY]) | (labels.eq(UNDETERMINED) & ~named)
    several = [label for label in labels[~unknown & ~named].unique() if OR in label]
    single = labels[~unknown & ~labels.isin(several)]
    if single.empty:
        raise table.error(
            "has no living person with a state, an age and a sex. Check the columns and the subset"
        )
    names = _living_states(table, columns, single, rows, reading)
    states = tuple(dict.fromkeys(names.values()))
    if not 2 <= len(states) <= MOST_STATES or DEAD in states:
        raise table.error(
            f"states has {listed(states)}; give from 2 to {MOST_STATES} living states"
        )
    bits, everything = (
        {label: 1 << states.index(name) for label, name in names.items()},
        2 ** len(states) - 1,
    )
    for label in several:
        parts = [str(label_of(part)) for part in label.split(OR)]
        # `classify` may name a state that nobody was seen in.
        for part in (part for part in parts if part not in bits and part not in STATES):
            refuse_rows(table, labels == label, f"{part!r} is not a state. {suggest(part, names)}")
        bits[label] = sum({bits[part] for part in parts if part in bits}) or everything
    return states, labels.map(bits).mask(unknown, everything).astype(int)
