"""The derivative of a root, from its defining equation and never from the iteration that found it.

Differentiate Q(λ) x = 0 and multiply by a left vector y, for which yᵀ Q(λ) = 0:

    dλ = -yᵀ dQ x / yᵀ Q'(λ) x

In a cluster of repeated roots, any mix of the left vectors is one too. The mix that makes Yᵀ Q' X the
identity gives the derivative of the cluster's sum exactly, and that of each root for every change that
keeps its vector.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rotorjax.backend.arrays import Array, on_host
from rotorjax.backend.programs import in_chunks
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.clusters import clusters
from rotorjax.linalg.eigen.lowest import SPEEDS_PER_CHUNK
from rotorjax.linalg.eigen.spectrum import Roots
from rotorjax.linalg.pencil.balance import balanced
from rotorjax.linalg.pencil.matrices import polynomial, slope
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.sums import spread

OFFSET = 1e-11 * (0.6 + 0.8j)


def differentiable(pencil: Pencil, factors: jax.Array, roots: Roots) -> jax.Array:
    """The values of the roots, which now follow the pencil and the factors to first order."""
    return roots.values if on_host() else _following(pencil, factors, roots)


@jax.custom_jvp
def _following(pencil: Pencil, factors: jax.Array, roots: Roots) -> jax.Array:
    return roots.values


@_following.defjvp
def _change(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[jax.Array, jax.Array]:
    pencil, factors, roots = once(primals)
    present = jnp.isfinite(roots.values)
    values = jnp.where(present, roots.values, 1.0)
    left = left_vectors(pencil, factors, roots)

    def defect(pencil: Pencil, factors: jax.Array) -> jax.Array:
        return pencil.forms(factors, values, left, roots.vectors)

    _, change = jax.jvp(defect, (pencil, factors), tangents[:2])
    return roots.values, jnp.where(present, -change, 0.0)


def left_vectors(pencil: Pencil, factors: jax.Array, roots: Roots) -> jax.Array:
    """(speeds, roots, freedoms), scaled so that Yᵀ Q' X is the identity in each cluster."""
    if not isinstance(pencil, SparsePencil):
        return _left_vectors(pencil, factors, roots)
    left = jnp.zeros_like(roots.vectors)
    for freedoms in pencil.blocks():
        block, positions = pencil.restricted(freedoms).banded()
        right = spread(roots.vectors[..., freedoms], positions, block.size)
        values = jnp.where((right != 0).any(2), roots.values, jnp.nan)
        left = left.at[..., freedoms].set(
            _left_vectors(block, factors, Roots(values, right, roots.noise))[..., positions]
        )
    return left


def _left_vectors(pencil: Pencil, factors: jax.Array, roots: Roots) -> jax.Array:
    problem = balanced(pencil, factors)

    def chunk(factors: jax.Array, roots: Roots) -> jax.Array:
        absent, first = jnp.isnan(roots.values), clusters(roots)
        values = jnp.where(absent, problem.shift, roots.values).T
        right, matrices = (roots.vectors / problem.scales[None, None]).T, problem.pencil.at(factors)
        pull = matrices.multiply(slope(values, values), right)
        left = matrices.transposed().solve(polynomial(values + OFFSET * (abs(values) + problem.shift)), right.conj())
        products = jnp.where(first[:, :, None] == first[:, None], jnp.einsum("nas,nbs->sab", left, pull), 0.0)
        products += np.eye(len(values))[None] * absent[:, None]
        return lapack.inverse(products) @ left.T * problem.scales[None, None]

    return in_chunks(chunk, (factors, roots), SPEEDS_PER_CHUNK)


@jax.custom_jvp
def once(value: Any) -> Array:
    """Marks what a derivative rule takes as given, so that a second derivative is refused and not wrong."""
    return value


@once.defjvp
def _refuse(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> Array:
    raise NotImplementedError("roots have first derivatives only; take a finite difference of the gradient")
