"""`python -m microsim`."""

from microsim.cli.process import main

main()
