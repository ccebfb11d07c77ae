"""The derivatives of a root and its vector, from their defining equation and never from the iteration.

Differentiate Q(λ) x = 0, and multiply by a left vector y, for which yᵀ Q(λ) = 0:

    dλ = -yᵀ dQ x / yᵀ Q'(λ) x        Q(λ) dx = -(dQ + dλ Q') x

The rule takes λ, x and y from the function that it differentiates, so it holds at every order.

In a cluster of repeated roots, any mix of the left vectors is a left vector. The mix that makes Yᵀ Q' X the identity
gives the first derivative of the cluster's sum exactly, and all those of each root for a change that keeps it repeated.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from rotorjax.backend.arrays import Array, stop_gradient, xp
from rotorjax.backend.callbacks import iterated
from rotorjax.backend.mode import on_host
from rotorjax.backend.programs import UNPADDED, in_chunks
from rotorjax.backend.rules import keeping_rule
from rotorjax.linalg import lapack
from rotorjax.linalg.eigen.clusters import clusters
from rotorjax.linalg.eigen.jobs import JOBS_PER_CHUNK
from rotorjax.linalg.eigen.spectrum import Roots
from rotorjax.linalg.pencil.balance import EPSILON, balanced
from rotorjax.linalg.pencil.matrices import Matrices, Weights, polynomial, slope
from rotorjax.linalg.pencil.sparse import Pencil, SparsePencil
from rotorjax.linalg.sums import spread

# The solves are shifted this share of a root away from it, where Q is regular.
OFFSET = 1e-11 * (0.6 + 0.8j)

# The arguments of the rules: the pencil and its factors, for a vector its value, the roots, and the vectors of the
# other side if they are known.
_OfValues = tuple[Pencil, Array, Roots, Array | None]
_OfVectors = tuple[Pencil, Array, Array, Roots, Array | None]


def differentiable(pencil: Pencil, factors: Array, roots: Roots, with_vectors: bool = True) -> Roots:
    """Returns the same roots, whose values now have derivatives by the pencil and the factors, as may their vectors.

    `factors` has a row for each speed, or is (speeds, roots, factors) if each root has its own. Values and vectors have
    a rule each, since that of the vectors is dear to trace, and is seldom needed.
    """
    if on_host():
        return roots
    roots = stop_gradient(roots)
    values = keeping_rule(_values)(pencil, factors, roots, None)
    vectors = keeping_rule(_vectors)(pencil, factors, values, roots, None, False) if with_vectors else roots.vectors
    return Roots(values, vectors, roots.noise)


@jax.custom_jvp
def _values(pencil: Pencil, factors: Array, roots: Roots, left: Array | None) -> Array:
    return roots.values


@_values.defjvp
def _value_changes(primals: _OfValues, tangents: _OfValues) -> tuple[Array, Array]:
    """Returns the values and their changes dλ."""
    pencil, factors, roots, left = primals
    left = _other_side(pencil, factors, roots, False) if left is None else left
    values = keeping_rule(_values)(pencil, factors, roots, left)
    right = keeping_rule(_vectors)(pencil, factors, values, roots, left, False)
    left = keeping_rule(_vectors)(pencil, factors, values, roots._replace(vectors=left), roots.vectors, True)
    present = jnp.isfinite(roots.values)
    safe_values = jnp.where(present, values, 1.0)

    def energies(pencil: Pencil, factors: Array) -> Array:
        if factors.ndim == 2:
            return pencil.energies(factors, left, right)
        sides = (_row_per_root(side)[:, None] for side in (left, right))
        return pencil.energies(_row_per_root(factors), *sides).reshape(3, *values.shape)

    (_, damping, mass), changes = jax.jvp(energies, (pencil, factors), tangents[:2])
    defect = changes[0] + safe_values * (changes[1] + safe_values * changes[2])
    return values, jnp.where(present, -defect / jnp.where(present, damping + 2 * safe_values * mass, 1.0), 0.0)


@partial(jax.custom_jvp, nondiff_argnums=(5,))
def _vectors(
    pencil: Pencil, factors: Array, values: Array, roots: Roots, opposite: Array | None, transposed: bool
) -> Array:
    """Returns the vectors of the roots, which are the left ones if `transposed`. The `values` have derivatives."""
    return roots.vectors


@_vectors.defjvp
def _vector_changes(transposed: bool, primals: _OfVectors, tangents: _OfVectors) -> tuple[Array, Array]:
    """Returns the vectors and their changes dx."""
    pencil, factors, values, roots, opposite = primals
    opposite = _other_side(pencil, factors, roots, transposed) if opposite is None else opposite
    vectors = keeping_rule(_vectors)(pencil, factors, values, roots, opposite, transposed)
    solver = _RuleSolver(*stop_gradient((pencil, factors)), transposed)
    safe_values = jnp.where(jnp.isfinite(roots.values), values, solver.shift)
    return vectors, solver.vector_changes(roots, opposite, vectors, (pencil, factors, safe_values), tangents[:3])


def _other_side(pencil: Pencil, factors: Array, roots: Roots, transposed: bool) -> Array:
    """Returns the left vectors of the roots, or if they are `transposed` the right ones."""

    def solve(pencil: Pencil, factors: Array, roots: Roots) -> Array:
        return _RuleSolver(pencil, factors, transposed).other_side(roots)

    return iterated(solve, roots.vectors, *stop_gradient((pencil, factors, roots)))


class _Operator(NamedTuple):
    """Matrices for each speed or for each root, which take vectors (speeds, roots, freedoms) and their weights."""

    matrices: Matrices
    each_root: bool

    def multiply(self, weights: Weights, vectors: Array) -> Array:
        return self._applied(self.matrices.multiply, weights, vectors)

    def solve(self, weights: Weights, vectors: Array) -> Array:
        return self._applied(self.matrices.solve, weights, vectors)

    def transposed(self) -> "_Operator":
        return _Operator(self.matrices.transposed(), self.each_root)

    def _applied(self, method: Callable[..., Array], weights: Weights, vectors: Array) -> Array:
        """Calls a method of the matrices, with the axes of its arguments and result in the order that it uses."""

        def columns(array: Array) -> Array:
            return (_row_per_root(array)[:, None] if self.each_root else array).T

        by_column = [
            columns(weight) if isinstance(weight, np.ndarray | jax.Array) and weight.ndim else weight
            for weight in weights
        ]
        columns_out = method(by_column, columns(vectors))
        return columns_out.T.reshape(vectors.shape)


class _RuleSolver:
    """The linear solves that the rule needs, which are made in banded and balanced coordinates."""

    def __init__(self, pencil: Pencil, factors: Array, transposed: bool) -> None:
        self.pencil, self.factors, self.transposed, self.positions = pencil, factors, transposed, np.arange(pencil.size)
        if isinstance(pencil, SparsePencil):
            pencil, self.positions = pencil.banded(UNPADDED.takes_blocks)
        problem = balanced(pencil, factors.reshape(-1, factors.shape[-1]))
        self.scales, self.shift = problem.scales, problem.shift
        # Springs the size of round-off hold what has no stiffness at all.
        self.springs = xp.where(problem.stiffness + problem.mass > 0, EPSILON * problem.stiffness, 1.0)

    def other_side(self, roots: Roots) -> Array:
        """Returns the vectors of the other side by one step of inverse iteration, with Yᵀ Q' X = I in each cluster."""

        def chunk(factors: Array, roots: Roots) -> Array:
            operator, right, (values, shifts) = (
                self._at(self.pencil, factors),
                self._balanced_vectors(roots),
                self._values_and_shifts(roots),
            )
            left = operator.transposed().solve(polynomial(shifts), right.conj())
            products = _same_cluster(roots) * (left @ operator.multiply(slope(values, values), right).mT)
            products = products + np.eye(values.shape[1])[None] * xp.isnan(roots.values)[:, None]
            return self._pencil_vectors(lapack.inverse(products) @ left)

        return in_chunks(chunk, (self.factors, roots), JOBS_PER_CHUNK)

    def vector_changes(
        self,
        roots: Roots,
        opposite: Array,
        vectors: Array,
        primals: tuple[Pencil, Array, Array],
        tangents: tuple[Pencil, Array, Array],
    ) -> Array:
        """Returns dx, with no part within its own cluster. The primals are the pencil, the factors and the values.

        Q(λ) is singular, so the solve is with Q + Q' X Yᵀ Q' over the cluster. That changes only how x is normalised.
        """

        def chunk(
            fixed_factors: Array,
            roots: Roots,
            opposite: Array,
            vectors: Array,
            moving: tuple[Array, Array],
            changes: tuple[Array, Array],
        ) -> Array:
            vectors, (values, shifts) = (
                self._balanced_vectors(roots._replace(vectors=vectors)),
                self._values_and_shifts(roots),
            )

            def residuals(pencil: Pencil, factors: Array, values: Array, vectors: Array = vectors) -> Array:
                return self._at(pencil, factors).multiply(polynomial(values), vectors)

            forces = jax.jvp(residuals, (primals[0], *moving), (tangents[0], *changes))[1]
            operator, rates = self._at(self.pencil, fixed_factors), slope(values, values)
            right, left = self._balanced_vectors(roots), self._balanced_vectors(roots._replace(vectors=opposite))
            slope_right, slope_left = operator.multiply(rates, right), operator.transposed().multiply(rates, left)
            together, sizes = _same_cluster(roots), jnp.abs(values)[:, :, None]

            def along(vectors: Array, measured_by: Array, directions: Array) -> Array:
                """Returns the part of each vector within its cluster, as a sum of the `directions`."""
                return (together * (vectors @ measured_by.mT)) @ directions

            def solve(
                operator: _Operator, right: Array, left: Array, slope_right: Array, slope_left: Array, loads: Array
            ) -> Array:
                outside = operator.solve(polynomial(shifts), loads - along(loads, left, slope_right))
                return outside - along(outside, slope_left, right) + along(loads, left, right) / sizes

            def bordered(vectors: Array) -> Array:
                return residuals(primals[0], moving[0], moving[1], vectors) + sizes * along(
                    vectors, slope_left, slope_right
                )

            return -self._pencil_vectors(
                lax.custom_linear_solve(
                    bordered,
                    forces,
                    lambda _, loads: solve(operator, right, left, slope_right, slope_left, loads),
                    lambda _, loads: solve(operator.transposed(), left, right, slope_left, slope_right, loads),
                )
            )

        return in_chunks(chunk, (self.factors, roots, opposite, vectors, primals[1:], tangents[1:]), JOBS_PER_CHUNK)

    def _at(self, pencil: Pencil, factors: Array) -> _Operator:
        if isinstance(pencil, SparsePencil):
            terms = pencil.banded(UNPADDED.takes_blocks)[0].scaled(self.scales, self.springs).for_solver()
            matrices: Matrices = terms.at(factors.reshape(-1, factors.shape[-1]))
        else:
            matrices = pencil.scaled(self.scales, self.springs).at(factors.reshape(-1, factors.shape[-1]))
        return _Operator(matrices.transposed() if self.transposed else matrices, factors.ndim == 3)

    def _values_and_shifts(self, roots: Roots) -> tuple[Array, Array]:
        """Returns the roots, with the pencil's shift for an absent one, and points just beside them."""
        values = xp.where(xp.isnan(roots.values), self.shift, roots.values)
        return values, values + OFFSET * (xp.abs(values) + self.shift)

    def _balanced_vectors(self, roots: Roots) -> Array:
        """Returns the vectors in banded and balanced coordinates, with zero for an absent root."""
        vectors = xp.where(xp.isnan(roots.values)[:, :, None], 0.0, roots.vectors)
        return spread(vectors, self.positions, len(self.scales)) / self.scales[None, None]

    def _pencil_vectors(self, vectors: Array) -> Array:
        """Returns banded and balanced vectors in the pencil's own coordinates."""
        return (vectors * self.scales[None, None])[..., self.positions]


def _same_cluster(roots: Roots) -> Array:
    """Returns a matrix (speeds, roots, roots) with 1 for each two roots of one cluster."""
    first = clusters(roots)
    return (first[:, :, None] == first[:, None]).astype(float)


def _row_per_root(array: Array) -> Array:
    return array.reshape(-1, *array.shape[2:])
