"""Benchmarks. Run each as `python -m bench.NAME --shared DIR`; docs/benchmarks.md has the figures."""
