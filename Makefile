# Each target makes the environment that it needs in .venv, with the versions of constraints.txt.

PYTHON ?= python3
BIN := .venv/bin
NEWEST := build/newest
INSTALL := -m pip install --quiet
PYTEST := -m pytest -n auto --dist worksteal

.PHONY: demo install test quick slow newest lint bench clean

demo: .venv/.demo
	$(BIN)/frcd generate hgp400 --output observables -o build/demo
	$(BIN)/frcd verify build/demo
	$(BIN)/frcd synth build/demo --device ecp5-25
	$(BIN)/frcd export toric50 -p 0.002 -o build/program >/dev/null
	$(BIN)/python docs/stream_demo.py build/program/program_x.stim

install: .venv/.dev

# The tests start many commands, so compile the source even where Python would not keep it.
test: .venv/.dev
	$(BIN)/python -m compileall -q frcd boards sim gen hw
	$(BIN)/python $(PYTEST) $(ARGS)

quick: .venv/.dev
	$(BIN)/python $(PYTEST) @tests/quick.txt $(ARGS)

slow: .venv/.dev
	$(BIN)/python $(PYTEST) --slow -m slow $(ARGS)

# The tests with the newest version of every package. If they pass, those versions are listed.
newest:
	$(PYTHON) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python $(INSTALL) --editable ".[dev]"
	$(NEWEST)/bin/python $(PYTEST) $(ARGS)
	grep '^#' constraints.txt >$(NEWEST)/constraints.txt
	$(NEWEST)/bin/python -m pip freeze --exclude-editable >>$(NEWEST)/constraints.txt
	@echo "To adopt these versions: cp $(NEWEST)/constraints.txt ."

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.dev
	set -f; $(BIN)/python docs/figures $(ROWS)
	$(if $(ROWS),,$(MAKE) slow)

clean:
	rm -rf build

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.demo: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable ".[sim,synth]"
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable ".[dev]"
	touch $@
