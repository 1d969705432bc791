"""Time the planned legs of every vehicle, as `gpu_dvrp.schedule` does on the host."""
