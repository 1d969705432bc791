"""Generators of the benchmarks' days. The same seed always gives the same day."""
