"""The largest inputs that are accepted. Below them, time and memory grow in step with the input.

docs/limits.md and docs/inputs.md give these to users, each with a way round it.
"""

# Files.

TABLE_BYTES = 500 * 2**20
SURVEY_BYTES = 4 * 2**30
STUDY_BYTES = 2**20
#: Keys within keys, and lists within lists, in a study or a mapping.
NESTING = 20
#: Archives within archives.
NESTED_ARCHIVES = 2

# Tables.

#: The cells of a file, and those of one sheet of a workbook.
TABLE_CELLS = 100_000_000
SHEET_CELLS = 20_000_000
#: The numbers that are read from one block of cells.
TABLE_NUMBERS = 20_000_000
#: The cells in one line of a text file.
COLUMNS = 100_000
#: A saved table with more rows than this stays on disk until it is asked for.
ROWS_LOADED = 2_000_000
#: The categories of one of a survey's columns, in a formula.
CATEGORIES = 500

# A study's keys.

#: The oldest age.
AGE = 120
YEARS = 300
#: Each duration in a state counts as one.
STATES = 64
GROUPS = 500
AMOUNTS = 100
SCENARIOS = 100
#: Scenarios x groups x years x sexes x ages x the moves that exist, staying included.
CALIBRATED_MOVES = 300_000_000

# Simulating.

#: Those simulated in one replication's first year.
PERSONS = 2_000_000_000
REPLICATIONS = 100_000
#: Numbers kept from all replications together, eight bytes each.
KEPT_VALUES = 500_000_000
#: The persons whose life histories are written.
HISTORIES = 100_000_000
#: The persons in a made-up survey.
SYNTHETIC_PERSONS = 5_000_000
WORKERS = 1024
