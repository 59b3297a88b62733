# Every target sets up .venv first, with the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
# Compiling every module of every package takes pip longer than the rest, and few of them are ever imported.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt

# uv is several times quicker. It does not read pip's settings, so `make UV=` goes without it.
UV ?= $(shell command -v uv)
ifneq ($(UV),)
INSTALL := $(UV) pip install --quiet --python $(BIN)/python -c constraints.txt
endif

# Tests and benchmarks start hundreds of processes; without cached bytecode each would compile the source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install fast demo test check test-protocol test-studies test-packaging bench

install: .venv/installed

fast: .venv/installed-fast

demo: .venv/installed
	$(BIN)/coopftc run paper-cyclic

# Many tests wait on a paced clock, so more workers than cores pays.
test: .venv/installed-dev
	$(BIN)/pytest -n 3 --dist worksteal

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

SEEDS ?= 400
test-protocol: .venv/installed-dev
	COOPFTC_TEST_SEEDS=$(SEEDS) $(BIN)/pytest -n 2 tests/protocol/test_simulation.py

test-studies: .venv/installed-dev
	COOPFTC_TEST_SEEDS=$(SEEDS) $(BIN)/pytest -n 2 --timeout 3600 tests/tick/test_combined_faults.py tests/formations/test_liars.py
	COOPFTC_TEST_SEEDS=$$(($(SEEDS) / 4)) $(BIN)/pytest -n 2 tests/design/test_claims.py tests/design/test_published.py
	COOPFTC_TEST_SEEDS=$$(($(SEEDS) / 8)) $(BIN)/pytest -n 2 --timeout 3600 tests/tick/test_motor_accuracy.py tests/adaptive/test_trial.py tests/measurements/test_fit.py

# The slow tests, which build a wheel or an image, or install the lowest versions.
test-packaging: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m packaging

bench: .venv/installed-bench
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "coopftc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	touch $@

.venv/installed-%: .venv/installed
	$(INSTALL) -e '.[$*]'
	touch $@
