"""Fitting a regression for each move to a panel's pairs, and predicting matrices from it.

`specification` says what is to be fitted, and `calendar` finds the covariates that are years.

From a formula to a design matrix:

1. `formula` parses the text. `formula_operators` makes its operators mean what they appear to,
   `formula_expressions` lets it do nothing but arithmetic, and `formula_errors` words refusals.
2. `term_values` works out the terms for rows of data.
3. `design` drops those that others determine, and extends the rest to any age.

From pairs to a fit, and to matrices:

4. `steps` cuts the pairs into steps of a year or less, and `death_windows` spreads dated deaths
   over those.
5. `likelihood` is the model of the steps, and `fitting` searches for its maximum.
6. `choice` makes rough fits before the real one, to decide on continuous time and on jumps.
7. `prediction` gives a fit's matrices by age, averaged over the people in `covariate_mix`.
"""
