"""Warnings, and notes on what was assumed, go to the `microsim` logger."""

import logging

logger = logging.getLogger("microsim")
