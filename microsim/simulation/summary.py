from microsim.simulation.result_kinds import EXPECTANCIES as EXPECTANCIES  # MOVED
from microsim.simulation.result_kinds import STOCKS as STOCKS  # MOVED
from microsim.simulation.result_kinds import STOCKS_BY_AGE as STOCKS_BY_AGE  # MOVED
from microsim.simulation.stocks import expected_stocks

summary = expected_stocks  # MOVED
