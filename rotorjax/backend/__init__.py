"""Where array code runs: in NumPy when its numbers are known, and in JAX under a transformation."""
