"""The kernels of the default engine."""
