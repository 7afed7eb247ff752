"""The class that a study file is validated as, for each value of `study.method`."""

from microsim.keys.specs.common import Spec
from microsim.keys.specs.dependants import DependantsSpec
from microsim.keys.specs.microsimulation import MicrosimulationSpec
from microsim.keys.specs.prevalence import PrevalenceSpec

SPECS: dict[str, type[Spec]] = {
    "microsimulation": MicrosimulationSpec,
    "prevalence": PrevalenceSpec,
    "dependants": DependantsSpec,
}
