PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A strict editable install links each file, so it is redone whenever the list of files changes.
FILES := $(shell find app core decomposition heuristics models -type f -not -path '*/__pycache__/*' | sort | cksum | tr ' ' -)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict
BASE := $(VENV)/installed-$(FILES)
DEV := $(BASE)-dev

.PHONY: demo test lint install

demo: $(BASE)
	$(BIN)/fleetfit plan instances/demo --time-limit 15

test: $(DEV)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p fleetfit
	$(BIN)/lint-imports

install: $(DEV)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(BASE): pyproject.toml | $(BIN)/pip
	$(INSTALL) -e .
	@rm -f $(VENV)/installed-*; touch $(BASE)

$(DEV): pyproject.toml | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	@rm -f $(VENV)/installed-*; touch $(BASE) $(DEV)
