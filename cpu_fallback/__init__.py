"""The kernels compiled for CPU threads. Internal: use `gpu_dvrp`."""
