# Each target sets up the virtual environment by itself. Pass options with ARGS="...".
PYTHON ?= python3
BIN := .venv/bin

OLDEST := .venv-oldest
# Those that lean most on the libraries: arguments, keys, files, the kernel and released numbers.
OLDEST_TESTS := tests/cli tests/keys tests/readers tests/kernels tests/results/storage/test_saved_formats.py
PYTEST := -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-long test-oldest lint benchmark fuzz

run: .venv/installed
	$(BIN)/microsim run $(ARGS)

test: .venv/installed-test
	$(BIN)/python $(PYTEST) -m "not long" $(ARGS)

test-long: .venv/installed-test
	$(BIN)/python $(PYTEST) -m long $(ARGS)

test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/microsim run france-apa --replications 2 --excel --overwrite --out $(OLDEST)/results
	$(OLDEST)/bin/python $(PYTEST) -m "not long" $(OLDEST_TESTS) $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/installed-peers
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: .venv/installed
	$(BIN)/python -m fuzz $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

$(OLDEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python scripts/oldest_versions.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/pip install --quiet --constraint $(OLDEST)/constraints.txt --editable ".[test]"
	touch $@
