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

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, fusion_barrier, rsqrt, with_rank, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg import lapack
from rotorjax.linalg.pencil.blocks import divided, pivoted, product

Weights = Sequence[Any]
STIFFNESS, DAMPING, MASS = range(3)
# The weights for a matrix that has been combined already.
ONE = (1.0,)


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
        return lapack.solve(matrix, loads.reshape(len(loads), -1, *loads.shape[-2:]).T.mT).mT.T.reshape(loads.shape)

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

    def regrouped(self, count: int) -> "Banded":
        """On the host, with so many blocks in one. Freedoms that fill the last have a unit stiffness."""
        blocks, orders, size, _, speeds = self.entries.shape
        whole = np.zeros((-(-blocks // count), orders, count * size, 3 * count * size, speeds), self.entries.dtype)
        for place in range(count):
            rows, first, own = place * size + np.arange(size), (count + place - 1) * size, self.entries[place::count]
            whole[: len(own), :, rows, first : first + 3 * size] = own
            whole[len(own) :, STIFFNESS, rows, count * size + rows] = 1.0
        return Banded(whole)

    def multiply(self, weights: Weights, vectors: Array) -> Array:
        near = neighbours(vectors, self.entries.shape[2])
        if on_host():
            orders = [order for order, weight in enumerate(weights) if weight is not None]
            used = np.s_[orders[0] : orders[-1] + 1]
            return _weighted(weights[used], _products_on_host(self.entries[:, used], near)).reshape(vectors.shape)
        products = jax.vmap(lambda entries, near: product(_combined(weights, entries), near[:, None]))
        return products(self.entries, near).reshape(vectors.shape)

    def solve(self, weights: Weights, loads: Array) -> Array:
        """With a matrix for each column. Loads that share their matrices stand on a further axis, the second.

        The elimination does not pivot, so check the residual.
        """
        blocks, _, size = self.entries.shape[:3]
        solved = self._eliminated(weights, loads.reshape(blocks, size, -1, *loads.shape[-2:]), carried=True)
        return _recurrence(solved[:, :, :size], solved[:, :, size:], reverse=True).reshape(loads.shape)

    def factored(self, weights: Weights) -> "Factored":
        """For one matrix at each speed and any number of loads."""
        size = self.entries.shape[2]
        lower = _combined(weights, self.entries[:, :, :, :size].swapaxes(0, 1))
        eye = xp.broadcast_to(xp.eye(size)[None, :, :, None, None], lower.shape)
        solved = self._eliminated(weights, xp.concatenate([lower, eye], axis=2), carried=False)
        return Factored(*xp.split(solved, 3, axis=2))

    def determinants(self, weights: Weights, columns: int) -> Array:
        """(columns, speeds), but for a positive factor at each speed."""
        size, speeds = self.entries.shape[2], self.entries.shape[4]

        def eliminate(state: tuple[Array, Array], entries: Array) -> tuple[tuple[Array, Array], None]:
            solved, determinant = _eliminated_row(weights, entries, state[0][:, :0], state[0], False, True)
            return (solved, state[1] * determinant * rsqrt(state[1].real ** 2 + state[1].imag ** 2)[:1]), None

        start = xp.zeros((size, size, columns, speeds), complex), xp.ones((columns, speeds), complex)
        return control.scan(eliminate, start, self.entries)[0][1]

    def _eliminated(self, weights: Weights, sides: Array, carried: bool) -> Array:
        """For each row of blocks, its upper block and its side, divided by what is left of its diagonal."""
        size = self.entries.shape[2]

        def eliminate(above: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
            solved = _eliminated_row(weights, *step, above, carried)[0]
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
        sides = control.vmap(product)(self.identity, loads.reshape(*self.lower.shape[:2], 1, *loads.shape[1:]))
        forward = _recurrence(self.lower, sides, reverse=False)
        return _recurrence(self.upper, forward, reverse=True).reshape(loads.shape)


Matrices = Dense | Banded


def neighbours(vectors: Array, size: int) -> Array:
    """(freedoms, ...) -> (blocks, 3 * size, ...): what each row of blocks multiplies."""
    padded = xp.pad(vectors, ((size, size), *[(0, 0)] * (vectors.ndim - 1))).reshape(-1, size, *vectors.shape[1:])
    return xp.concatenate([padded[:-2], padded[1:-1], padded[2:]], axis=1)


def solve_small(matrices: Array, sides: Array) -> Array:
    """For a batch (first axis) of definite or triangular matrices.

    In a compiled program, LAPACK would wake its threads for each one, which costs more than the solve.
    """
    size = matrices.shape[1]
    if size > 64 or on_host():
        return lapack.solve(matrices, sides)
    rows = xp.concatenate([matrices, sides], axis=2)
    return control.fori_loop(0, size, jax.vmap(pivoted, (None, 0)), rows)[:, :, size:]


def _eliminated_row(
    weights: Weights, entries: Array, side: Array, above: Array, carried: bool, needs_determinant: bool = False
) -> tuple[Array, Array]:
    """One row of blocks, given the row above as it was left.  Also the determinant of its pivot, if needed."""
    size, (lower, diagonal, upper) = len(side), xp.split(fusion_barrier(_combined(weights, entries)), 3, axis=1)
    fill = product(lower, above)
    return divided(
        xp.concatenate([diagonal - fill[:, :size], upper, side - fill[:, size:] if carried else side], axis=1),
        needs_determinant,
    )


def _recurrence(factors: Array, sides: Array, reverse: bool) -> Array:
    """x[i] = sides[i] - factors[i] x[the one before]."""

    def step(before: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        solution = row[1] - product(row[0], before)
        return solution, solution

    return control.scan(step, xp.zeros_like(sides[0]), (factors, sides), reverse=reverse)[1]


def _products_on_host(entries: Array, near: Array) -> Array:
    """(orders, blocks, size, columns, speeds): each matrix times the vectors, in one product a block and speed."""
    blocks, orders, size, width, speeds = entries.shape
    rows = np.ascontiguousarray(entries.reshape(blocks, -1, width, speeds).transpose(0, 3, 1, 2))
    columns = np.ascontiguousarray(near.transpose(0, 3, 1, 2))
    if columns.dtype == complex and rows.dtype == float:
        found = (rows @ columns.view(float)).view(complex)
    else:
        found = rows @ columns
    return found.reshape(blocks, -1, orders, size, found.shape[3]).transpose(2, 0, 3, 4, 1)
