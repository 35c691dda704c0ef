PYTHON ?= python3
BIN := .venv/bin

# uv takes seconds where pip takes minutes, but it does not know of a mirror that pip is set to.
install = $(BIN)/uv pip install --quiet --python $(1) $(2) || $(1) -m pip install --quiet $(2)
# The tests start hundreds of Pythons. Without bytecode, each would parse all the libraries anew.
unexport PYTHONDONTWRITEBYTECODE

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

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/installed: pyproject.toml | $(BIN)/uv
	$(call install,$(BIN)/python,--editable .)
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/uv
	$(call install,$(BIN)/python,--editable ".[dev]")
	touch $@ .venv/installed

.venv/lowest/installed: pyproject.toml | $(BIN)/uv
	$(PYTHON) -m venv --clear $(@D)
	sed '1,/^\[project\]/d; s/\[distributed\]//; s/>=/==/' $< \
		| grep -oE '[a-z0-9-]+==[0-9.]+' > $(@D)/pins.txt
	$(call install,$(@D)/bin/python,--constraint $(@D)/pins.txt --editable ".[test]")
	touch $@
