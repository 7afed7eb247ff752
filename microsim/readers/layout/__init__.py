"""Turns the cells of a sheet into numbers with labels, however the table is laid out.

An office's table goes through these files, which `sheets.py` calls in turn:

1. `grid.py` says of each cell whether it is a number or text.
2. `data_rows.py` tells the rows of data from headings and notes.
3. `blocks.py` gathers them into blocks, each under its header and its title.
4. `facets/` finds everything that labels a block's numbers.
5. `labelling.py` makes a row for each number, with its keys from `number_keys.py`, and its measure
   and value from `number_values.py`. For prevalence, `counts_or_shares.py` tells which it is.
   `days.py` tells which day of the year the table is of.
6. `sheets.py` keeps the blocks that hold the table, for `readers.tidy` to check.

A source with `cells` skips steps 2 and 3, and `corner.py` shows a user how to write one.

A survey has one header and a row for each person, and needs only `plain_table.py`.

Both kinds use `sheet_table.py` (a table with its title and its source), `sheet_checks.py` (what any
table needs), `keys.py` and `age_labels.py` (labels as sexes, years and ages) and `cell_text.py`.
"""
