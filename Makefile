# Each target makes the environment that it needs in .venv.

PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lint bench clean

demo: .venv/.demo
	$(BIN)/frcd generate hgp400 --output observables -o build/demo
	$(BIN)/frcd verify build/demo
	$(BIN)/frcd synth build/demo --device ecp5-25

install: .venv/.dev

# The tests start many commands, so compile the source even where Python would not keep it.
test: .venv/.dev
	$(BIN)/python -m compileall -q frcd boards sim gen hw
	$(BIN)/python -m pytest -n auto --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev
	set -f; $(BIN)/python docs/figures $(ROWS)

clean:
	rm -rf build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[sim,synth]"
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
