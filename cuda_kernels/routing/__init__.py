"""What all kernels share: the problem, routes, insertion, 2-opt, evaluation and chance."""
