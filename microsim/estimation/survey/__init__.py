"""From a survey's answers about daily activities to a panel of states: the work of `classify`.

1. `mapping` says which of the survey's columns hold what.
2. `waves` reads those columns wave by wave, whether rows are persons or interviews.
3. `rules` turns each interview's limitations into a state.
4. `absences` adds rows for those who gave no interview, because they had died or were silent.
5. `classification` leads these steps, and returns the result tables.

`synthetic` makes up a survey to try them on.
"""
