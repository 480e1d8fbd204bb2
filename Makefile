PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A strict editable install links each file, so it is redone whenever the list of files changes.
FILES := $(shell find app core decomposition heuristics models -type f -not -path '*/__pycache__/*' | sort | cksum | tr ' ' -)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --config-settings editable_mode=strict
BASE := $(VENV)/installed-$(FILES)
DEV := $(BASE)-dev

# Coverage cannot see into compiled code, so the kernels' small tests run once more without the compiler.
TESTS ?= tests
KERNEL_TESTS ?= tests/heuristics/papers/lai tests/heuristics/papers/ils tests/decomposition/bounds/test_q_routes.py
PARALLEL ?= -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test soak lint docs coverage install

demo: $(BASE)
	$(BIN)/fleetfit plan instances/demo --time-limit 15

test: $(DEV)
	$(BIN)/pytest $(PARALLEL)

soak: $(DEV)
	PYTHONPATH=tests $(BIN)/python -m support.soak $(SOAK)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p fleetfit
	$(BIN)/lint-imports

docs: $(DEV)
	$(BIN)/mkdocs build --strict

coverage: $(DEV)
	rm -rf build/coverage
	$(BIN)/coverage run -m pytest $(PARALLEL) $(TESTS)
	NUMBA_DISABLE_JIT=1 $(BIN)/coverage run -m pytest $(PARALLEL) $(KERNEL_TESTS)
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage html --quiet
	$(BIN)/coverage report

install: $(DEV)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(BASE): pyproject.toml | $(BIN)/pip
	$(INSTALL) -e .
	@rm -f $(VENV)/installed-*; touch $(BASE)

$(DEV): pyproject.toml | $(BIN)/pip
	$(INSTALL) -e '.[dev]'
	@rm -f $(VENV)/installed-*; touch $(BASE) $(DEV)
