"""Instances, results, their limits and errors. It imports nothing else of this project."""
