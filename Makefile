PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs accuracy benchmark

demo: .venv/.installed
	$(BIN)/photic demo

test: lint docs .venv-stac/.installed
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: .venv/.dev
	$(BIN)/mkdocs build --strict --quiet

accuracy: .venv/.dev
	$(BIN)/python benchmarks/accuracy.py --write

benchmark: .venv/.dev
	$(BIN)/python benchmarks/run.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed

# The STAC server that the tests start has pins of its own.
.venv-stac/.installed: tests/stac/server-requirements.txt
	$(PYTHON) -m venv .venv-stac
	.venv-stac/bin/pip install --quiet --requirement $<
	touch $@
