PYTHON ?= python3
BIN := .venv/bin
# Many containers set this, and then every process that a test starts compiles photic afresh.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs accuracy ablation benchmark lowest live

demo: .venv/.installed
	$(BIN)/photic demo

test:
	$(MAKE) --jobs 2 lint docs .venv-stac/.installed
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

# Rules are chosen by what this prints, so it never sees the held-out data.
ablation: .venv/.dev
	$(BIN)/python benchmarks/ablation.py --tuning-only

benchmark: .venv/.dev
	$(BIN)/python benchmarks/run.py
	$(BIN)/python benchmarks/parallel.py
	$(BIN)/python benchmarks/fetching.py
	$(BIN)/python benchmarks/batches.py

# The tests again, with each dependency at the oldest version that pyproject.toml admits.
lowest: .venv-stac/.installed
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) scripts/lowest_bounds.py > .venv-lowest/bounds.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/bounds.txt --editable ".[test]"
	.venv-lowest/bin/pytest -n 2 --dist loadgroup

# For users with a network: it contacts the public catalogues and SlideRule.
live: .venv/.installed
	$(BIN)/python scripts/live.py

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
