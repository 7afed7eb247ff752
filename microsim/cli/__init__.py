"""The `microsim` command: arguments and printing only. The work is done by `microsim.api`.

`process.py` starts a command, and turns any error into a message and an exit status.
`application.py` gathers the commands, each of which calls the public function of its name:

- `starting.py`: `init`
- `studies.py`: `run`, `check` and `report`
- `surveys.py`: `classify`, `prevalence`, `estimate` and `synthesize`
- `questions.py`: `solve`, `decompose` and `backtest`
- `life_tables.py`: `sullivan` and `multistate`
- `papers.py`: `replicate`

They share the arguments in `options.py` and `survey_options.py`, and write to the terminal through
`printing.py`. Nothing here imports NumPy or pandas until a command runs, so that `microsim --help`
answers at once.

A choice such as `--sex` is passed on as text, with a `cast`. The public function checks it, so a
mistake gets the same message here as in Python.
"""

from microsim.cli.application import app
from microsim.cli.process import main

__all__ = ["app", "main"]
