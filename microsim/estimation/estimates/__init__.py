"""The tables that are made from a panel's fits.

`tables` collects them, one fit at a time. Besides the matrices and their errors, it takes in order:

1. `coefficients`: the regressions themselves.
2. `expectancies`: the years in each state, from `life_table`, for single states and for mixes of
   them, of which the sample's own is in `observed_shares`.
3. `comparison`: the fitted moves beside the observed ones.

Once all the fits are in, `summaries` averages their matrices as the paper does. It and `comparison`
count pairs by the whole ages of `ages`.
"""
