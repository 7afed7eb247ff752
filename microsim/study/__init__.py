"""From a study file to the arrays that a method works on.

First the keys. `study_file.py` reads the file with `toml_file.py`, lays it over the France study,
and sets any `overrides.py`. `validation.py` then holds the result to the classes of
`microsim.keys`. `nesting.py` and `written_numbers.py` recognise two kinds of mistake for them.

Then the tables. `study_tables.py` reads each when it is first asked for. `built_in/` has those that
come with the package, and `inputs/` makes each into an array. `modelling.py` puts the arrays
together as a `Model`, with the `trends.py` of the prevalence and the years of any `follow_up.py`.
`study.py` has the `Study` through which the methods get all of this. `fingerprint.py` tells whether
two runs are of the same study.

The way of one table, `[inputs] prevalence = "shares.csv"`:

1. `study_file.read_study_file` makes it `spec.inputs.prevalence`, a `Source` with the path.
2. `StudyTables.cross_sections` calls `StudyTables.read`. That swaps any built-in name for its table
   (`built_in.names.resolved`), and has `microsim.readers` make the file a `Tidy`, with a row for
   each share (`microsim.demography.series.read_for`).
3. `inputs.prevalence.read_cross_sections` checks its states, and splits it by year.
4. `StudyTables.prevalence` takes the year that the study starts from. `CrossSections.by_state`
   turns its age groups into single ages (`inputs.shares.by_single_age`), and gives the array
   `[group, sex, age, state]`.
5. `modelling.build_model` scales that to any `inputs.beneficiaries`. It is then `Model.prevalence`,
   with `Study.model` as that `Model`. `microsim.projection` takes it from there.
"""
