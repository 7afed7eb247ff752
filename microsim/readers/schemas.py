"""The columns of each kind of table."""

import re
from dataclasses import dataclass
from functools import lru_cache

from microsim.labels import fold, words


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
    #: The study's groups, by which a column of any name is known for theirs.
    groups: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.keys, *self.optional)

    @property
    def counts(self) -> bool:
        return {*self.values} <= COUNTS

    @property
    def demographic(self) -> bool:
        """Whether it is one of the tables that offices print side by side."""
        return self.values[0] in ("population", "q", "ex")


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

_UNIT = re.compile(
    r" (in |en )?(thousands?|milliers|millions|000s?|percent|pct|labels?|(per|pour) .*)$"
)


@lru_cache(maxsize=16384)
def is_called(header: str, name: str) -> bool:
    """Whether a header, without any unit that it states, is one of a column's names."""
    if name in ("lx", "Lx"):
        # Survivors and person-years differ only by case.
        return header.strip() in (name, f"n{name}")
    # No name is this long, and the time that these patterns take grows with its square.
    header = header[:500]
    bare = fold(re.sub(r"\((?!x\)).*?\)|\[.*?\]|^\w+: (?=\w)", " ", header)) or fold(header)
    if name in ("age", "sex"):
        bare = re.sub(r"( \d\d?)+$", "", bare)
    return bool(words(name, "names").fullmatch(_UNIT.sub("", bare)))
