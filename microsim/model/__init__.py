"""A study's inputs as arrays, which all its scenarios share. It knows nothing of files.

`model` puts together these parts, and `microsim.projection` then carries it through the years:

- `transitions`: the matrices of moves, between the `stages` that states are split into where
  durations matter. `yearly_root` makes them yearly, and `template` makes them up where
  `inputs.transitions` is "from-prevalence". That is the default of a study with states of its own;
  one with the French states takes the French transitions.
- `trend`: what past cross-sections say of the future of prevalence.
- `amounts`: what a person in each state needs, costs or enjoys.
- `migration`: the sizes of cohorts that follow a population table.

`draws` gives a replication its own values of whatever is uncertain in them, by the `laws` of single
numbers. `sullivan` is the life table, which scenarios need as well as results.
"""
