"""Functions of symmetric matrices whose derivatives hold where eigenvalues are repeated, as a round rotor's are.

Each rule solves a Sylvester equation. That is trivial for the diagonal matrices at hand, but it is stated for full
ones, which is what makes the next order right.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array, xp
from rotorjax.backend.mode import on_host
from rotorjax.backend.rules import keeping_rule

# Eigenvalues this close, relative to their size, are one repeated value.
REPEATED = 1e-9


def invariant_subspaces(matrix: Array, values: Array, vectors: Array, groups: Array) -> Array:
    """Returns the known eigenvectors of a symmetric matrix, as columns, with the derivative of their subspaces.

    `groups` labels each vector. The span of a group follows the matrix; within a group, the vectors do not turn.
    """
    return vectors if on_host() else keeping_rule(_subspaces)(matrix, *lax.stop_gradient((values, vectors)), groups)


@jax.custom_jvp
def _subspaces(matrix: Array, values: Array, vectors: Array, groups: Array) -> Array:
    return vectors


@_subspaces.defjvp
def _turn(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    """Returns the eigenvectors and their change: each turns towards the others by their coupling over their gap."""
    (matrix, values, _, groups), vectors = primals, keeping_rule(_subspaces)(*primals)
    gaps, blocks = values[None] - values[:, None], vectors.T @ matrix @ vectors
    sizes = jnp.abs(values)
    apart = (groups[None] != groups[:, None]) & (jnp.abs(gaps) > REPEATED * sizes[None] + 1e-15 * sizes.max())

    def commutator(turn: Array) -> Array:
        across = apart * turn
        return jnp.where(apart, across @ blocks - blocks @ across, turn)

    def solve(_: object, sides: Array) -> Array:
        return sides / jnp.where(apart, gaps, 1.0)

    change = apart * (vectors.T @ tangents[0] @ vectors)
    return vectors, vectors @ lax.custom_linear_solve(commutator, change, solve, solve)


def root_of_diagonal(matrix: Array) -> Array:
    """Returns the square root of a matrix that is diagonal and positive, though its derivatives may be full."""
    return np.diag(np.sqrt(np.diag(matrix))) if on_host() else keeping_rule(_root)(matrix)


@jax.custom_jvp
def _root(matrix: Array) -> Array:
    return xp.diag(xp.sqrt(xp.diag(matrix)))


@_root.defjvp
def _root_change(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    root = keeping_rule(_root)(*primals)
    diagonal = jnp.diag(lax.stop_gradient(root))

    def solve(_: object, sides: Array) -> Array:
        return sides / (diagonal[None] + diagonal[:, None])

    return root, lax.custom_linear_solve(lambda change: root @ change + change @ root, tangents[0], solve, solve)
