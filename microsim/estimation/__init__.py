"""From survey microdata to the prevalence and transitions of a study.

1. `survey/` turns answers about daily activities into a panel of states, for `classify`.
2. `request` checks the options of `prevalence` or `estimate`, and has `panel/` read the table.
3. `prevalence` or `transitions` then leads the work, and returns the result tables:
   `panel/` makes pairs of interviews, `fit/` finds the coefficients under which they are likeliest,
   and `estimates/` turns those into matrices, years in each state and their errors.
"""
