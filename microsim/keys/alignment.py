"""The keys of `[alignment]`."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Discriminator, Tag

from microsim.axes import Axes
from microsim.errors import suggest
from microsim.keys.distributions import Distribution, Parameter, check_bounds
from microsim.keys.section import Section

#: The defaults are rounded from the model of Fu, Sherris and Xu for the United States.
RELATIVE_MORTALITY = {"disabled": 3.0, "other": 1.5}
RECOVERY = 0.1


class Turnover(NamedTuple):
    """What decides how many people pass through each state after the first."""

    relative_mortality: tuple[float | Distribution, ...]
    recovery: tuple[float | Distribution, ...]


def _for_all_or_by_state(value: Any) -> str:
    by_state = isinstance(value, Mapping) and not isinstance(value.get("distribution"), str)
    return "<states>" if by_state else "<one>"


Assumption = Annotated[
    Annotated[Parameter, Tag("<one>")] | Annotated[dict[str, Parameter], Tag("<states>")],
    Discriminator(_for_all_or_by_state),
]


class Alignment(Section):
    """What the projection follows besides mortality."""

    #: By default, only transitions from prevalence are aligned to it.
    prevalence: bool | None = None
    population: bool = False
    relative_mortality: Assumption | None = None
    recovery: Assumption | None = None

    def turnover(self, axes: Axes) -> Turnover:
        """The two assumptions as given, or else their defaults."""
        ratios = {
            state: RELATIVE_MORTALITY["disabled" if state in axes.disabled else "other"]
            for state in axes.states[1:]
        }
        return Turnover(
            self._assumed("relative_mortality", ratios),
            self._assumed("recovery", dict.fromkeys(ratios, RECOVERY)),
        )

    def _assumed(self, key: str, defaults: Mapping[str, float]) -> tuple[float | Distribution, ...]:
        """A key's value for each state after the first, which are those of `defaults`."""
        given = getattr(self, key)
        if not isinstance(given, Mapping):
            given = {} if given is None else dict.fromkeys(defaults, given)
        for state, value in given.items():
            if state not in defaults:
                raise ValueError(
                    f"alignment.{key} has {state!r}, and is for the states after the first. "
                    + suggest(state, defaults)
                )
            check_bounds(key, value)
        return tuple(given.get(state, default) for state, default in defaults.items())
