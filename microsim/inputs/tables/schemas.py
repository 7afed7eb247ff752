"""The columns of each kind of table, and the other names that they go by."""

import re
from dataclasses import dataclass
from functools import lru_cache

from microsim.inputs.tables.labels import fold


@dataclass(frozen=True)
class Schema:
    """`keys` label a row, and one or more of `values` hold its numbers."""

    name: str
    keys: tuple[str, ...]
    values: tuple[str, ...]
    optional: tuple[str, ...] = ()
    #: Whether every one of `values` that the table has is read, and not just the first.
    all_values: bool = False
    #: Whether any other column of words tells series apart, totals being series like the others.
    free_keys: bool = False
    fractional_ages: bool = False


POPULATION = Schema("population", ("year", "sex", "age"), ("population",), ("group",))
ENTRANTS = Schema("entrants", ("year", "sex"), ("entrants",), ("group", "age"))
MORTALITY = Schema("mortality", ("sex", "age"), ("q", "mx"), ("year", "group"))
LIFE_EXPECTANCY = Schema("life_expectancy", ("year", "sex", "age"), ("ex",))
PREVALENCE = Schema(
    "prevalence", ("sex", "age"), ("share",), ("state", "group", "year", "duration")
)
TRANSITIONS = Schema(
    "transitions", ("sex", "from", "to"), ("probability",), ("age", "group", "year", "duration")
)
TRANSITION_ERRORS = Schema(
    "transition_errors",
    ("component", "sex", "age", "from", "to"),
    ("error",),
    ("group", "year", "duration"),
)
GROUPS = Schema("groups", ("group",), ("share",), ("sex", "birth_year"))
BENEFICIARIES = Schema(
    "beneficiaries", ("age",), ("known", "estimated"), ("year", "group", "sex"), all_values=True
)
DISABLED_MORTALITY = Schema("disabled_mortality", ("age",), ("q", "mx"))
SCORES = Schema("scores", ("state",), ("score",), ("sex", "age"))
MOVES = Schema("moves", ("from", "to"), ("probability",), ("sex", "age"))
SULLIVAN = Schema(
    "table",
    ("age",),
    ("prevalence", "lx", "Lx", "mx", "deaths", "population", "q", "survey_n", "institutions"),
    ("sex", "year"),
    all_values=True,
    free_keys=True,
)
MULTISTATE = Schema(
    "transitions",
    ("from", "to"),
    ("probability",),
    ("sex", "year", "age"),
    free_keys=True,
    fractional_ages=True,
)

COUNTS = frozenset({"population", "entrants", "deaths", "survey_n", "known", "estimated"})
PROPORTIONS = frozenset({"q", "mx", "share", "prevalence", "probability", "institutions"})
#: A column of numbers whose name says nothing of what they are.
VALUE = "value"

_NAMES = {
    "year": "years?|annees?|an|ano|jahr|jaar|anno|time|time period|period|periode|periodo|date",
    "sex": "sexe?|sexo|sesso|gender|genre|geschlecht|geslacht|ragender",
    "age": (
        "ages?|x|x t|edad|alter|leeftijd|eta|age ?(group|grp|class|band)s?|(groupe|classe) d ages?"
        "|age (au|on|at|atteint|reached|en|in|revolu|last) ?.*|exact age|age exact"
    ),
    "group": "groups?|groupe|region|education",
    "birth_year": "birth year|year of birth|born|generation",
    "state": "states?|status|etat|estado|degree",
    "from": "from( state)?|origin|state from|start( state)?",
    "to": "to( state)?|destination|state to|end( state)?",
    "population": "population|pop|persons|count|effectifs?|poblacion|exposures?",
    "entrants": "entrants|population|persons|count",
    "q": "n?qx?|q x|qx t.*|quotients?( de mortalite)?|(death )?probabilit(y|ies)( of d\\w+)?",
    "mx": "n?mx?|m x|(central )?(death |mortality )?rates?|taux( de mortalite)?",
    "ex": "ex|e x|le|life expectancy",
    "share": "shares?|prevalence|proportion|part|percent(age)?|pct",
    "probability": "probabilit(y|ies|e)|probs?|p",
    "prevalence": "prevalence|prev|share|disabled",
    "known": "known|beneficiaries",
    "deaths": "deaths|deces",
    "survey_n": "survey n|sample size",
    VALUE: "values?|obs value|valeur|valor|mortality",
}
_UNIT = re.compile(r" (in |en )?(thousands?|milliers|millions|000s?|percent|pct|(per|pour) .*)$")


@lru_cache(maxsize=4096)
def is_called(header: str, name: str) -> bool:
    """Whether a header, without any unit that it states, is one of a column's names."""
    if name in ("lx", "Lx"):
        # Survivors and person-years differ only by case.
        return header.strip() in (name, f"n{name}")
    bare = fold(re.sub(r"\((?!x\)).*?\)|\[.*?\]", " ", header)) or fold(header)
    return bool(re.fullmatch(_NAMES.get(name, fold(name)), _UNIT.sub("", bare)))
