"""IMaCh's data file as a row for each interview and each death.

It has no header, and a line for each person: a number, any covariates, a weight, the months of
birth and of death, and then for each wave its month, the state, and any covariates that vary.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from microsim import limits
from microsim.errors import InputError
from microsim.readers.reading import Reading

_DATE = r"(?:\d\d?/\d{4}|\.)"
_LINE = re.compile(rf"(?:[-+\w.]+\s+){{2,}}?{_DATE}\s+{_DATE}\s+{_DATE}\s+(?:-?\d+|\.)(?:\s|$)")
ALIVE, _LOST = -1, -2


def _lines(text: str) -> dict[int, str]:
    lines = enumerate(map(str.strip, text.splitlines()), 1)
    return {number: line for number, line in lines if line and not line.startswith("#")}


def _text(content: bytes) -> str:
    wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
    return content.decode("utf-16" if wide else "utf-8-sig", "replace").rstrip("\x1a")


def is_imach(start: bytes) -> bool:
    first = next(iter(_lines(_text(start)).values()), "")
    return bool(_LINE.match(first[:2000])) and bool(re.search(r"\d/\d{4}", first))


def _refuse(path: Path, cells: pd.Series, wrong: pd.Series, wanted: str) -> None:
    if wrong.any():
        raise InputError(
            f"{path}, line {wrong.idxmax()}: has {cells[wrong.idxmax()]!r} where IMaCh's layout "
            f"has {wanted}. Correct it"
        )


def _months(path: Path, cells: pd.Series) -> pd.Series:
    """99 is an unknown month, and 9999 an unknown year."""
    parts = cells.str.extract(r"^(0?[1-9]|1[0-2]|99)/(\d{4})$").astype(float)
    _refuse(path, cells, parts[0].isna() & (cells != "."), "a date such as 03/1995 or 99/9999")
    return parts[1].mask(parts[1] == 9999) + ((parts[0] - 0.5) / 12).mask(parts[0] == 99, 0.5)


def _numbers(path: Path, cells: pd.Series, wanted: str) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    _refuse(path, cells, ~np.isfinite(numbers) & (cells != "."), wanted)
    return numbers


def _cells(path: Path, content: bytes) -> pd.DataFrame:
    # A cell takes at least two bytes, and most files are counted without being split.
    if len(content) > 2 * limits.TABLE_CELLS:
        raise InputError(f"{path}: is too large. Keep only the persons and waves that are needed")
    lines = _lines(_text(content))
    width = len(next(iter(lines.values())).split())
    for number, line in lines.items():
        if (count := len(line.split())) != width:
            raise InputError(
                f"{path}, line {number}: has {count} cells, and the first line {width}. In "
                "IMaCh's layout every person has every wave; write 99/9999 -2 for one not known"
            )
    return pd.DataFrame([line.split() for line in lines.values()], list(lines), dtype=object)


def _death_code(states: pd.DataFrame, times: pd.DataFrame, died: pd.Series) -> float:
    """Death is the highest state, unless someone leaves that state or has it while alive."""
    highest = states.max(axis=None)
    there = states.eq(highest)
    leaves = (there.cummax(axis=1) & states.gt(0) & ~there).any(axis=None)
    alive = (there & times.lt(died - 1, axis=0)).any(axis=None)
    return np.inf if highest < 3 or leaves or alive else float(highest)


def read_imach(path: Path, content: bytes, reading: Reading) -> pd.DataFrame:
    """Columns `id, age, date, state, death_age, weight`, and the covariates `V1`, `V2` and on."""
    cells = _cells(path, content)
    dated = [at for at in cells if cells[at].str.contains("/").any()]
    birth = dated[0]
    stride = next((at - birth - 2 for at in dated if at > birth + 2), cells.shape[1] - birth - 2)
    if birth < 2 or stride < 2 or (cells.shape[1] - birth - 2) % stride:
        raise InputError(f"{path}: is almost in IMaCh's layout. Give each wave a date and a state")
    born, died = _months(path, cells[birth]), _months(path, cells[birth + 1])
    waves = range(birth + 2, cells.shape[1], stride)
    times = pd.DataFrame({at: _months(path, cells[at]) for at in waves})
    states = pd.DataFrame({at: _numbers(path, cells[at + 1], "a state") for at in waves})
    times, dead = times.fillna(times.median()), _death_code(states, times, died)

    # Nothing says who else lived on past the last wave, so these deaths alone would mislead.
    found = states.eq(dead).any(axis=1)
    late = ~found & (died >= times.ffill(axis=1).iloc[:, -1])
    if late.any():
        reading.note(f"left out {late.sum():,} deaths after the last wave")
    died = died.mask(late)
    person = pd.DataFrame({"id": cells[0], "weight": _numbers(path, cells[birth - 1], "a weight")})
    for at in range(1, birth - 1):
        person[f"V{at}"] = _numbers(path, cells[at], "a covariate")
    parts = []
    for at in waves:
        rows = person.assign(date=times[at], state=states[at])
        for extra in range(2, stride):
            rows[f"V{birth + extra - 3}"] = _numbers(path, cells[at + extra], "a covariate")
        known = states[at].notna() & ~states[at].isin([_LOST, dead])
        parts.append(rows[known & ~((states[at] == ALIVE) & (times[at] >= died))])
    found_at = times.where(states.eq(dead)).min(axis=1)
    deaths = person.assign(date=died.fillna(found_at), state=np.inf, death_age=died - born)
    panel = pd.concat([*parts, deaths]).dropna(subset="date").sort_index(kind="stable")
    words = {ALIVE: "undetermined", np.inf: "dead"}
    panel["state"] = [words.get(state, f"{state:g}") for state in panel["state"]]
    covariates = [name for name in panel if name.startswith("V")]
    reading.note(
        "read IMaCh's layout, with the columns weight"
        + "".join(f", {name}" for name in covariates)
        + (f"; state {dead:g} is death" if dead < np.inf else "")
    )
    return panel.assign(age=panel["date"] - born.reindex(panel.index)).reset_index(drop=True)
