"""Benchmarks. Run each as `python -m bench.NAME --shared DIR`."""
