"""Transition matrices, and the years that they give in each state, from a panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.axes import ALL, DEAD, SEXES
from microsim.errors import listed
from microsim.estimation.estimates import summaries
from microsim.estimation.estimates.expectancies import POPULATIONS
from microsim.estimation.estimates.tables import Tables
from microsim.estimation.fit.calendar import calendar_of
from microsim.estimation.fit.choice import choose, process_of
from microsim.estimation.fit.fitting import Fit, Progress, Search
from microsim.estimation.fit.specification import Specification, cell_name, fitted_apart
from microsim.estimation.panel.clusters import Clusters, clusters_of
from microsim.estimation.panel.codebook import Columns
from microsim.estimation.panel.moves import (
    Allowed,
    listed_moves,
    move_names,
    reassigned,
    within_reach,
)
from microsim.estimation.panel.pairs import Pairs, build_pairs
from microsim.estimation.panel.persons import Persons
from microsim.readers.reading import Reading


def _fit(
    name: str,
    search: Search,
    allowed: Allowed,
    clusters: Clusters,
    persons: Persons,
    progress: Progress,
    reading: Reading,
) -> Fit:
    """Maximise the likelihood, and say what the data could not tell."""
    process, who = search.model.process, "" if name == ALL else f" ({name})"
    if len(impossible := search.model.impossible(search.params)):
        people = search.pairs.frame["person"].iloc[impossible].unique()
        cure = "" if process.continuous else ", or fit with --steps continuous"
        raise persons.table.error(
            f"has changes of state that the allowed moves cannot explain: person "
            f"{listed(people, 5)}. Allow more moves{cure}"
        )
    unmade = allowed.copy()
    unmade[*process.moves.T] = False
    unmade[:, -1] &= (process.moves[:, 1] == len(persons.states)).any()
    for move in move_names(np.argwhere(unmade), persons.states):
        within = "has rate 0" if process.continuous else "gets probability 0"
        reading.warn(f"has nobody{who} who moves {move}: that move {within}")
    # A spline has one column too many beside a constant, and a part may have one sex.
    if dropped := [t for t in search.design.dropped if not any(w in t for w in ("cr(", "sex["))]:
        reading.note(f"left out terms{who} that the others determine: {listed(dropped, 5)}")
    progress.task = f"fitting{who}"
    fit = search.finish(clusters, progress)
    if fit.unconverged is not None:
        move = move_names(process.moves, persons.states)[fit.unconverged]
        reading.warn(
            f"gave a fit ({name}) that did not converge, least of all {move}. Use fewer terms or "
            "states"
        )
    return fit


def _mean_gap(pairs: Pairs, reading: Reading) -> float:
    """The years that a matrix spans when gaps are ignored."""
    gaps = pairs.frame["gap"]
    gap = float(np.nan_to_num(gaps[pairs.frame["possible"] > 0].mean(), nan=1.0))
    if abs(gap - 1) > 0.25:
        reading.warn(
            f"has gaps of {gap:.1f} years on average, and these matrices span them. In a study, "
            "give the nearest whole number as inputs.transition_years"
        )
    return max(gap, 0.05)


def _interviews(rows: pd.DataFrame, living: int) -> pd.DataFrame:
    """The rows with a known living state, and a weight."""
    seen = rows[rows["state"].between(0, living - 1) & (rows["weight"] > 0)]
    return seen.assign(group=seen.get("group", ALL))


def estimate_transitions(
    persons: Persons, model: Specification, columns: Columns, reading: Reading
) -> dict[str, pd.DataFrame]:
    states, real_gaps = persons.states, model.interval != "ignore"
    if taken := {*states} & {*POPULATIONS, ALL}:
        raise persons.table.error(
            f"has a state {min(taken)!r}, which the expectancies use for something else. Rename "
            f"it, as in --states {min(taken)}=other"
        )
    pairs, rows, problems = build_pairs(
        persons, real_gaps=real_gaps, deaths=model.deaths, reading=reading
    )
    calendar = calendar_of(pairs, rows, persons, model, reading)
    pairs = replace(pairs, calendar=calendar.names)
    allowed = within_reach(len(states), len(states) if model.moves == "all" else 1)
    codes = {**columns.states, **dict.fromkeys(columns.death, DEAD)}
    allowed = listed_moves(model.allow, states, codes) if model.allow else allowed
    gap, continuous, progress = 1.0, False, Progress()
    jumps = pd.DataFrame(columns=["from", "observed", "to"], dtype=str).assign(pairs=0, share=0.0)
    if not real_gaps:
        gap = _mean_gap(pairs, reading)
        pairs, jumps = reassigned(pairs, allowed, states)
    parts = {name: pairs.part(part) for name, part in fitted_apart(pairs.frame, model)}
    if real_gaps:
        continuous, needed = choose(
            list(parts.values()),
            model.formula,
            allowed,
            steps=model.steps,
            may_jump=model.moves == "auto" and not model.allow,
            progress=progress,
            reading=reading,
        )
        if added := move_names(np.argwhere(needed & ~allowed), states):
            reading.note(
                f"allowed direct moves {listed(added)}, since steps between neighbours cannot "
                "explain so many; --moves adjacent forbids them"
            )
        allowed = needed

    clusters = clusters_of(rows, persons, reading)
    made = Tables(persons, _interviews(rows, len(states)), model, calendar, gap)
    for name, part in parts.items():
        search = Search(part, model.formula, process_of(part, allowed, continuous))
        fit = _fit(name, search, allowed, clusters, persons, progress, reading)
        made.add_fit(name, fit, part, reading)
    for group in pairs.frame["group"].unique():
        for sex in (sex for sex in SEXES if not {(group, sex), (group, ALL)} & {*made.matrices}):
            reading.warn(f"has nobody who is {cell_name(group, sex)}, and a study needs both sexes")
    tables = {key: pd.concat(frames, ignore_index=True) for key, frames in made.parts.items()}
    tables |= {
        "mean_matrices": summaries.mean_matrices(
            pairs.frame.assign(age=(pairs.frame["age"] - made.shift).clip(0)), made.matrices, states
        ),
        "reassigned": jumps,
        "problems": problems,
    }
    unused = [] if "group" in persons.rows else ["group"]
    return {key: table.drop(columns=unused, errors="ignore") for key, table in tables.items()}
