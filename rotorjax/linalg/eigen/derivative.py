"""The derivatives of a root and its vector, from their defining equation and never from the iteration.

Differentiate Q(λ) x = 0, and multiply by a left vector y, for which yᵀ Q(λ) = 0:

    dλ = -yᵀ dQ x / yᵀ Q'(λ) x        Q(λ) dx = -(dQ + dλ Q') x

The rule takes λ, x and y from the function that it differentiates, so it holds at every order.

In a cluster of repeated roots, any mix of the left vectors is one too. The mix that makes Yᵀ Q' X the identity gives
the first derivative of the cluster's sum exactly, and all those of each root for a change that keeps it repeated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import in_chunks
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.clusters import clusters
from rotorjax.linalg.eigen.lowest import SPEEDS_PER_CHUNK
from rotorjax.linalg.eigen.spectrum import Roots
from rotorjax.linalg.pencil.balance import EPSILON, balanced
from rotorjax.linalg.pencil.matrices import Matrices, Weights, polynomial, slope
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.sums import spread

OFFSET = 1e-11 * (0.6 + 0.8j)


def differentiable(pencil: Pencil, factors: Array, roots: Roots) -> Roots:
    """The values and the vectors now follow the pencil and the factors.

    `factors` has a row for each speed, or is (speeds, roots, factors) if each root has its own.
    """
    if on_host():
        return roots
    values, vectors = keeping_rule(_following)(pencil, factors, lax.stop_gradient(roots), None, False)
    return Roots(values, vectors, roots.noise)


@partial(jax.custom_jvp, nondiff_argnums=(4,))
def _following(
    pencil: Pencil, factors: Array, roots: Roots, others: Array | None, transposed: bool
) -> tuple[Array, Array]:
    """`others` are the vectors of the other side, if they are known."""
    return roots.values, roots.vectors


@_following.defjvp
def _change(transposed: bool, primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    pencil, factors, roots, others = primals
    fixed = _Balanced(*lax.stop_gradient((pencil, factors)), transposed)
    others = fixed.other_side(roots) if others is None else others
    values, right = keeping_rule(_following)(pencil, factors, roots, others, transposed)
    left = keeping_rule(_following)(pencil, factors, roots._replace(vectors=others), roots.vectors, not transposed)[1]
    present = jnp.isfinite(roots.values)
    at = jnp.where(present, values, fixed.shift)

    def energies(pencil: Pencil, factors: Array) -> Array:
        sides = (right, left) if transposed else (left, right)
        if factors.ndim == 2:
            return pencil.energies(factors, *sides)
        return pencil.energies(_flat(factors), *(_flat(each)[:, None] for each in sides)).reshape(3, *at.shape)

    (_, damping, mass), changes = jax.jvp(energies, (pencil, factors), tangents[:2])
    defect = changes[0] + at * (changes[1] + at * changes[2])
    moved = jnp.where(present, -defect / jnp.where(present, damping + 2 * at * mass, 1.0), 0.0)
    turned = fixed.vector_changes(roots, others, right, (pencil, factors, at), (*tangents[:2], moved))
    return (values, right), (moved, turned)


class _Operator(NamedTuple):
    """Matrices for each speed, or for each root. Vectors are (speeds, roots, freedoms), and weights (speeds, roots)."""

    matrices: Matrices
    each_root: bool

    def multiply(self, weights: Weights, vectors: Array) -> Array:
        return self._applied(self.matrices.multiply, weights, vectors)

    def solve(self, weights: Weights, vectors: Array) -> Array:
        return self._applied(self.matrices.solve, weights, vectors)

    def transposed(self) -> "_Operator":
        return _Operator(self.matrices.transposed(), self.each_root)

    def _applied(self, method: Callable[..., Array], weights: Weights, vectors: Array) -> Array:
        def columns(array: Array) -> Array:
            return (_flat(array)[:, None] if self.each_root else array).T

        found = method([columns(each) if np.ndim(each) else each for each in weights], columns(vectors))
        return found.T.reshape(vectors.shape)


class _Balanced:
    """The solves of the rule, which are made in banded and balanced coordinates."""

    def __init__(self, pencil: Pencil, factors: Array, transposed: bool) -> None:
        self.pencil, self.factors, self.transposed, self.positions = pencil, factors, transposed, np.arange(pencil.size)
        if isinstance(pencil, SparsePencil):
            pencil, self.positions = pencil.banded()
        problem = balanced(pencil, factors.reshape(-1, factors.shape[-1]))
        self.scales, self.shift = problem.scales, problem.shift
        # Springs the size of round-off hold what has no stiffness at all.
        self.springs = jnp.where(problem.stiffness + problem.mass > 0, EPSILON * problem.stiffness, 1.0)

    def other_side(self, roots: Roots) -> Array:
        """The left vectors, scaled so that Yᵀ Q' X is the identity in each cluster."""

        def chunk(factors: Array, roots: Roots) -> Array:
            operator, right, (values, near) = self._at(self.pencil, factors), self._inside(roots), self._values(roots)
            left = operator.transposed().solve(polynomial(near), right.conj())
            products = _together(roots) * (left @ operator.multiply(slope(values, values), right).mT)
            products = products + np.eye(values.shape[1])[None] * jnp.isnan(roots.values)[:, None]
            return self._outside(lapack.inverse(products) @ left)

        return in_chunks(chunk, (self.factors, roots), SPEEDS_PER_CHUNK)

    def vector_changes(
        self, roots: Roots, others: Array, vectors: Array, primals: tuple[Array, ...], tangents: tuple[Array, ...]
    ) -> Array:
        """dx, with no part within its own cluster. The primals are the pencil, the factors and the values.

        Q(λ) is singular, so the solve is with Q + Q' X Yᵀ Q' over the cluster. That changes nothing but the gauge.
        """

        def chunk(
            still: Array, roots: Roots, others: Array, vectors: Array, moving: tuple[Array, ...], changes: Array
        ) -> Array:
            vectors, (values, near) = self._inside(roots._replace(vectors=vectors)), self._values(roots)

            def times(pencil: Pencil, factors: Array, values: Array, vectors: Array = vectors) -> Array:
                return self._at(pencil, factors).multiply(polynomial(values), vectors)

            forces = jax.jvp(times, (primals[0], *moving), (tangents[0], *changes))[1]
            operator, rates = self._at(self.pencil, still), slope(values, values)
            right, left = self._inside(roots), self._inside(roots._replace(vectors=others))
            pull, push = operator.multiply(rates, right), operator.transposed().multiply(rates, left)
            together, sizes = _together(roots), abs(values)[:, :, None]

            def along(vectors: Array, measured_by: Array, directions: Array) -> Array:
                return (together * (vectors @ measured_by.mT)) @ directions

            def solve(operator: _Operator, right: Array, left: Array, pull: Array, push: Array, loads: Array) -> Array:
                outside = operator.solve(polynomial(near), loads - along(loads, left, pull))
                return outside - along(outside, push, right) + along(loads, left, right) / sizes

            return -self._outside(
                lax.custom_linear_solve(
                    lambda vectors: (
                        times(primals[0], moving[0], moving[1], vectors) + sizes * along(vectors, push, pull)
                    ),
                    forces,
                    lambda _, loads: solve(operator, right, left, pull, push, loads),
                    lambda _, loads: solve(operator.transposed(), left, right, push, pull, loads),
                )
            )

        return in_chunks(chunk, (self.factors, roots, others, vectors, primals[1:], tangents[1:]), SPEEDS_PER_CHUNK)

    def _at(self, pencil: Pencil, factors: Array) -> _Operator:
        pencil = pencil.banded()[0] if isinstance(pencil, SparsePencil) else pencil
        matrices = pencil.scaled(self.scales, self.springs).at(factors.reshape(-1, factors.shape[-1]))
        return _Operator(matrices.transposed() if self.transposed else matrices, factors.ndim == 3)

    def _values(self, roots: Roots) -> tuple[Array, Array]:
        """With the shift for a root that is absent; and the same moved a little, which keeps Q regular."""
        values = jnp.where(jnp.isnan(roots.values), self.shift, roots.values)
        return values, values + OFFSET * (abs(values) + self.shift)

    def _inside(self, roots: Roots) -> Array:
        vectors = jnp.where(jnp.isnan(roots.values)[:, :, None], 0.0, roots.vectors)
        return spread(vectors, self.positions, len(self.scales)) / self.scales[None, None]

    def _outside(self, vectors: Array) -> Array:
        return (vectors * self.scales[None, None])[..., self.positions]


def _together(roots: Roots) -> Array:
    """(speeds, roots, roots): 1 for those of one cluster."""
    first = clusters(roots)
    return (first[:, :, None] == first[:, None]).astype(float)


def _flat(array: Array) -> Array:
    return array.reshape(-1, *array.shape[2:])
