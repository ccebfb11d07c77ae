"""Eigenvalues by batched products and solves alone, for matrices whose eigenvectors are roughly known.

On a GPU, JAX's `eig` takes one matrix at a time. Here every pair of unknowns is decoupled at once, each as if
it were alone, which converges quadratically. All the eigenvalues are found, so none can be missed.
"""

from typing import Any

import numpy as np

from rotorjax.backend import control
from rotorjax.backend.arrays import Array, xp
from rotorjax.linalg import lapack

MOST_STEPS = 120
# Relative to the two eigenvalues: a coupling that is left alone, and one at which the result has failed.
NEGLIGIBLE, MOST_LEFT = 1e-11, 1e-5
# Of the largest eigenvalue. It keeps round-off among the smallest from counting.
FLOOR = 1e-3


def diagonalised(matrices: Array, start: Array | None = None) -> tuple[Array, Array]:
    """The values, which are NaN for a matrix that fails, and the vectors. Unless told, it starts from the identity."""
    eye = np.eye(matrices.shape[1])[None]
    # Real matrices would never find complex roots, nor a conjugate pair real ones, without this turn.
    upper = np.triu(np.exp(1j * np.random.default_rng(0).uniform(0, 2 * np.pi, eye.shape[1:])), 1)[None]
    vectors = xp.broadcast_to(eye + 0j, matrices.shape) if start is None else start
    first = matrices + 0j if start is None else lapack.solve(start, matrices @ start)

    def coupling(nearly: Array) -> tuple[Array, Array]:
        sizes = abs(xp.diagonal(nearly, axis1=1, axis2=2))[:, None]
        sizes += FLOOR * sizes.max(2, keepdims=True) + 1e-300
        return nearly * (1 - eye), xp.maximum(sizes, sizes.mT)

    def change(nearly: Array) -> Array:
        (across, sizes), values = coupling(nearly), xp.diagonal(nearly, axis1=1, axis2=2)[:, None]
        across = xp.where(abs(across) > NEGLIGIBLE * sizes, across, 0.0)
        half = (values - values.mT) / 2 + NEGLIGIBLE * sizes * (upper - upper.mT + eye)
        # The exact vectors of each 2 by 2 matrix, with the root that keeps each eigenvalue in its place.
        return across / (half * (1 + xp.sqrt(1 + across * across.mT / half**2)))

    def step(state: Any) -> Array:
        count, nearly, vectors, mix = state
        # A large change would spoil what the other pairs assume, so each entry is held back by its row and column.
        load = xp.minimum(abs(mix), 1.0).sum(1, keepdims=True)
        mix = mix / xp.maximum(abs(mix), 1.0) / xp.maximum(1.0, xp.maximum(load, load.mT))
        twist = upper * xp.exp(1j * count)
        turn = eye + mix + 0.1 * abs(mix) ** 2 * (twist - twist.conj().mT)
        vectors = vectors @ turn
        lengths = xp.linalg.norm(vectors, axis=1, keepdims=True)
        nearly = lapack.solve(turn, nearly @ turn) * lengths.mT / lengths
        return count + 1, nearly, vectors / lengths, change(nearly)

    def unfinished(state: Any) -> Array:
        # The vectors of a defective root never settle, so only the value of a pair that has met must.
        (across, sizes), values = coupling(state[1]), xp.diagonal(state[1], axis1=1, axis2=2)[:, None]
        met = abs(values - values.mT) ** 2 + abs(across * across.mT) < (MOST_LEFT * sizes) ** 2 / 100
        return (state[0] < MOST_STEPS) & ((abs(state[3]) > 1e-10) & ~met).any()

    _, nearly, vectors, _ = control.while_loop(unfinished, step, (xp.array(0), first, vectors, change(first)))
    across, sizes = coupling(nearly)
    sound = (abs(across * across.mT) <= (MOST_LEFT * sizes) ** 2).all((1, 2))
    return xp.where(sound[:, None], xp.diagonal(nearly, axis1=1, axis2=2), np.nan), vectors
