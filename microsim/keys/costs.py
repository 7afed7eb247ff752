"""The keys of `[costs]`: what care costs, and who pays for it."""

from pydantic import field_validator

from microsim.keys.distributions import Assumed
from microsim.keys.section import Section, Span
from microsim.keys.sums import Growth, Rate, Schedule, Sum, Yearly, YearlyCost, schedule

#: A budget divided by fewer contributors than this could overflow.
_FEWEST_CONTRIBUTORS = 1e-100


class Costs(Section):
    """`[costs]`. Sums are a person's for a year, in the prices of the study's first year."""

    per_state: dict[str, YearlyCost]
    price_growth: Growth = 0.0
    discount_rate: Rate = 0.0
    threshold: Sum | None = None
    cap: Sum | None = None
    contribution: Yearly = 0.0
    contributors: Yearly | None = None
    contributor_ages: Span | None = None

    def rates(self) -> dict[str, Schedule]:
        """By state."""
        return {
            state: schedule(given, "cost", "", f"costs.per_state.{state}")
            for state, given in self.per_state.items()
        }

    @property
    def growth(self) -> Assumed:
        return Assumed(self.price_growth, "growth", "costs.price_growth", "costs.price_growth")

    @field_validator("contributors")
    @classmethod
    def _check_divisor(cls, contributors: Yearly | None) -> Yearly | None:
        if contributors is None:
            return None
        counts = contributors.values() if isinstance(contributors, dict) else [contributors]
        for count in counts:
            if 0 < count < _FEWEST_CONTRIBUTORS:
                raise ValueError(f"{count:.0e} is too close to 0 to divide by; give 0, or more")
        return contributors
