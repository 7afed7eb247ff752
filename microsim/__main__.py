"""`python -m microsim`."""

from microsim.cli import main

main()
