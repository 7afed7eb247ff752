from microsim.simulation.amounts import AGE_GROUPS as AGE_GROUPS  # MOVED
from microsim.simulation.amounts import AMOUNTS as AMOUNTS  # MOVED
from microsim.simulation.amounts import age_groups as age_groups  # MOVED
from microsim.simulation.amounts import move_amounts as move_amounts  # MOVED
from microsim.simulation.amounts import state_amounts as state_amounts  # MOVED
