"""What a survey knows of people at the waves where they gave no interview: dead, or alive."""

from functools import partial

import numpy as np
import pandas as pd

from microsim.axes import DEAD
from microsim.errors import listed
from microsim.estimation.panel.state_labels import UNDETERMINED
from microsim.estimation.survey.mapping import Deaths
from microsim.estimation.survey.waves import Waves, code_of
from microsim.readers.layout.plain_table import mapped
from microsim.readers.reading import Reading
from microsim.readers.surveys.microdata import ages

#: Years between waves, where nobody was seen in both to tell.
_USUAL_GAP = 2.0
#: A name that no kept column can have.
_LAST = "last {wave}"


def _statuses(waves: Waves, deaths: Deaths) -> pd.DataFrame | None:
    """Each person's `code` in each `wave`, if the survey has such a column."""
    found = []
    for wave in waves.numbers:
        codes = waves.values(
            deaths.column, wave, lambda table, name: mapped(table.frame[name], code_of)
        )
        if codes is not None:
            found.append(pd.DataFrame({"wave": wave, "code": codes}))
    return pd.concat(found).rename_axis("id").reset_index() if found else None


def _alive_codes(deaths: Deaths, silent: pd.DataFrame, reading: Reading) -> set[str | None]:
    """Unless the mapping says, a code means alive if people who have it are heard of later."""
    if deaths.alive is not None:
        return {*map(code_of, deaths.alive)}
    alive = {*silent["code"][silent["heard"]]}
    readings = {"alive": alive, "lost, perhaps dead": {*silent["code"]} - alive}
    taken = [f"{listed(sorted(codes))} for {word}" for word, codes in readings.items() if codes]
    if taken:
        reading.warn(
            f"has people without an interview, whose {deaths.column[0]} was taken thus: "
            f"{'; '.join(taken)}. List the codes of the living as alive, in the mapping's deaths"
        )
    return alive


def _rows_at(events: pd.DataFrame, interviews: pd.DataFrame) -> pd.DataFrame:
    """For each person and wave, their last interview before it, at the age that wave would give."""
    seen = interviews.rename_axis("id").reset_index().rename(columns={"wave": _LAST})
    rows = events[["id", "wave"]].astype({"id": object}).merge(seen.astype({"id": object}))
    rows = (
        rows[rows[_LAST] < rows["wave"]]
        .sort_values(_LAST, kind="stable")
        .drop_duplicates(["id", "wave"], keep="last")
    )
    clock = "interview_time" if "interview_time" in interviews else "age"
    times = interviews.pivot(columns="wave", values=clock)
    for (last, wave), group in rows.groupby([_LAST, "wave"]):
        gap = (times[wave] - times[last]).mean() if wave in times else np.nan
        elapsed = round(gap, 2) if gap > 0 else _USUAL_GAP * (wave - last)
        for name in {"age", clock}:
            rows.loc[group.index, name] += elapsed
    return rows.drop(columns=_LAST).assign(broken="").set_index("id")


def with_statuses(
    waves: Waves, interviews: pd.DataFrame, reading: Reading
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The interviews of those known to be alive, and rows for the dead and for the silent."""
    deaths = waves.mapping.deaths
    if deaths is None or len(waves.numbers) == 1:
        return interviews, interviews[:0]
    if (statuses := _statuses(waves, deaths)) is None:
        reading.warn(f"has no column {deaths.column[0]}, so the panel has no deaths")
        return interviews, interviews[:0]
    dead = statuses["code"].isin({*map(code_of, deaths.dead)})
    died = statuses[dead].groupby("id")["wave"].min()
    answered = interviews["wave"][interviews["state"] != UNDETERMINED]
    span = answered.groupby(level=0).agg(["min", "max"]).reindex(statuses["id"]).to_numpy()
    keys, end = pd.MultiIndex.from_frame(statuses[["id", "wave"]]), statuses["id"].map(died)
    silent = statuses.assign(heard=end.notna() | (statuses["wave"] < span[:, 1]))[
        ~keys.isin(pd.MultiIndex.from_arrays([answered.index, answered]))
        & (statuses["wave"] > span[:, 0])
        & ~(statuses["wave"] >= end)
    ]
    alive = silent["code"].isin(_alive_codes(deaths, silent, reading))
    # A survey may work out an age even for someone of whom it knows nothing.
    given = pd.MultiIndex.from_arrays([interviews.index, interviews["wave"]])
    interviews = interviews[~given.isin(keys[silent.index[~alive]])]
    absent = silent[alive & ~keys[silent.index].isin(given)]

    rows = _rows_at(died.reset_index(), interviews).assign(state=DEAD)
    read = partial(ages, reading=reading)
    each = [waves.values(deaths.age, wave, read, fixed=True) for wave in waves.numbers]
    known = [values for values in each if values is not None]
    # Even an empty column tells `estimate` that the rows' own ages are those of the waves.
    rows["death_age"] = pd.concat(known).groupby(level=0).first() if known else np.nan
    return interviews, pd.concat([rows, _rows_at(absent, interviews).assign(state=UNDETERMINED)])
