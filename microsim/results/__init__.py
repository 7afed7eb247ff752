"""From the arrays of a projection and its replications to tables, in memory and on disk.

1. `tabulating` works out each reported measure, with its labels, from one scenario's arrays.
   While replications run, `precision` follows one of those numbers to say when to stop.
2. `pooling` takes the measures of lifetimes that are not means over all replications together.
3. `aggregation` sets each measure's expected value beside its mean, error and interval.
4. `appraisal` makes the tables of value for money.
5. `results` holds the tables as `Results`. Those of `long_tables` are made only when needed.
6. `storage/` saves and loads them.

So `stocks.csv` has the rows of `Tabulator.main_rows` and the columns of `aggregate`, and
`Results.save` writes it.
"""
