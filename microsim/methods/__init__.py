"""Each way of answering a question: from a study or a table to result tables.

The functions of `microsim.api` call these, and these drive the folders below. Each method hands
back the `ResultTables` of `result_tables.py`, or plain DataFrames.

`run` and `check` start at `choosing.py`, which hands a study to the method that it names. A method
first prepares the study, which finds whatever is wrong with it, and then makes its tables:

- `microsimulation/` projects persons through yearly moves between states.
- `prevalence.py` projects from prevalence alone, and `corrections.py` scales that to known counts.
- `dependants.py` gives life expectancy by degree of dependency.

Three questions can be put to a microsimulation:

- `backtest.py` projects from past years, and compares with what followed.
- `decomposition.py` splits the change in disability by cause.
- `solving.py` finds the parameter that meets a target.

`comparing/` says why two studies differ.

`sullivan.py` and `multistate.py` need no study. They give expectancies from each series of one
table, and `series_tables.py` joins those.

Several methods share `needs.py`, which refuses work that would not fit in memory, `cautions.py`,
`horizon.py` and `oldest.py`, which word warnings, and `observations.py`, which turns cross-sections
into counts. `input_figures.py` has the figures that `check` gives for each input.
"""
