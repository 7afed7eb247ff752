"""The columns of each kind of table."""

import re
from dataclasses import dataclass
from functools import lru_cache

from microsim.labels.text import fold, words


@dataclass(frozen=True)
class Schema:
    """What to look for in a file."""

    name: str
    #: The columns that must label each row.
    keys: tuple[str, ...]
    #: The columns that may hold its numbers, the most wanted first.
    values: tuple[str, ...]
    #: The columns that may also label a row.
    optional: tuple[str, ...] = ()
    #: Whether every one of `values` that the table has is read, and not just the first.
    all_values: bool = False
    #: Whether any other column of words, such as a region, becomes a key. The rows of a total over
    #: such a key, or over the sexes, are then kept like any others.
    free_keys: bool = False
    #: Whether an age may have decimals.
    fractional_ages: bool = False
    #: The study's groups. A column that holds these labels is that of the group, whatever its name.
    groups: tuple[str, ...] = ()
    #: The study's states, which are found in the same way.
    states: tuple[str, ...] = ()
    #: Whether several files make up the table, so that their names may be what tells them apart.
    in_parts: bool = False

    @property
    def labels(self) -> tuple[str, ...]:
        """Every column that may label a row."""
        return (*self.keys, *self.optional)

    @property
    def counts(self) -> bool:
        """Whether its numbers are counts of persons, which can be added up."""
        return COUNTS.issuperset(self.values)

    @property
    def counts_or_shares(self) -> bool:
        """Whether it may hold either, as a table of prevalence may."""
        return self.values == (SHARE, COUNT)

    @property
    def money(self) -> bool:
        """Whether its numbers are amounts, which may have a currency, a scale and a sign."""
        return self.values == (AMOUNT,)

    @property
    def is_of_a_day(self) -> bool:
        """Whether its year stands for 1 January, as against the whole of a year of deaths."""
        return self.values[0] not in ("q", "ex", "prevalence", AMOUNT)

    @property
    def demographic(self) -> bool:
        """Whether it is one of the tables that offices print side by side."""
        return self.values[0] in ("population", "q", "ex")


#: The two measures of prevalence.
SHARE = "share"
COUNT = "count"

POPULATION = Schema(
    "population", keys=("year", "sex", "age"), values=("population",), optional=("group",)
)
ENTRANTS = Schema("entrants", keys=("year", "sex"), values=("entrants",), optional=("group", "age"))
MORTALITY = Schema("mortality", keys=("sex", "age"), values=("q", "mx"), optional=("year", "group"))
LIFE_EXPECTANCY = Schema("life_expectancy", keys=("year", "sex", "age"), values=("ex",))
PREVALENCE = Schema(
    "prevalence",
    keys=("sex", "age"),
    values=(SHARE, COUNT),
    optional=("state", "group", "year", "duration"),
)
TRANSITIONS = Schema(
    "transitions",
    keys=("sex", "from", "to"),
    values=("probability",),
    optional=("age", "group", "year", "duration"),
)
TRANSITION_ERRORS = Schema(
    "transition_errors",
    keys=("component", "sex", "age", "from", "to"),
    values=("error",),
    optional=("group", "year", "duration"),
)
GROUPS = Schema("groups", keys=("group",), values=("share",), optional=("sex", "birth_year"))
BENEFICIARIES = Schema(
    "beneficiaries",
    keys=("age",),
    values=("known", "estimated"),
    optional=("year", "group", "sex"),
    all_values=True,
)
DISABLED_MORTALITY = Schema("disabled_mortality", keys=("age",), values=("q", "mx"))
SCORES = Schema("scores", keys=("state",), values=("score",), optional=("sex", "age"))
MOVES = Schema("moves", keys=("from", "to"), values=("probability",), optional=("sex", "age"))
SULLIVAN = Schema(
    "table",
    keys=("age",),
    values=(
        "prevalence",
        "lx",
        "Lx",
        "mx",
        "deaths",
        "population",
        "q",
        "survey_n",
        "institutions",
    ),
    optional=("sex", "year"),
    all_values=True,
    free_keys=True,
)
MULTISTATE = Schema(
    "transitions",
    keys=("from", "to"),
    values=("probability",),
    optional=("sex", "year", "age"),
    free_keys=True,
    fractional_ages=True,
)

#: The measures that count persons, and those that are fractions of 1 or rates.
COUNTS = frozenset({COUNT, "population", "entrants", "deaths", "survey_n", "known", "estimated"})
PROPORTIONS = frozenset({"q", "mx", "share", "prevalence", "probability", "institutions"})
#: Sums of money, hours of care and the like.
AMOUNT = "amount"
#: A column of numbers whose name says nothing of what they are.
VALUE = "value"

#: A unit at the end of a folded header.
_UNIT = re.compile(
    r" (in |en )?(thousands?|milliers|millions|000s?|percent|pct|labels?|(per|pour) .*)$"
)
#: Anything in brackets, other than the `(x)` of `q(x)`, and a code before a colon.
_ASIDE = re.compile(r"\((?!x\)).*?\)|\[.*?\]|^\w+: (?=\w)")
#: No name is this long, and the time that these patterns take grows with the square of the length.
_LONGEST_HEADER = 500


@lru_cache(maxsize=16384)
def is_called(header: str, name: str) -> bool:
    """Whether a header, without any unit that it states, is one of a column's names."""
    if name in ("lx", "Lx"):
        # Survivors and person-years differ only by case.
        return header.strip() in (name, f"n{name}")
    header = header[:_LONGEST_HEADER]
    bare = fold(_ASIDE.sub(" ", header)) or fold(header)
    if name in ("age", "sex"):
        # These may end in the number of a footnote or of a classification.
        bare = re.sub(r"( \d\d?)+$", "", bare)
    return bool(words(name, "names").fullmatch(_UNIT.sub("", bare)))
