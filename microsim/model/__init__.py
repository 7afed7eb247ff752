"""States, demography, transitions, scenarios and calibration: arrays, no files."""
