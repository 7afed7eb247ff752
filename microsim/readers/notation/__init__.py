"""How single cells are written, whatever the table that they stand in.

The files do not depend on each other. `numbers` reads numbers and the units that labels state,
`dates` reads the dates of surveys, and `meanings` takes apart a label that says several things.
Plain sexes, ages and years are in `microsim.labels`, since study files use them too.
"""
