"""The sources behind the names of figures that come with the package."""

from collections.abc import Callable, Sequence

import pandas as pd

from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.study.built_in import belgium, france, spain
from microsim.study.built_in.un import DATA, un_source
from microsim.study.study_file import is_built_in

_TABLES: dict[tuple[str, str], Callable[[], pd.DataFrame]] = {
    ("france", "prevalence"): france.prevalence,
    ("france", "transitions"): france.transitions,
    ("france", "transition_errors"): france.transition_errors,
    ("belgium", "prevalence"): belgium.prevalence,
    ("belgium", "beneficiaries"): belgium.beneficiaries,
    ("spain", "disabled_mortality"): spain.disabled_mortality,
    ("spain", "scores"): spain.scores,
    ("spain", "moves"): spain.moves,
}
#: A study and a made-up table of prevalence, for a user to start from.
STARTER = DATA / "starter"
#: The 1 January that a built-in prevalence without a year column is of.
PREVALENCE_YEARS = {"france": 2015, "belgium": 2003}
#: Tables that come as files: the name of each file, and its origin.
_FILES = {
    **{("france", name): (name, france.ORIGIN) for name in ("population", "mortality", "entrants")},
    ("france-2021", "population"): ("2021_population", france.ORIGIN_2021),
    ("france-2021", "mortality"): ("2021_mortality", france.ORIGIN_2021),
    ("france-apa", "prevalence"): ("apa", "built-in DREES, recipients of the APA"),
    ("france-gali", "prevalence"): ("gali", "built-in DREES, limitation in usual activities"),
}


def resolved(sources: Sequence[Source], reading: Reading) -> Sequence[Source]:
    """The sources of the input that `reading` is for, with a built-in name looked up."""
    named = [source for source in sources if is_built_in(source.file)]
    if not named:
        return sources
    name, table = named[0].file, reading.name
    if len(sources) > 1 or named[0].model_fields_set != {"file"}:
        raise InputError(f"inputs.{table}: {name!r} is built in, and takes no other file or key")
    if name[:3].lower() == "un:" and table in ("population", "mortality"):
        return [un_source(name[3:], "mx" if table == "mortality" else table, reading)]
    if (name, table) in _FILES:
        file, reading.built_in = _FILES[name, table]
        return [france.figures(file)]
    reading.built_in = f"built-in {name.title()}"
    if (name, table) not in _TABLES:
        raise InputError(f"inputs.{table}: {name!r} has no built-in {table}. Give a file")
    return [Source(file=_TABLES[name, table]())]
