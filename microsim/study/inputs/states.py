"""The labels of a table of prevalence as the study's states, of which it need not give all."""

from dataclasses import replace

import pandas as pd

from microsim.axes import Axes
from microsim.demography.series import with_names
from microsim.errors import closest, listed
from microsim.labels.text import fold, words
from microsim.readers.tidy.result import Tidy
from microsim.study.inputs.shares import NEGLIGIBLE


def with_study_states(tidy: Tidy, axes: Axes) -> Tidy:
    """The table with a column `state` that holds the study's own names."""
    if "state" not in tidy.keys:
        tidy = _as_second_state(tidy, axes)
    elif len(axes.states) == 2:
        tidy = _in_any_words(tidy, axes)
    return with_names(tidy, "state", axes.states, "study.states")


def _as_second_state(tidy: Tidy, axes: Axes) -> Tidy:
    """Give a state column to a table that has none, which only a study of two states allows."""
    if len(axes.states) != 2:
        raise tidy.error(
            f"has no state column. Give a share for each of {listed(axes.states)}, or a table "
            'for each with state = "…". If only its counts are by state, set measure = "count"'
        )
    # A state that is named by a number could be in any column of numbers by chance.
    names = {fold(state) for state in axes.states if not fold(state).isdigit()}
    for table in tidy.tables:
        for header, cells in table.frame.items():
            if fold(cells.iloc[0]) in names:
                cure = f'Say so with columns = {{ state = "{header}" }}'
                if table.source.sum_over:
                    cure = "Remove sum_over, which would add the healthy to the disabled"
                raise tidy.error(f"has states in {header}. {cure}")
    second = axes.states[1]
    tidy.reading.note(f"read its figures as those of {second!r}")
    return replace(tidy, frame=tidy.frame.assign(state=second), keys=(*tidy.keys, "state"))


def _in_any_words(tidy: Tidy, axes: Axes) -> Tidy:
    """Of two states, one label of any name is the disabled, and one with "no" in it the others."""
    labels = list(tidy.frame["state"].unique())
    known = {fold(state) for state in axes.states}
    is_named_by_user = any(table.source.state for table in tidy.tables)
    if is_named_by_user or not known.isdisjoint(map(fold, labels)):
        return tidy
    is_negated = [bool(words("negation").search(fold(label))) for label in labels]
    if len(labels) == 1 and not is_negated[0] and closest(labels[0], axes.states) == axes.states[0]:
        # It may be the first state, misspelt.
        return tidy
    if sorted(is_negated) not in ([False], [True], [False, True]) or sum(axes.is_disabled) != 1:
        return tidy
    disabled = axes.is_disabled.index(True)
    states = {
        label: axes.states[1 - disabled if negated else disabled]
        for label, negated in zip(labels, is_negated, strict=True)
    }
    pairs = " and ".join(f"{label!r} read as {state!r}" for label, state in states.items())
    setting = f'state = "{states[labels[0]]}"' if len(labels) == 1 else "study.states to its labels"
    tidy.reading.guessed(f"has {pairs}", setting)
    return replace(tidy, frame=tidy.frame.assign(state=tidy.frame["state"].map(states)))


def with_every_state(tidy: Tidy, axes: Axes) -> Tidy:
    """The first state may be left out, or either of two, and then has the rest."""
    frame = tidy.frame
    given_states = set(frame["state"])
    absent = [state for state in axes.states if state not in given_states]
    if not absent:
        return tidy
    if len(axes.states) > 2 and absent != [axes.states[0]]:
        needed = [state for state in absent if state != axes.states[0]]
        raise tidy.error(
            f"has no share of {listed(map(repr, needed))}, and study.states is "
            f"{listed(axes.states)}. Add it, if need be as 0, or name your own states in "
            "study.states and study.disabled"
        )
    if len(axes.states) > 2:
        tidy.reading.note(f"took all others to be {absent[0]!r}")
    cell_keys = [key for key in tidy.identity if key not in ("state", "duration")]
    by_cell = frame.groupby(cell_keys, sort=False)["share"]
    # A cell with a missing share has no sum, so that it is refused later and not filled in.
    is_complete = by_cell.transform("count") == by_cell.transform("size")
    given = by_cell.transform("sum").where(is_complete)
    too_high = frame[given > 1 + NEGLIGIBLE]
    tidy.refuse(too_high, "the share is over 1. Correct it, or state its unit")
    rest = frame.assign(state=absent[0], share=(1 - given).clip(lower=0)).drop_duplicates(cell_keys)
    if len(axes.states) > 2:
        # With nothing to add up to, a lost row would pass for a state that nobody is in.
        states_given = frame.groupby(cell_keys)["state"].transform("nunique")
        lacking = frame[states_given < len(given_states)]
        cure = "Give every state the same ages, if need be with 0"
        tidy.refuse(lacking, f"lacks a state that other ages have. {cure}")
    if "duration" in rest:
        rest = rest.assign(duration="0")
    return replace(tidy, frame=pd.concat([frame, rest], ignore_index=True))
