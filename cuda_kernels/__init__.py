"""Every hot loop, written once for a team of threads. Internal: use `gpu_dvrp`."""
