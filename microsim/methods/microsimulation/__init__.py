"""The projection of Ben Jelloul et al. (2023): exactly, and person by person."""

from microsim.methods.microsimulation.running import Prepared as Prepared  # MOVED
from microsim.methods.microsimulation.running import answer as answer  # MOVED
from microsim.methods.microsimulation.running import prepare as prepare  # MOVED
