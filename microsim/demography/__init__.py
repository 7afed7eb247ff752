"""From tidy tables, whose ages and years come as their office gave them, to single ages and years.

Every table of a study passes through the first three steps, a table of prevalence too:

1. `series.py` has `microsim.readers` read it (`read_for`), and splits it by group, year and sex.
2. `ages.py` puts each series in order of age, and refuses gaps and overlaps.
3. `graduation.py` turns age groups into single ages.

Mortality: `life_table.py` makes one series into hazards, which `kannisto.py` carries on to the
oldest ages. `mortality.py` does that for the whole table, with any forecast from `lee_carter.py`.
The result is the `Mortality` of `hazards.py`, which gives the probability of death in any year.
`shocks.py` takes the pandemics out of it, for the scenarios that follow life expectancy.

Population: `population.py` has `counts.py` make each count into single ages. `linking.py` follows
`cohorts.py` from one count to the next, with the rates of `net_migration.py`, which splits the
oldest and fills in the years between. `entrants.py` reads those who reach the first age later on.

`microsim.study.inputs.demography` puts these together for a study.
"""
