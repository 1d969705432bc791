# The README's test command on a machine without a GPU, with the compiled kernels kept between runs.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5

      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
          cache: pip
          cache-dependency-path: pyproject.toml

      - run: make dev

      # Kernels are built for one processor, and runners have several models. A saved cache is never
      # updated, so its key must hold all that makes Numba compile again.
      - name: Place the kernel cache, and name the compiler and the processor
        id: target
        run: |
          echo "NUMBA_CACHE_DIR=$RUNNER_TEMP/kernels" >> "$GITHUB_ENV"
          .venv/bin/python - >> "$GITHUB_OUTPUT" <<'END'
          import hashlib, sys
          import numba
          from llvmlite import binding
          python, model = sys.implementation.cache_tag, binding.get_host_cpu_name()
          features = hashlib.sha256(binding.get_host_cpu_features().flatten().encode()).hexdigest()
          print(f"name={python}-numba-{numba.__version__}-{model}-{features[:8]}")
          END

      - uses: actions/cache/restore@v5
        id: kernels
        with:
          path: ${{ env.NUMBA_CACHE_DIR }}
          key: kernels-${{ steps.target.outputs.name }}-${{ hashFiles('cuda_kernels/**/*.py', 'cpu_fallback/**/*.py') }}

      - run: .venv/bin/gpu-dvrp compile

      # Saved before the tests, so that a run whose tests fail still keeps its kernels.
      - uses: actions/cache/save@v5
        if: steps.kernels.outputs.cache-hit != 'true'
        with:
          path: ${{ env.NUMBA_CACHE_DIR }}
          key: ${{ steps.kernels.outputs.cache-primary-key }}

      - run: make test
