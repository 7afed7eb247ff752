"""What the label in a row's state column says: dead, or alive in one of a set of states.

A set of living states is a number with a bit for each. With the states `well, mild, severe`, 1 is
`well`, 6 is `mild|severe`, 7 is alive in any state, and 0 is dead.
"""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed, suggest
from microsim.estimation.panel.codebook import Codebook
from microsim.labels.text import fold
from microsim.readers.layout.sheet_table import SheetTable
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import label_of, refuse_rows
from microsim.study.built_in.france import STATES
from microsim.study.inputs.deaths import DEAD_NAMES

#: The label of someone alive in any state.
UNDETERMINED = "undetermined"
#: What stands between the states of a smaller set, as in `mild|severe`.
OR = "|"
#: What `--unknown` and `--lost` call a cell with nothing in it.
EMPTY = "empty"
#: The most living states that can be estimated. A study may have more.
MOST_STATES = 16
#: The order of the states is found by trying every one, which takes too long for more than this.
_MOST_STATES_TO_ORDER = 8
#: Words for no answer. A label that is all punctuation folds to nothing, which matches too.
_NO_ANSWER = re.compile(
    r"(.* )?(unknown|unk|missing|refus\w+|dk|don t know|no (answer|interview|response)|lost"
    r"|not (known|interviewed|asked|applicable)|non ?respon\w+|nr|censored|drop ?out|inconnu|nsp)"
    r"( .*)?|"
)
_HOW_TO_NAME_A_CODE = (
    "For someone alive in an unknown state, name the code with --unknown; if they may be dead, "
    "with --lost"
)


def members_of(possible: int, living: int) -> list[int]:
    """The positions of the states in a set."""
    return [state for state in range(living) if possible & (1 << state)]


def set_of_all(living: int) -> int:
    return (1 << living) - 1


def _single_codes(codes: Sequence[str], labels: pd.Series) -> list[str]:
    """A code with commas in it is several codes, unless the survey has that very label."""
    present = set(labels.dropna().unique())
    single = []
    for code in codes:
        if code in present:
            single.append(code)
        else:
            single.extend(label_of(part) or EMPTY for part in code.split(","))
    return single


def have_code(labels: pd.Series, codes: Sequence[str]) -> pd.Series:
    """Which rows have one of the codes that an option gives."""
    single = _single_codes(codes, labels)
    matches = labels.isin(single)
    return matches | labels.isna() if EMPTY in single else matches


def are_dead(table: SheetTable, labels: pd.Series, codebook: Codebook) -> pd.Series:
    """Which rows are deaths: those with a code of `--death`, or else with a word for death."""
    present = labels.dropna().unique()
    if not codebook.death:
        words = [label for label in present if fold(label) in DEAD_NAMES]
        return labels.isin([word for word in words if word not in codebook.states])
    for code in _single_codes(codebook.death, labels):
        if code not in present:
            raise table.error(f"no {labels.name} is {code!r}. {suggest(code, sorted(present))}")
    return have_code(labels, codebook.death) | labels.eq(DEAD)


def _numbers_that_stand_apart(labels: list[str]) -> list[int]:
    """Those beyond the unbroken run that starts at the lowest, as 9 is in 1, 2, 3, 9."""
    numbers = sorted(int(label) for label in labels if re.fullmatch(r"\d{1,9}", label))
    run = {number for place, number in enumerate(numbers) if number == numbers[0] + place}
    if len(run) < 2:
        return []
    return [number for number in numbers if number > max(run) + 1]


def _codes_for_no_answer(labels: list[str]) -> list[str]:
    """Words for no answer, negative codes, and those such as 9 or 99 that stand off the others."""
    apart = _numbers_that_stand_apart(labels)
    return [
        label
        for label in labels
        if _NO_ANSWER.fullmatch(fold(label))
        or re.fullmatch(r"-[\d.]+", label)
        or (fold(label) == "alive" and len(labels) > 2)
        or (re.fullmatch(r"[789]{1,9}|9{1,8}\d", label) and int(label) in apart)
    ]


def _order_of_shortest_moves(labels: pd.Series, rows: pd.DataFrame) -> list[str]:
    """The order of states in which the observed moves have the least sum of squared lengths.

    An order and its reverse are equally good, so the end whose people are younger comes first.
    """
    codes, names = pd.factorize(labels)
    person = pd.factorize(rows["person"])[0]
    by_person_and_age = np.lexsort((rows["age"], person))
    codes, person = codes[by_person_and_age], person[by_person_and_age]
    same_person = person[1:] == person[:-1]
    moves = np.zeros((len(names), len(names)))
    np.add.at(moves, (codes[:-1][same_person], codes[1:][same_person]), 1)

    # `places[order, state]` is where each possible order puts each state.
    places = np.array(list(permutations(range(len(names)))))
    lengths = places[:, :, None] - places[:, None, :]
    best = places[(lengths**2 * moves).sum(axis=(1, 2)).argmin()]
    order = [names[code] for code in best.argsort()]
    mean_ages = rows["age"].groupby(labels).mean()
    return order if mean_ages[order[0]] <= mean_ages[order[-1]] else order[::-1]


