PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE_NEEDS := numpy onnxruntime absl-py matplotlib python-osc \
	bvhio c3d filelock hypothesis joblib playwright pytest pytest-xdist scipy

.PHONY: install backends demo test test-core test-oldest lint docs

install: $(VENV)/.installed

backends: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --editable ".[backends]" torch==2.13.0

demo: $(VENV)/.installed
	$(BIN)/python run.py demo --output_dir=demo

# SLOW=1 adds the long sweeps. MOTION_DATA=<folder> adds the tests on real data.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist=worksteal $(if $(SLOW),,-m "not slow")

# The core's tests, where TensorFlow is not installed.
test-core:
	$(PYTHON) -m venv build/core
	build/core/bin/python -m pip install --quiet $(CORE_NEEDS)
	build/core/bin/python -m pytest -n 2 -m "not slow" tests/zoo_core

# The default tests, with each dependency at its lower bound in setup.cfg.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n 's/^ *\([a-z0-9_-]*\)>=\([0-9.]*\).*/\1==\2/p' setup.cfg > build/oldest/bounds.txt
	build/oldest/bin/python -m pip install --quiet --constraint build/oldest/bounds.txt --editable ".[dev]"
	build/oldest/bin/python -m pytest -n 2 --dist=worksteal -m "not slow"

# The API reference, from the docstrings.
docs: $(VENV)/.installed-dev
	$(BIN)/pdoc --docformat=google --output-directory=build/docs zoo_core zoo tfds_builders

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
