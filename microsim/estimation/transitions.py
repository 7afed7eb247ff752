"""Transition matrices, and the years that they give in each state, from a panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import ALL, DEAD, SEXES
from microsim.errors import listed
from microsim.estimation.estimates import summaries
from microsim.estimation.estimates.expectancies import POPULATIONS
from microsim.estimation.estimates.tables import PanelTables
from microsim.estimation.fit.calendar import calendar_of
from microsim.estimation.fit.choice import choose, process_of
from microsim.estimation.fit.fitting import Fit, Search, SearchProgress
from microsim.estimation.fit.specification import Specification, cell_name, fitted_apart
from microsim.estimation.panel.clusters import Clusters, clusters_of
from microsim.estimation.panel.codebook import Codebook
from microsim.estimation.panel.gaps import SHORTEST_GAP
from microsim.estimation.panel.moves import (
    Allowed,
    listed_moves,
    move_names,
    no_jumps,
    reassigned,
    within_reach,
)
from microsim.estimation.panel.pairs import Pairs, build_pairs, with_groups
from microsim.estimation.panel.persons import Persons
from microsim.readers.reading import Reading


def _refuse_reserved_names(persons: Persons) -> None:
    if taken := set(persons.states) & {*POPULATIONS, ALL}:
        raise persons.table.error(
            f"has a state {min(taken)!r}, which the expectancies use for something else. Rename "
            f"it, as in --states {min(taken)}=other"
        )


def _moves_asked_for(model: Specification, states: tuple[str, ...], codebook: Codebook) -> Allowed:
    if model.allow:
        name_of_label = {**codebook.states, **dict.fromkeys(codebook.death, DEAD)}
        return listed_moves(model.allow, states, name_of_label)
    return within_reach(len(states), len(states) if model.moves == "all" else 1)


def _mean_gap(pairs: Pairs, reading: Reading) -> float:
    """The years that a matrix spans when gaps are ignored: the survivors' mean gap."""
    survived = pairs.frame["possible"] > 0
    gap = float(np.nan_to_num(pairs.frame["gap"][survived].mean(), nan=1.0))
    if abs(gap - 1) > 0.25:
        reading.warn(
            f"has gaps of {gap:.1f} years on average, and these matrices span them. In a study, "
            "give the nearest whole number as inputs.transition_years"
        )
    return max(gap, SHORTEST_GAP)


def _steps_and_moves(
    parts: list[Pairs],
    asked_for: Allowed,
    model: Specification,
    states: tuple[str, ...],
    progress: SearchProgress,
    reading: Reading,
) -> tuple[bool, Allowed]:
    """Whether the panel needs continuous time, and the moves that it needs."""
    continuous, needed = choose(
        parts,
        model.formula,
        asked_for,
        steps=model.steps,
        may_jump=model.moves == "auto" and not model.allow,
        progress=progress,
        reading=reading,
    )
    if added := move_names(np.argwhere(needed & ~asked_for), states):
        reading.note(
            f"allowed direct moves {listed(added)}, since steps between neighbours cannot "
            "explain so many; --moves adjacent forbids them"
        )
    return continuous, needed


def _refuse_impossible_changes(search: Search, persons: Persons) -> None:
    impossible = search.model.impossible(search.params)
    if len(impossible):
        people = search.pairs.frame["person"].iloc[impossible].unique()
        cure = "" if search.model.process.continuous else ", or fit with --steps continuous"
        raise persons.table.error(
            f"has changes of state that the allowed moves cannot explain: person "
            f"{listed(people, 5)}. Allow more moves{cure}"
        )


def _moves_never_made(search: Search, allowed: Allowed, persons: Persons) -> list[str]:
    origins, destinations = search.model.process.moves.T
    never_made = allowed.copy()
    never_made[origins, destinations] = False
    if persons.dead not in destinations:
        # A panel with no deaths at all has one warning for that, and needs none for each state.
        never_made[:, persons.dead] = False
    return move_names(np.argwhere(never_made), persons.states)


