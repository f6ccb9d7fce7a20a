PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal
PAPER := $(subst /,.,$(basename $(wildcard experiments/paper/*.py)))
DATA ?= experiments/paper/data

.PHONY: run test test-quick slow-tests lint circuits api paper paper-data

run: .venv/run.stamp
	$(BIN)/majorana compare

test: .venv/dev.stamp
	$(PYTEST)

test-quick: .venv/dev.stamp
	@$(PYTEST) $$(sed 's/^/--deselect=/' tests/slow.txt)

slow-tests: .venv/dev.stamp
	$(PYTEST) --durations=0 --durations-min=0.5 | sed -nE 's/^[0-9.]+s call +([^[]*).*/\1/p' | sort -u > tests/slow.txt

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

circuits: .venv/run.stamp
	$(BIN)/python circuits/rebuild.py

api: .venv/run.stamp
	$(BIN)/python docs/rebuild_api.py

paper: .venv/run.stamp
	for script in $(PAPER); do $(BIN)/python -m $$script draw --data $(DATA) || exit; done

paper-data: .venv/run.stamp
	for script in $(PAPER); do $(BIN)/python -m $$script collect --data $(DATA) || exit; done

.venv/run.stamp: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev.stamp: .venv/run.stamp
	$(BIN)/pip install -q -e ".[dev]"
	touch $@
