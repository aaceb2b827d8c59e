PYTHON ?= python3
BIN := .venv/bin

# The tests' install compiles no bytecode, as they import little of it. Python must write what they do import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo kernels lint manual test wheel

demo: .venv/installed
	$(BIN)/sparopt solve models/airline

# Otherwise each process of the tests compiles the same kernels for itself.
kernels: .venv/installed-dev
	$(BIN)/sparopt warm

test: kernels
	$(BIN)/python -m pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: .venv/installed-dev
	site=$$(mktemp -d) && $(BIN)/mkdocs build --strict --site-dir "$$site" && rm -rf "$$site"

wheel:
	PYTHON=$(PYTHON) .ci/wheel

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ .venv/installed
