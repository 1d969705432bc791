"""Whole days as arrays: revealing, committing, packing, timing and scoring, a team for each run."""
