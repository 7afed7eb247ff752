"""The figures that come with the package, which are then read like any user's table.

`names.py` knows the built-in names, and `resolved` there swaps one such as "france" or "un:BEL" for
a file or a DataFrame. Those come from `un.py`, `france.py`, `belgium.py` and `spain.py`, which work
them out from the files in the folder that `package_data.py` names.
"""
