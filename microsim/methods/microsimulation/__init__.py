"""The projection of Ben Jelloul et al. (2023): exactly, and person by person.

1. `reading.py` reads a study's tables into a `Job`.
2. `preparing.py` tries out each scenario's projection, which finds whatever is wrong with it; those
   that the results use are `Job.projections`. `scenario_checks.py` warns of keys that may not do
   what was meant, `trend_checks.py` of a past that may mislead a trend, and `alignment_checks.py`
   of a prevalence that the moves cannot meet. `microsim check` stops here.
3. `running.py` has the replications run, and gathers what follows into `ResultTables`.
4. `tables.py` makes the tables. It takes those that need no replication from `exact_tables.py`
   and `years_by_state.py`. `drivers.py` finds which inputs the results depend on, and `defaults.py`
   warns of a verdict that rests on a default.
5. `facts.py` writes the manifest's entries, with the limits of the results from `caveats.py`.
"""
