"""The keys of `[alignment]`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Tag

from microsim.errors import suggest
from microsim.keys.scenario import (
    Distribution,
    Parameter,
    Section,
    check_bounds,
)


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

    def assumed(self, key: str, defaults: Mapping[str, float]) -> tuple[float | Distribution, ...]:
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
