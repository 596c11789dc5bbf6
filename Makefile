# Each target sets up what it needs in .venv, and does so again when pyproject.toml changes.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# Modules are compiled on first use, which is quicker than at install, if the result is kept.
unexport PYTHONDONTWRITEBYTECODE
PLUGINS := $(wildcard plugins/*)

.PHONY: demo test lint docs bench comparisons release-check

demo: .venv/core
	$(BIN)/hierconf demo

test: .venv/dev
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/mkdocs build --strict

bench: .venv/core
	$(INSTALL) -e ".[bench]"
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/reproduction.py

comparisons: .venv/core
	$(INSTALL) -e ".[bench]"
	for name in new_groups questions observed_groups forecasts skewed false_alarms; do \
		$(BIN)/python benchmarks/$$name.py || exit; \
	done

release-check: .venv/dev
	.ci/release-compare
	.ci/release-check

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/dev: pyproject.toml $(PLUGINS:%=%/pyproject.toml) | $(BIN)/python
	$(INSTALL) -e ".[dev]" $(PLUGINS:%=-e %)
	touch $@ .venv/core
