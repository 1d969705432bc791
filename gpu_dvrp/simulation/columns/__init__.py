"""An instance as the records and tables that the simulation's kernels read."""
