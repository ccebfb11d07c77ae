"""Stores the quadratic pencil Q(λ) = K + λC + λ²M of a machine over its speeds, and solves Q(λ) x = f.

A pencil is a short sum of terms. Each term is a fixed matrix, times a power of λ (its order), times a factor that
depends on the speed. So one pencil and a small table of factors serve a whole sweep. A shaft line couples only
neighbouring nodes, so its freedoms can be ordered into a block tridiagonal form, which is solved in a time that grows
with the length alone.

Read the modules in this order:

- sparse.py: the pencil as assembly gives it, and the dense one that a projection gives.
- ordering.py: the block tridiagonal order. balance.py: the scaling that comes before any solve.
- banded.py: the ordered pencil as plain arrays of standard sizes, for a compiled solver.
- matrices.py and blocks.py: K, C and M at each speed, and the elimination on their blocks, for JAX.
- host.py: the same pencil for NumPy, as one band whose solves go to LAPACK.
- solve.py: forced responses. stacked.py: the uncoupled parts of a pencil, laid out for the eigensolvers.
"""
