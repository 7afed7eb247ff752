"""From a file as its maker saved it to a tidy table, whatever it is a table of.

`tidy.table.read_tidy` is the way in. A table goes through three folders in turn:

1. `files` opens the bytes as sheets of cells.
2. `layout` finds the numbers on each sheet, and gives each its labels.
3. `tidy` converts their units, checks them against their totals, and leaves a row for each.

The calls go the other way, so that a refused table can be tried again with other keys: `read_tidy`
calls `tidy.proposals.read_with_proposals`, which makes `layout.sheets.Sheets`, which opens the
file. A sheet's cells are parsed only when `layout.grid` asks for them.

`surveys` reads tables of persons, which skip the third step. `notation` parses single cells for
all of them. `schemas` says which columns each kind of table has, and `reading` keeps the record of
what was done to one.
"""
