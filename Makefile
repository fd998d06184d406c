PYTHON ?= $(shell command -v python3 || command -v python3.11 || echo python)
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/fundkeel demo

test: .venv/installed-test
	$(BIN)/pytest -q -n auto --dist loadfile

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY=garch runs the rows whose task or module holds that text.
bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py $(if $(ONLY),--only "$(ONLY)")

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	touch $@
