"""The kernels of the public evaluator: users' own arrays in, and what they ask for out."""
