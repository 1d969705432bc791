# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The CUDA compiler, which the tests need even without a GPU, is published for Linux and Windows.
CUDA ?= $(if $(filter Linux,$(shell uname -s)),cu13,dev)

# Sets of packages that users have before they install ours; each has a file in tests/environments.
OLDEST := colab kaggle colab-cu13
BESIDE := $(addprefix test-beside-,$(OLDEST) torch)
# Every method on the virtual GPU and on the CPU, with the kernels for real fleets and for a history.
EVERY_METHOD := $(addprefix tests/kernels/runtime/test_same_results.py::, \
	test_every_method_gives_the_cpus_routes_without_a_warning \
	test_real_fleets_get_the_cpus_routes \
	test_a_history_gives_the_cpus_routes)

.PHONY: demo dev test test-cuda test-oldest $(BESIDE) test-browser lint

demo: $(VENV)/.plain
	$(BIN)/gpu-dvrp demo

dev: $(VENV)/.dev

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4

test-cuda: $(VENV)/.dev
	$(BIN)/pytest -n auto --maxprocesses 4 --virtual-gpu -m "gpu or virtual"

test-oldest: $(addprefix test-beside-,$(OLDEST))

$(BESIDE): EXTRA = cu12
test-beside-colab-cu13: EXTRA = cu13
test-beside-colab test-beside-colab-cu13: PYTHON = python3.13
test-beside-kaggle: PYTHON = python3.12

# Our install is not told of the pins, just as a user's is not. Kernels are kept for the next run.
$(BESIDE): test-beside-%:
	$(PYTHON) -m venv --clear $(VENV)-$*
	$(VENV)-$*/bin/pip install --quiet --no-compile --requirement tests/environments/$*.txt
	$(VENV)-$*/bin/pip install --quiet --no-compile --editable ".[$(EXTRA)]" pytest greenlet
	$(VENV)-$*/bin/python tests/environments/check_pins.py tests/environments/$*.txt
	$(VENV)-$*/bin/pip check
	NUMBA_CACHE_DIR=$(abspath $(VENV)-kernels/$*) $(VENV)-$*/bin/pytest --virtual-gpu $(EVERY_METHOD)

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
	$(BIN)/pip install --quiet --editable ".[dev,serve,$(CUDA)]"
	$(BIN)/pip install --quiet --upgrade --no-deps --python-version 3.12 --only-binary :all: \
		--target $(VENV)/osrm osrm-bindings
	touch $@
