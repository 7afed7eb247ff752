from microsim.keys.specs.by_method import SPECS as SPECS  # MOVED
from microsim.keys.specs.common import ScenarioSpec as ScenarioSpec  # MOVED
from microsim.keys.specs.common import Spec as Spec  # MOVED
from microsim.keys.specs.dependants import DependantsSpec as DependantsSpec  # MOVED
from microsim.keys.specs.microsimulation import MicrosimulationSpec as MicrosimulationSpec  # MOVED
from microsim.keys.specs.prevalence import PrevalenceScenario as PrevalenceScenario  # MOVED
from microsim.keys.specs.prevalence import PrevalenceSpec as PrevalenceSpec  # MOVED
