"""The three matrices of Q(λ) = K + λC + λ²M at a batch of speeds, stored dense or block tridiagonal.

Vectors have the shape (freedoms, columns, speeds). With the speeds last, each small product is
one vector instruction. `weights` are the factors of K, C and M; each is None, a number, or one per
column and speed.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax import lax

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, on_host, with_rank, xp
from rotorjax.linalg import lapack

Weights = Sequence[Any]
STIFFNESS, DAMPING, MASS = range(3)
# From this size on, a block is worth a call of LAPACK or of a matrix product.
LARGE = 32


def polynomial(root: Array) -> Weights:
    return 1.0, root, root**2


def slope(first: Array, second: Array) -> Weights:
    """(Q(first) - Q(second)) / (first - second), which is dQ/dλ where the two are equal."""
    return None, 1.0, first + second


def _weighted(weights: Weights, terms: Array) -> Array:
    """(3, ..., columns or 1, speeds) -> (..., columns or 1, speeds)."""
    pairs = [(weight, terms[order]) for order, weight in enumerate(weights) if weight is not None]
    return reduce(add, (with_rank(weight, term.ndim) * term for weight, term in pairs))


def _combined(weights: Weights, matrices: Array) -> Array:
    return _weighted(weights, matrices[..., None, :])


class Dense(eqx.Module):
    entries: Array  # (3, freedoms, freedoms, speeds)

    def transposed(self) -> "Dense":
        return Dense(self.entries.swapaxes(1, 2))

    def multiply(self, weights: Weights, vectors: Array) -> Array:
        return _weighted(weights, xp.einsum("pijs,jms->pims", self.entries, vectors))

    def solve(self, weights: Weights, loads: Array) -> Array:
        matrix = _combined(weights, self.entries).transpose(3, 2, 0, 1)
        return lapack.solve(matrix, loads.T[..., None])[..., 0].T

    def factored(self, weights: Weights) -> "Inverse":
        return Inverse(lapack.inverse(_combined(weights, self.entries)[:, :, 0].transpose(2, 0, 1)).transpose(1, 2, 0))


class Inverse(eqx.Module):
    entries: Array  # (freedoms, freedoms, speeds)

    def solve(self, loads: Array) -> Array:
        return xp.einsum("ijs,jms->ims", self.entries, loads)


class Banded(eqx.Module):
    entries: Array  # (blocks, 3, size, 3 * size, speeds): each row of blocks from left of its diagonal

    def transposed(self) -> "Banded":
        lower, diagonal, upper = (band.swapaxes(2, 3) for band in xp.split(self.entries, 3, axis=3))
        # What rolls round the ends is zero.
        return Banded(xp.concatenate([xp.roll(upper, 1, 0), diagonal, xp.roll(lower, -1, 0)], axis=3))

    def multiply(self, weights: Weights, vectors: Array) -> Array:
        blocks, _, size = self.entries.shape[:3]
        padded = xp.pad(vectors, ((size, size), (0, 0), (0, 0))).reshape(blocks + 2, size, *vectors.shape[1:])
        near = xp.concatenate([padded[:-2], padded[1:-1], padded[2:]], axis=1)
        if on_host():
            return _weighted(weights, _products_on_host(self.entries, near)).reshape(vectors.shape)
        products = jax.vmap(lambda entries, near: _product(_combined(weights, entries), near[:, None]))
        return products(self.entries, near).reshape(vectors.shape)

    def solve(self, weights: Weights, loads: Array) -> Array:
        """With a matrix for each column. The elimination does not pivot, so check the residual."""
        blocks, _, size = self.entries.shape[:3]
        solved = self._eliminated(weights, loads.reshape(blocks, size, 1, *loads.shape[1:]), carried=True)
        return _recurrence(solved[:, :, :size], solved[:, :, size:], reverse=True).reshape(loads.shape)

    def factored(self, weights: Weights) -> "Factored":
        """For one matrix at each speed and any number of loads."""
        size = self.entries.shape[2]
        lower = _combined(weights, self.entries[:, :, :, :size].swapaxes(0, 1))
        eye = xp.broadcast_to(xp.eye(size)[None, :, :, None, None], lower.shape)
        solved = self._eliminated(weights, xp.concatenate([lower, eye], axis=2), carried=False)
        return Factored(*xp.split(solved, 3, axis=2))

    def _eliminated(self, weights: Weights, sides: Array, carried: bool) -> Array:
        """For each row of blocks, its upper block and its side, divided by what is left of its diagonal."""
        size = self.entries.shape[2]

        def eliminate(above: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            entries, side = step
            lower, diagonal, upper = xp.split(_combined(weights, entries), 3, axis=1)
            fill = _product(lower, above)
            rows = [diagonal - fill[:, :size], upper, side - fill[:, size:] if carried else side]
            solved = _divided(xp.concatenate(rows, axis=1))
            return solved, solved

        dtype = xp.result_type(sides, self.entries, *(weight for weight in weights if weight is not None))
        start = xp.zeros((size, size + sides.shape[2], *sides.shape[3:]), dtype)
        return control.scan(eliminate, start, (self.entries, sides))[1]


class Factored(eqx.Module):
    """Each is (blocks, size, size, 1, speeds), and divided by what elimination leaves of the diagonal."""

    upper: Array
    lower: Array
    identity: Array

    def solve(self, loads: Array) -> Array:
        sides = control.vmap(_product)(self.identity, loads.reshape(*self.lower.shape[:2], 1, *loads.shape[1:]))
        forward = _recurrence(self.lower, sides, reverse=False)
        return _recurrence(self.upper, forward, reverse=True).reshape(loads.shape)


Matrices = Dense | Banded


def solve_small(matrices: Array, sides: Array) -> Array:
    """For a batch (first axis) of definite or triangular matrices.

    In a compiled program, LAPACK would wake its threads for each one, which costs more than the solve.
    """
    size = matrices.shape[1]
    if size > 64 or on_host():
        return lapack.solve(matrices, sides)
    rows = xp.concatenate([matrices, sides], axis=2)
    return control.fori_loop(0, size, jax.vmap(_pivot, (None, 0)), rows)[:, :, size:]


def _recurrence(factors: Array, sides: Array, reverse: bool) -> Array:
    """x[i] = sides[i] - factors[i] x[the one before]."""

    def step(before: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        solution = row[1] - _product(row[0], before)
        return solution, solution

    return control.scan(step, xp.zeros_like(sides[0]), (factors, sides), reverse=reverse)[1]


def _product(left: Array, right: Array) -> Array:
    """Of matrices in the first two axes. A short sum written out fuses with what is around it."""
    if len(right) >= LARGE or (on_host() and left.shape[2] == 1):
        return _matrix_product(left, right)
    if len(right) > 12:
        return (left[:, :, None] * right[None]).sum(1)
    return reduce(add, (left[:, inner, None] * right[None, inner] for inner in range(len(right))))


def _matrix_product(left: Array, right: Array) -> Array:
    if left.shape[2] > 1 or not on_host():
        return (right.T @ left.T).T
    # With one matrix for all columns, NumPy takes them in one product.
    found = left[:, :, 0].transpose(2, 0, 1) @ right.reshape(len(right), -1, right.shape[3]).transpose(2, 0, 1)
    return found.transpose(1, 2, 0).reshape(len(left), *right.shape[1:3], -1)


def _products_on_host(entries: Array, near: Array) -> Array:
    """(3, blocks, size, columns, speeds): each matrix times the vectors, as one matrix product a block and speed."""
    blocks, orders, size, width, speeds = entries.shape
    rows = np.ascontiguousarray(entries.reshape(blocks, -1, width, speeds).transpose(0, 3, 1, 2))
    columns = np.ascontiguousarray(near.transpose(0, 3, 1, 2))
    if columns.dtype == complex and rows.dtype == float:
        found = (rows @ columns.view(float)).view(complex)
    else:
        found = rows @ columns
    return found.reshape(blocks, -1, orders, size, found.shape[3]).transpose(2, 0, 3, 4, 1)


def _divided(rows: Array) -> Array:
    """The columns beyond the leading square, solved with that square."""
    size = len(rows)
    if size < LARGE:
        return control.fori_loop(0, size, _pivot, rows)[:, size:]
    return lapack.solve(rows[:, :size].T.mT, rows[:, size:].T.mT).mT.T


def _pivot(index: Array, rows: Array) -> Array:
    """One step of Gauss and Jordan."""
    if on_host():
        row = rows[index] * (1 / rows[index, index, None])
        changed = rows - rows[:, index, None] * row[None]
        changed[index] = row
        return changed
    row = lax.dynamic_index_in_dim(rows, index, 0)
    pivot = lax.dynamic_index_in_dim(row, index, 1)
    row = row * (pivot.conj() / (pivot.real**2 + pivot.imag**2))
    is_pivot = lax.broadcasted_iota(index.dtype, rows.shape, 0) == index
    return xp.where(is_pivot, row, rows - lax.dynamic_index_in_dim(rows, index, 1) * row)
