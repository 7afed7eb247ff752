"""The largest inputs that are accepted. Below them, time and memory grow in step with the input."""

TABLE_BYTES = 500 * 2**20
SURVEY_BYTES = 4 * 2**30
STUDY_BYTES = 2**20
#: Keys within keys, and lists within lists, in a study or a mapping.
NESTING = 20
TABLE_CELLS = 100_000_000
SHEET_CELLS = 20_000_000
TABLE_NUMBERS = 20_000_000
COLUMNS = 100_000
NESTED_ARCHIVES = 2
AGE = 120
YEARS = 300
STATES = 64
GROUPS = 500
AMOUNTS = 100
SCENARIOS = 100
#: Scenarios x groups x years x sexes x ages x the moves that exist, staying included.
CALIBRATED_MOVES = 300_000_000
PERSONS = 2_000_000_000
REPLICATIONS = 100_000
#: Numbers kept from all replications together, eight bytes each.
KEPT_VALUES = 500_000_000
HISTORIES = 100_000_000
SYNTHETIC_PERSONS = 5_000_000
WORKERS = 1024
#: A saved table with more rows than this stays on disk until it is asked for.
ROWS_LOADED = 2_000_000
