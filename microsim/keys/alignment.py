"""The keys of `[alignment]`: the figures that a projection is made to meet."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Tag

from microsim.axes import Axes
from microsim.errors import suggest
from microsim.keys.distributions import Assumed, Parameter, check_bounds, is_law
from microsim.keys.forms import NUMBER, TABLE, AsTable, by_form
from microsim.keys.section import Section

#: The defaults are rounded from the model of Fu, Sherris and Xu for the United States.
RELATIVE_MORTALITY = {"disabled": 3.0, "other": 1.5}
RECOVERY = 0.1


class Turnover(NamedTuple):
    """What prevalence cannot tell, and decides how many people pass through each state.

    Each has a value for every state after the first.
    """

    relative_mortality: tuple[Assumed, ...]
    recovery: tuple[Assumed, ...]


def _form_of_assumption(value: Any) -> str:
    """A law is written as a table too, but stands for one number."""
    is_by_state = isinstance(value, Mapping) and not is_law(value)
    return TABLE if is_by_state else NUMBER


#: One value for all states, or a table with a value for some of them. The first form
#: is `AsNumber` written out, since mypy takes one `AsNumber` inside another for a loop.
Assumption = Annotated[
    Annotated[Parameter, Tag(NUMBER)] | AsTable[dict[str, Parameter]],
    by_form(NUMBER, TABLE, form_of=_form_of_assumption),
]


class Alignment(Section):
    """`[alignment]`: what the projection follows besides mortality."""

    #: By default, only transitions from prevalence are aligned to it.
    prevalence: bool | None = None
    population: bool = False
    relative_mortality: Assumption | None = None
    recovery: Assumption | None = None

    def turnover(self, axes: Axes) -> Turnover:
        """The two assumptions as given, or else their defaults."""
        later_states = axes.states[1:]
        usual_mortality = {
            state: RELATIVE_MORTALITY["disabled" if state in axes.disabled else "other"]
            for state in later_states
        }
        usual_recovery = dict.fromkeys(later_states, RECOVERY)
        return Turnover(
            _for_each_state("relative_mortality", self.relative_mortality, usual_mortality),
            _for_each_state("recovery", self.recovery, usual_recovery),
        )


def _for_each_state(
    key: str, assumption: Assumption | None, defaults: Mapping[str, float]
) -> tuple[Assumed, ...]:
    """A key's value for each of the states that `defaults` has, in their order."""
    by_state = assumption if isinstance(assumption, dict) else {}
    for state in by_state:
        if state not in defaults:
            raise ValueError(
                f"alignment.{key} has {state!r}, and is for the states after the first. "
                + suggest(state, defaults)
            )
    for_all = None if isinstance(assumption, dict) else assumption
    name = f"alignment.{key}"
    assumed = []
    for state, default in defaults.items():
        given = by_state.get(state, default) if for_all is None else for_all
        check_bounds(key, given)
        assumed.append(Assumed(given, key, name, name, state if state in by_state else ""))
    return tuple(assumed)
