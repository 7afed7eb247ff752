"""Writing a study for a user to edit."""

import json
from pathlib import Path
from string import Template

from microsim.api.arguments import PathLike, one_of
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.readers.reading import Reading
from microsim.results.storage.folder import staged_folder
from microsim.results.storage.table_files import write_csv
from microsim.study.built_in import france
from microsim.study.built_in.names import STARTER, resolved
from microsim.study.built_in.un import countries, un_source
from microsim.study.study_file import BUILT_IN

_OWN_TABLES = """\
population = "population.csv"    # year, sex, age, population
entrants = "entrants.csv"        # year, sex, age, entrants: those of one age on 1 January
mortality = "mortality.csv"      # year, sex, age, q
mortality_age = "january"        # or "exact" for a life table, or "reached"
prevalence = "prevalence.csv"    # sex, age, state, share
transitions = "transitions.csv"  # sex, age, from, to, probability
transition_errors = "france"     # their sampling error; replace it when you replace them
"""
_HEADING = """\
# A study to edit; run it with `microsim run study.toml`. Its tables start as those of the built-in
# France study, which are rebuilt from figures of INSEE and of Ben Jelloul et al. (2023).

"""


def _france(folder: Path) -> str:
    for name in ("population", "entrants", "mortality"):
        (folder / f"{name}.csv").write_bytes(Path(france.figures(name).file).read_bytes())
    write_csv(france.prevalence(), folder / "prevalence.csv")
    write_csv(france.transitions(), folder / "transitions.csv")
    text = BUILT_IN["france"].read_text(encoding="utf-8")
    start, end = text.index("demography ="), text.index("# The matrices")
    return _HEADING + text[text.index("[study]") : start] + _OWN_TABLES + text[end:]


def _copy(folder: Path, name: str) -> str:
    """A built-in study, with its prevalence as a file to edit."""
    text, line = BUILT_IN[name].read_text(encoding="utf-8"), f'prevalence = "{name}"'
    if line in text:
        table = resolved([Source(file=name)], Reading("prevalence"))[0].file
        if isinstance(table, str):
            (folder / "prevalence.csv").write_bytes(Path(table).read_bytes())
        else:
            write_csv(table, folder / "prevalence.csv")
    return text.replace(line, 'prevalence = "prevalence.csv"')


def _starter(folder: Path, country: str) -> str:
    reading = Reading("population")
    un_source(country.removeprefix("un:"), "population", reading)
    name = reading.built_in.partition(", ")[2]
    code = countries().set_index("name")["iso3"][name]
    (folder / "prevalence.csv").write_bytes((STARTER / "prevalence.csv").read_bytes())
    title = json.dumps(f"Old-age disability: {name}", ensure_ascii=False)
    text = (STARTER / "study.toml").read_text(encoding="utf-8")
    return Template(text).substitute(title=title, code=code)


def init(
    folder: PathLike,
    *,
    country: str | None = None,
    like: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a study to edit, with its tables, and return the study's path.

    Args:
        folder: A new or empty folder.
        country: An ISO code or a name in English. The study then takes the UN's demography, and
            needs only a table of prevalence; a made-up one stands in for yours.
        like: A built-in study to copy. With neither argument, it is `"france"`.
        overwrite: Write in a folder that is not empty, replacing files of the same names.

    Example:
        study = microsim.init("poland", country="POL")
    """
    if country is not None and like is not None:
        raise InputError("give a country or a study to copy, and not both")
    one_of("like", like or "france", list(BUILT_IN))
    with staged_folder(Path(folder), None, overwrite) as staged:
        if country is not None:
            text = _starter(staged, country)
        else:
            text = _france(staged) if like in (None, "france") else _copy(staged, str(like))
        (staged / "study.toml").write_text(text, encoding="utf-8")
    return Path(folder, "study.toml")
