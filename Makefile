# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The CUDA compiler, which the tests need even without a GPU, is published for Linux and Windows.
CUDA ?= $(if $(filter Linux,$(shell uname -s)),cu13,dev)

OLDEST := numba==0.61.0 numpy==2.0.2 numba-cuda==0.28.0 cupy-cuda$(CUDA:cu%=%)x==14.0.0

.PHONY: demo test test-cuda test-oldest test-browser lint

demo: $(VENV)/.plain
	$(BIN)/gpu-dvrp demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4

test-cuda: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --virtual-gpu -m "gpu or virtual"

test-oldest:
	$(PYTHON) -m venv $(VENV)-$(CUDA)
	$(VENV)-$(CUDA)/bin/pip install --quiet --editable ".[dev,$(CUDA)]" $(OLDEST)
	$(VENV)-$(CUDA)/bin/pytest -n auto --maxprocesses 4 --virtual-gpu -m "gpu or virtual" \
		--deselect tests/kernels/runtime/test_machine_code.py

test-browser: $(VENV)/.dev
	$(BIN)/pytest -m browser

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev,$(CUDA)]"
	touch $@