def _guessed_order(
    table: SheetTable, labels: pd.Series, rows: pd.DataFrame, reading: Reading
) -> list[str]:
    """The distinct labels from the least disabled, where the user has not listed them."""
    distinct = list(labels.unique())
    numbers = pd.to_numeric(pd.Series(distinct), errors="coerce")
    if numbers.notna().all():
        return [distinct[place] for place in numbers.argsort()]
    if set(distinct) <= set(STATES):
        return [state for state in STATES if state in distinct]
    if len(distinct) > _MOST_STATES_TO_ORDER:
        raise table.error(f"{labels.name} has too many states to tell their order. List the states")
    if "person" not in rows:
        return list(rows["age"].groupby(labels).mean().sort_values().index)
    order = _order_of_shortest_moves(labels, rows.loc[labels.index])
    reading.warn(
        f"has states whose order was told from their moves: {listed(order)}. If that is wrong, "
        "list the states"
    )
    return order


def _refuse_unlisted_labels(table: SheetTable, labels: pd.Series, codebook: Codebook) -> None:
    unlisted = ~labels.isin(codebook.states)
    if unlisted.any():
        label = labels[unlisted].iloc[0]
        hint = suggest(label, codebook.states)
        refuse_rows(
            table, unlisted, f"the state {label!r} is not in states. {hint} {_HOW_TO_NAME_A_CODE}"
        )


def _refuse_unlikely_states(table: SheetTable, labels: pd.Series) -> None:
    distinct = list(labels.unique())
    # Far too many labels are a sign of the wrong column, which the second message names better.
    suspects = _codes_for_no_answer(distinct) if len(distinct) <= 2 * MOST_STATES else []
    if suspects:
        refuse_rows(
            table,
            labels == suspects[0],
            f"{labels.name} is {suspects[0]!r}, which looks like a code for no answer. "
            f"{_HOW_TO_NAME_A_CODE}; if it is a state, list it in --states",
        )
    if not 2 <= len(distinct) <= MOST_STATES:
        raise table.error(
            f"{labels.name} has {len(distinct)} living states ({listed(distinct)}); give from 2 to "
            f"{MOST_STATES}"
        )


def _state_names(
    table: SheetTable, labels: pd.Series, codebook: Codebook, rows: pd.DataFrame, reading: Reading
) -> dict[str, str]:
    """The name of the state that each label stands for, from the least disabled."""
    if labels.empty:
        raise table.error(
            "has no living person with a state, an age and a sex. Check the columns and the subset"
        )
    if codebook.states:
        _refuse_unlisted_labels(table, labels, codebook)
        return dict(codebook.states)
    _refuse_unlikely_states(table, labels)
    return {label: label for label in _guessed_order(table, labels, rows, reading)}


def living_sets(
    table: SheetTable, labels: pd.Series, codebook: Codebook, rows: pd.DataFrame, reading: Reading
) -> tuple[tuple[str, ...], pd.Series]:
    """The states in order, and the set that each of the `labels` of the living stands for."""
    is_listed = labels.isin(codebook.states)
    any_state = have_code(labels, [*codebook.unknown, EMPTY])
    any_state |= labels.eq(UNDETERMINED) & ~is_listed
    compound_labels = [label for label in labels[~any_state & ~is_listed].unique() if OR in label]
    one_state = ~any_state & ~labels.isin(compound_labels)

    names = _state_names(table, labels[one_state], codebook, rows, reading)
    states = tuple(dict.fromkeys(names.values()))
    if not 2 <= len(states) <= MOST_STATES or DEAD in states:
        raise table.error(
            f"states has {listed(states)}; give from 2 to {MOST_STATES} living states"
        )

    sets = {label: 1 << states.index(name) for label, name in names.items()}
    for label in compound_labels:
        possible = 0
        for written in label.split(OR):
            part = str(label_of(written))
            if part in sets:
                possible |= sets[part]
            # `classify` may name a built-in state that nobody was seen in, which is no mistake.
            elif part not in STATES:
                message = f"{part!r} is not a state. {suggest(part, names)}"
                refuse_rows(table, labels == label, message)
        sets[label] = possible or set_of_all(len(states))
    return states, labels.map(sets).mask(any_state, set_of_all(len(states))).astype(int)
