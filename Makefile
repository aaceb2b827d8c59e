PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo kernels lint test wheel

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

wheel:
	PYTHON=$(PYTHON) .ci/wheel

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
