"""Writing a study for a user to edit.

Each kind of study has a function that writes its tables in a folder and returns its file's text.
"""

from pathlib import Path
from string import Template

from microsim.api.arguments import PathLike, one_of
from microsim.errors import InputError
from microsim.keys.source import Source
from microsim.keys.toml_text import as_toml
from microsim.readers.reading import Reading
from microsim.results.storage.folder import staged_folder
from microsim.results.storage.table_files import write_csv
from microsim.study.built_in import france
from microsim.study.built_in.names import STARTER, STUDIES, resolved
from microsim.study.built_in.un import countries, un_source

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


def _france_with_own_tables(folder: Path) -> str:
    """The built-in France study, with every input as a file to edit."""
    for name in ("population", "entrants", "mortality"):
        (folder / f"{name}.csv").write_bytes(Path(france.figures(name).file).read_bytes())
    write_csv(france.prevalence(), folder / "prevalence.csv")
    write_csv(france.transitions(), folder / "transitions.csv")
    text = STUDIES["france"].read_text(encoding="utf-8")
    # Its opening comment, and the lines that name the built-in tables, are replaced.
    before_tables = text[text.index("[study]") : text.index("demography =")]
    after_tables = text[text.index("# The matrices") :]
    return _HEADING + before_tables + _OWN_TABLES + after_tables


def _copy_of_built_in(folder: Path, name: str) -> str:
    """Another built-in study, with its prevalence, if it has one, as a file to edit."""
    text = STUDIES[name].read_text(encoding="utf-8")
    prevalence_line = f'prevalence = "{name}"'
    if prevalence_line not in text:
        return text
    (source,) = resolved([Source(file=name)], Reading("prevalence"))
    if isinstance(source.file, str):
        (folder / "prevalence.csv").write_bytes(Path(source.file).read_bytes())
    else:
        write_csv(source.file, folder / "prevalence.csv")
    return text.replace(prevalence_line, 'prevalence = "prevalence.csv"')


def _starter_for(folder: Path, country: str) -> str:
    """A study on the UN's demography, with a made-up prevalence to replace."""
    reading = Reading("population")
    # This refuses an unknown country, and records a known one as "the UN's source, its name".
    un_source(country.removeprefix("un:"), "population", reading)
    name = reading.built_in.partition(", ")[2]
    code = countries().set_index("name")["iso3"][name]
    (folder / "prevalence.csv").write_bytes((STARTER / "prevalence.csv").read_bytes())
    quoted_title = as_toml(f"Old-age disability: {name}")
    template = Template((STARTER / "study.toml").read_text(encoding="utf-8"))
    return template.substitute(title=quoted_title, code=code)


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
    like = like or "france"
    one_of("like", like, list(STUDIES))
    with staged_folder(Path(folder), None, overwrite) as staged:
        if country is not None:
            text = _starter_for(staged, country)
        elif like == "france":
            text = _france_with_own_tables(staged)
        else:
            text = _copy_of_built_in(staged, like)
        (staged / "study.toml").write_text(text, encoding="utf-8")
    return Path(folder, "study.toml")