def _fit(
    name: str,
    search: Search,
    allowed: Allowed,
    clusters: Clusters,
    persons: Persons,
    progress: SearchProgress,
    reading: Reading,
) -> Fit:
    """Maximise the likelihood of one part of the panel, and say what its data could not tell."""
    _refuse_impossible_changes(search, persons)
    process = search.model.process
    whose = "" if name == ALL else f" ({name})"
    outcome = "has rate 0" if process.continuous else "gets probability 0"
    for move in _moves_never_made(search, allowed, persons):
        reading.warn(f"has nobody{whose} who moves {move}: that move {outcome}")
    # A spline has one column too many beside a constant, and a part may have only one sex. Neither
    # is worth a note.
    dropped = [term for term in search.design.dropped if "cr(" not in term and "sex[" not in term]
    if dropped:
        reading.note(f"left out terms{whose} that the others determine: {listed(dropped, 5)}")

    progress.task = f"fitting{whose}"
    fit = search.finish(clusters, progress)
    if fit.unconverged is not None:
        move = move_names(process.moves, persons.states)[fit.unconverged]
        reading.warn(
            f"gave a fit ({name}) that did not converge, least of all {move}. Use fewer terms or "
            "states"
        )
    return fit


def _warn_of_missing_sexes(pairs: Pairs, tables: PanelTables, reading: Reading) -> None:
    for group in pairs.frame["group"].unique():
        for sex in SEXES:
            if (group, sex) not in tables.matrices and (group, ALL) not in tables.matrices:
                reading.warn(
                    f"has nobody who is {cell_name(group, sex)}, and a study needs both sexes"
                )


def _finished(
    tables: PanelTables, pairs: Pairs, states: tuple[str, ...]
) -> dict[str, pd.DataFrame]:
    """The tables of all the fits joined, and the mean matrices over them."""
    joined = {key: pd.concat(frames, ignore_index=True) for key, frames in tables.parts.items()}
    by_age_of_matrix = pairs.frame.assign(age=(pairs.frame["age"] - tables.shift).clip(0))
    joined["mean_matrices"] = summaries.mean_matrices(by_age_of_matrix, tables.matrices, states)
    return joined


def estimate_transitions(
    persons: Persons, model: Specification, codebook: Codebook, reading: Reading
) -> dict[str, pd.DataFrame]:
    """Every result table of `estimate`, by name."""
    _refuse_reserved_names(persons)
    states = persons.states
    real_gaps = model.interval != "ignore"
    pairs, rows, problems = build_pairs(
        persons, real_gaps=real_gaps, deaths=model.deaths, reading=reading
    )
    calendar = calendar_of(pairs, rows, persons, model, reading)
    pairs = replace(pairs, calendar=calendar.names)
    allowed = _moves_asked_for(model, states, codebook)

    if real_gaps:
        years_of_a_matrix, jumps = 1.0, no_jumps()
    else:
        years_of_a_matrix = _mean_gap(pairs, reading)
        pairs, jumps = reassigned(pairs, allowed, states)
    parts = {name: pairs.part(frame) for name, frame in fitted_apart(pairs.frame, model)}
    progress = SearchProgress()
    continuous = False
    if real_gaps:
        continuous, allowed = _steps_and_moves(
            list(parts.values()), allowed, model, states, progress, reading
        )

    clusters = clusters_of(rows, persons, reading)
    interviews = with_groups(rows[persons.in_a_known_state(rows) & (rows["weight"] > 0)])
    tables = PanelTables(persons, interviews, model, calendar, years_of_a_matrix)
    for name, part in parts.items():
        search = Search(part, model.formula, process_of(part, allowed, continuous))
        fit = _fit(name, search, allowed, clusters, persons, progress, reading)
        tables.add_fit(name, fit, part, reading)
    _warn_of_missing_sexes(pairs, tables, reading)

    results = _finished(tables, pairs, states) | {"reassigned": jumps, "problems": problems}
    if "group" in persons.rows:
        return results
    return {key: table.drop(columns="group", errors="ignore") for key, table in results.items()}
