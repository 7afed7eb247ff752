"""The names that stand for built-in studies and figures, and the sources behind them."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import microsim_configs
import pandas as pd

from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.specs.microsimulation import FROM_PREVALENCE
from microsim.readers.reading import Reading
from microsim.study.built_in import belgium, france, spain
from microsim.study.built_in.package_data import DATA
from microsim.study.built_in.un import un_source

_CONFIGS = Path(microsim_configs.__file__).parent
#: The file of each built-in study, by its name.
STUDIES = {path.stem: path for path in sorted(_CONFIGS.glob("*.toml"))}
#: A study and a made-up table of prevalence, for a user to start from.
STARTER = DATA / "starter"
#: The 1 January that a built-in prevalence without a year column is of.
PREVALENCE_YEARS = {"france": france.PREVALENCE_YEAR, "belgium": belgium.PREVALENCE_YEAR}

_UN_PREFIX = "un:"
#: The column of the UN's figures that each input takes.
_UN_COLUMNS = {"population": "population", "mortality": "mx"}


class _FrenchFile(NamedTuple):
    name: str
    origin: str


#: By a built-in name and an input: the tables that come as files, and those that are worked out.
_FILES = {
    ("france", "population"): _FrenchFile("population", france.ORIGIN),
    ("france", "mortality"): _FrenchFile("mortality", france.ORIGIN),
    ("france", "entrants"): _FrenchFile("entrants", france.ORIGIN),
    ("france-2021", "population"): _FrenchFile("2021_population", france.ORIGIN_2021),
    ("france-2021", "mortality"): _FrenchFile("2021_mortality", france.ORIGIN_2021),
    ("france-apa", "prevalence"): _FrenchFile("apa", "built-in DREES, recipients of the APA"),
    ("france-gali", "prevalence"): _FrenchFile(
        "gali", "built-in DREES, limitation in usual activities"
    ),
}
_WORKED_OUT: dict[tuple[str, str], Callable[[], pd.DataFrame]] = {
    ("france", "prevalence"): france.prevalence,
    ("france", "transitions"): france.transitions,
    ("france", "transition_errors"): france.transition_errors,
    ("belgium", "prevalence"): belgium.prevalence,
    ("belgium", "beneficiaries"): belgium.beneficiaries,
    ("spain", "disabled_mortality"): spain.disabled_mortality,
    ("spain", "scores"): spain.scores,
    ("spain", "moves"): spain.moves,
}


def _is_un_country(name: str) -> bool:
    return name.lower().startswith(_UN_PREFIX)


def is_built_in(file: object) -> bool:
    """Whether an input's value is the name of figures that come with the package, and no path."""
    if not isinstance(file, str):
        return False
    return file in (*STUDIES, "france-2021", FROM_PREVALENCE) or _is_un_country(file)


def resolved(sources: Sequence[Source], reading: Reading) -> Sequence[Source]:
    """The sources of the input that `reading` is for, with a built-in name looked up.

    The origin of a built-in table is recorded in `reading`.
    """
    named = [source for source in sources if is_built_in(source.file)]
    if not named:
        return sources
    name = named[0].file
    key = reading.name
    if len(sources) > 1 or named[0].model_fields_set != {"file"}:
        raise InputError(f"inputs.{key}: {name!r} is built in, and takes no other file or key")
    if _is_un_country(name) and key in _UN_COLUMNS:
        return [un_source(name[len(_UN_PREFIX) :], _UN_COLUMNS[key], reading)]
    if (name, key) in _FILES:
        file = _FILES[name, key]
        reading.built_in = file.origin
        return [france.figures(file.name)]
    if (name, key) in _WORKED_OUT:
        reading.built_in = f"built-in {name.title()}"
        return [Source(file=_WORKED_OUT[name, key]())]
    raise InputError(f"inputs.{key}: {name!r} has no built-in {key}. Give a file")


def warn_if_made_up(prevalence: Reading) -> None:
    """A user who has not yet replaced the starter's table would take its results for their own."""
    made_up = hashlib.sha256((STARTER / "prevalence.csv").read_bytes()).hexdigest()
    if made_up in prevalence.files.values():
        prevalence.warn("is the made-up table that `microsim init` wrote. Put your own in it")
