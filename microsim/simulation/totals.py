from microsim.simulation.amounts import state_amounts as state_amounts  # MOVED
from microsim.simulation.result_kinds import AGE_GROUPS as AGE_GROUPS  # MOVED
from microsim.simulation.result_kinds import AMOUNTS as AMOUNTS  # MOVED
