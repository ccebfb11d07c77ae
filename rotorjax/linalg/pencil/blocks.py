"""Products and solves of small blocks, whose rows and columns are the first two axes, with the batch last."""

from functools import reduce
from operator import add

import numpy as np
from jax import lax

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, fusion_barrier, xp
from rotorjax.backend.mode import on_host
from rotorjax.linalg import lapack

# In a traced program, a block is worth a call of LAPACK or of a matrix product from this size on.
LARGE = 32
# On the host, LAPACK is faster than the compiled loops from this size on. Gears and tilting pads make such blocks.
LARGE_ON_HOST = 8
# Up to this size, the elimination within a block is written out.
SMALL = 6


def is_large(size: int) -> bool:
    """Returns whether blocks of this size go to LAPACK in the current mode."""
    return size >= (LARGE_ON_HOST if on_host() else LARGE)


def product(left: Array, right: Array) -> Array:
    """Returns the product of blocks, which have the shape (rows, columns, ...) with two axes of a batch.

    A short sum is written out, since XLA then fuses it with what is around it.
    """
    if is_large(len(right)) or (on_host() and left.shape[2] == 1):
        return _matrix_product(left, right)
    if len(right) > 12:
        return (left[:, :, None] * right[None]).sum(1)
    return reduce(add, (left[:, inner, None] * right[None, inner] for inner in range(len(right))))


def _matrix_product(left: Array, right: Array) -> Array:
    if left.shape[2] > 1 or not on_host():
        return (right.T @ left.T).T
    # With one matrix for all columns, NumPy takes them in one product.
    products = left[:, :, 0].transpose(2, 0, 1) @ right.reshape(len(right), -1, right.shape[3]).transpose(2, 0, 1)
    return products.transpose(1, 2, 0).reshape(len(left), *right.shape[1:3], -1)


def divided(rows: Array, needs_determinant: bool) -> tuple[Array, Array]:
    """Solves the augmented matrices [A B], and returns A⁻¹B and the determinant of A.

    Only large blocks, which go to LAPACK, are pivoted. Their determinant is NaN, so with `needs_determinant` they too
    are eliminated here.
    """
    size = len(rows)
    if size <= SMALL:
        return _by_pairs(fusion_barrier(rows))
    if is_large(size) and not needs_determinant:
        return lapack.solve(rows[:, :size].T.mT, rows[:, size:].T.mT).mT.T, np.nan * rows[0, 0]

    def step(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return pivoted(index, state[0]), state[1] * state[0][index, index]

    rows, determinant = control.fori_loop(0, size, step, (rows, xp.ones_like(rows[0, 0])))
    return rows[:, size:], determinant


def _by_pairs(rows: Array) -> tuple[Array, Array]:
    """Returns A⁻¹B and the determinant of A from [A B], by 2 × 2 pivots, which halve the passes over the other rows."""
    size = len(rows)
    if size == 1:
        return rows[:, 1:] * fusion_barrier(_reciprocal(rows[:, :1])), rows[0, 0]
    if size == 2:
        (a, b), (c, d) = ((rows[row, 0], rows[row, 1]) for row in range(2))
        inverse = xp.stack([xp.stack([d, -b]), xp.stack([-c, a])]) * _reciprocal(a * d - b * c)[None, None]
        return product(fusion_barrier(inverse), rows[:, 2:]), a * d - b * c
    top, first = _by_pairs(rows[:2])
    top = fusion_barrier(top)
    bottom, second = _by_pairs(fusion_barrier(rows[2:, 2:] - product(rows[2:, :2], top)))
    bottom = fusion_barrier(bottom)
    return xp.concatenate([top[:, size - 2 :] - product(top[:, : size - 2], bottom), bottom]), first * second


def _reciprocal(values: Array) -> Array:
    """Returns 1 / values, without XLA's complex division, whose branches keep a loop from being vectorised."""
    return 1 / values if on_host() or values.dtype != complex else values.conj() / (values.real**2 + values.imag**2)


def pivoted(index: Array, rows: Array) -> Array:
    """Returns the rows after one step of Gauss-Jordan elimination, on the diagonal entry at `index`."""
    if on_host():
        row = rows[index] * (1 / rows[index, index, None])
        changed = rows - rows[:, index, None] * row[None]
        changed[index] = row
        return changed
    row = lax.dynamic_index_in_dim(rows, index, 0)
    pivot = lax.dynamic_index_in_dim(row, index, 1)
    row = row * _reciprocal(pivot)
    is_pivot = lax.broadcasted_iota(index.dtype, rows.shape, 0) == index
    return xp.where(is_pivot, row, rows - lax.dynamic_index_in_dim(rows, index, 1) * row)
