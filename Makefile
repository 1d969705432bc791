# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The CUDA compiler, which the tests need even without a GPU, is published for Linux and Windows.
CUDA ?= $(if $(filter Linux,$(shell uname -s)),cu13,dev)

.PHONY: demo test test-cuda test-browser lint

demo: $(VENV)/.plain
	$(BIN)/gpu-dvrp demo

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4

test-cuda: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --virtual-gpu -m "gpu or virtual"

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
