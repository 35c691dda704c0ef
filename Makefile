PYTHON ?= python3
BIN := .venv/bin

.PHONY: paper test test-lowest lint

paper: .venv/installed  ## Recompute the paper's tables and draw its figures in results/paper.
	$(BIN)/fsmp run experiments/paper.toml --out results/paper

test: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4

test-lowest: .venv/lowest/installed  ## The tests, with each dependency at its lowest allowed version.
	.venv/lowest/bin/python -m pytest -n auto --maxprocesses 4 $(TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	sed '1,/^\[project\]/d; s/\[distributed\]//; s/>=/==/' $< \
		| grep -oE '[a-z0-9-]+==[0-9.]+' > $(@D)/pins.txt
	$(@D)/bin/python -m pip install --quiet --constraint $(@D)/pins.txt --editable ".[test]"
	touch $@
