"""Everything in a study that may be drawn."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from microsim.keys.distributions import Assumed
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.model.amounts import Rates
from microsim.model.draws import MORTALITY, TRANSITIONS, TREND
from microsim.model.model import Model


def uncertain_numbers(spec: MicrosimulationSpec, model: Model) -> list[Assumed]:
    """The single numbers that are given as laws, each once."""
    assumed = [one for name, scenario in spec.scenarios.items() for one in scenario.assumed(name)]
    if model.template:
        assumed += model.template.assumed()
    return _uncertain([*assumed, *uncertain_rates(model.rates)])


def uncertain_rates(rates: Mapping[str, Sequence[Rates]]) -> list[Assumed]:
    """Those of each scenario's amounts."""
    every_rate = [rate for of_scenario in rates.values() for rate in of_scenario]
    return _uncertain(assumed for rate in every_rate for assumed in rate.assumed())


def _uncertain(assumed: Iterable[Assumed]) -> list[Assumed]:
    """In the order of their keys, so that the order of a study's own makes no difference."""
    once_each = dict.fromkeys(one for one in assumed if one.is_uncertain)
    return sorted(once_each, key=lambda one: (one.key, one.part))


def uncertain_wholes(spec: MicrosimulationSpec, model: Model) -> Iterator[str]:
    """The names of the inputs that are drawn as a whole."""
    if model.transitions.errors is not None:
        yield TRANSITIONS
    if model.trends:
        yield TREND
    if spec.simulation.draws_mortality:
        yield MORTALITY
