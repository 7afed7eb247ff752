"""Every key of a study file, as pydantic classes that validate it. Nothing here opens a file.

1. What keys are made of. `section.py` has the class of all sections, and numbers, names and spans.
   `forms.py` lets a key take a number, a word or a table. `sums.py` has sums and yearly rates,
   `distributions.py` uncertain numbers, and `source.py` an input table, whose cells
   `addresses.py` names.
2. The sections: `study_section.py`, `alignment.py`, `trend.py`, `simulation.py` (with
   `[lifetimes]`), `scenario.py` (with its `intervention.py`), `amounts.py` (with `[appraisal]`)
   and `costs.py`.
3. `specs/` puts them together, with `[inputs]`, as the whole file of each method.

`choices.py` tells the scenarios that are policies from those that are assumptions.
`toml_text.py` goes the other way, and writes a key or a value for a user to copy.

So `[inputs] prevalence = "shares.csv"` becomes `spec.inputs.prevalence`, a tuple of one `Source`
with that path. `microsim.study` reads the study file into these classes, and then reads its tables.
"""
