"""The public functions. Import them from `microsim`; the modules here may move.

Each takes the same steps. `arguments.py` turns what it was given into a study or a table to read.
One of `microsim.methods` then makes the tables. `logging_notes.py` logs what was assumed on the
way, and `recording.py` adds the manifest that makes them `Results`, with the command from
`repeating.py` that would make them again.

- `starting.py`: `init`
- `studies.py`: `check` and `read`
- `projections.py`: `run` and `report`
- `questions.py`: `solve` and `decompose`
- `comparing.py`: `compare`
- `backtesting.py`: `backtest`
- `life_tables.py`: `sullivan` and `multistate`
- `surveys.py`: `classify` and `synthesize`
- `estimating.py`: `prevalence` and `estimate`
- `replicating.py`: `replicate`
"""
