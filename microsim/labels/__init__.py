"""The ways in which people write sexes, ages, years and totals, with the words of `words.toml`.

`text.py` makes labels comparable, and finds listed words and totals in them. `sexes.py`, `ages.py`
and `dates.py` each read one label of their kind, without regard to the table that it is in.
"""
