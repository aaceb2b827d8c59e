# tasks.py does the work of `demo` and `test`, and needs no make.
PYTHON ?= python3
BIN := .venv/bin

# The tests' install compiles no bytecode, as they import little of it. Python must write what they do import.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo kernels lint manual test wheel

demo:
	$(PYTHON) tasks.py demo

# A target of its own, so that other checks can run beside it.
kernels: .venv/installed-dev
	$(BIN)/sparopt warm

test: kernels
	$(PYTHON) tasks.py test

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

manual: .venv/installed-dev
	site=$$(mktemp -d) && $(BIN)/mkdocs build --strict --site-dir "$$site" && rm -rf "$$site"

wheel:
	PYTHON=$(PYTHON) .ci/wheel

.venv/installed-dev: pyproject.toml
	$(PYTHON) tasks.py install
