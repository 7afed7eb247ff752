"""From a file as its maker saved it to a tidy table, whatever it is a table of."""
