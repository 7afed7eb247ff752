# Each target sets up the virtual environment by itself. Pass options with ARGS="...".
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark fuzz

run: .venv/installed
	$(BIN)/microsim run $(ARGS)

test: .venv/installed-test
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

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
