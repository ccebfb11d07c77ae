"""A batch of symmetric positive definite band matrices, chained along one diagonal and solved as one by LAPACK."""

from collections.abc import Callable
from functools import cached_property

import jax
import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient
from rotorjax.backend.mode import on_host


class Chains:
    """A batch of symmetric positive definite band matrices that can be solved with, also under a derivative.

    `bands` has the shape (bands, ..., unknowns): the diagonal and those below it, each by its column. `multiply`
    applies the same matrices to vectors (..., unknowns). A derivative goes through it alone.
    """

    def __init__(self, bands: Array, multiply: Callable[[Array], Array]) -> None:
        self.bands, self.multiply = stop_gradient(bands), multiply

    def solve(self, sides: Array) -> Array:
        """Solves each matrix with its right-hand side. One that is not finite gives NaN, and spoils no other."""
        if on_host():
            return _substituted(*self._factored, np.asarray(sides))

        def by_lapack(_: object, sides: Array) -> Array:
            result = jax.ShapeDtypeStruct(sides.shape, sides.dtype)
            return jax.pure_callback(_solved, result, self.bands, sides, vmap_method="sequential")

        return jax.lax.custom_linear_solve(self.multiply, sides, by_lapack, symmetric=True)

    @cached_property
    def _factored(self) -> tuple[np.ndarray, np.ndarray]:
        return _factored(np.asarray(self.bands))


def _solved(bands: Array, sides: Array) -> np.ndarray:
    return _substituted(*_factored(np.asarray(bands)), np.asarray(sides))


def _factored(bands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the Cholesky factor of the whole chain, and which of its matrices have one."""
    # SciPy takes a fifth of a second to import, and only films need it.
    from scipy.linalg.lapack import dpbtrf

    size = bands.shape[-1]
    columns = np.ascontiguousarray(bands.reshape(len(bands), -1).T).reshape(-1, size, len(bands))
    sound = np.isfinite(columns.reshape(len(columns), -1).sum(1))
    while True:
        columns[~sound] = np.eye(len(bands))[0]
        factor, failed = dpbtrf(columns.reshape(-1, len(bands)).T, lower=1)
        if not failed:
            return factor, sound
        sound[(failed - 1) // size] = False


def _substituted(factor: np.ndarray, sound: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solves with the chain's factor, and gives NaN for each matrix that is not `sound`."""
    from scipy.linalg.lapack import dpbtrs

    rows = sides.reshape(len(sound), -1)
    sound = (sound & np.isfinite(rows.sum(1)))[:, None]
    solutions = dpbtrs(factor, np.where(sound, rows, 0.0).ravel(), lower=1, overwrite_b=1)[0]
    return np.where(sound, solutions.reshape(rows.shape), np.nan).reshape(sides.shape)
