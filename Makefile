PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint circuits

run: .venv/run.stamp
	$(BIN)/majorana sweep --out stats.csv --plot stats.png

test: .venv/dev.stamp
	$(BIN)/pytest -q -n 2

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

circuits: .venv/run.stamp
	$(BIN)/python circuits/rebuild.py

.venv/run.stamp: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev.stamp: .venv/run.stamp
	$(BIN)/pip install -q -e ".[dev]"
	touch $@
