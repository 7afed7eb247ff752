from microsim.simulation.stocks import EXPECTANCIES as EXPECTANCIES  # MOVED
from microsim.simulation.stocks import STOCKS as STOCKS  # MOVED
from microsim.simulation.stocks import STOCKS_BY_AGE as STOCKS_BY_AGE  # MOVED
from microsim.simulation.stocks import summary as summary  # MOVED
