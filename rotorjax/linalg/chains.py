"""A batch of symmetric positive definite band matrices, chained along one diagonal and solved as one by LAPACK."""

from collections.abc import Callable

import numpy as np

from rotorjax.backend.arrays import Array, stop_gradient
from rotorjax.backend.duals import is_differentiating, solved, value_of


class Chains:
    """A batch of symmetric positive definite band matrices, factored on the host. Its solves also take `Dual`s.

    `bands` has the shape (..., unknowns, bands): for each column, its entries from the diagonal down. `multiply`
    applies the same matrices to vectors (..., unknowns). A derivative goes through it alone.
    """

    def __init__(self, bands: Array, multiply: Callable[[Array], Array]) -> None:
        self._factor, self._sound = _factored(np.asarray(stop_gradient(bands)))
        self._multiply = multiply

    def solve(self, sides: Array) -> Array:
        """Solves each matrix with its sides, which may have a leading axis. One that is not finite gives NaN."""
        solution = self._substituted(value_of(sides))
        if not is_differentiating():
            return solution
        return solved(self._substituted, solution, sides - self._multiply(solution))

    def _substituted(self, sides: np.ndarray) -> np.ndarray:
        """Solves with the chain's factor. What is not finite is kept out of it, since it would spoil the others."""
        from scipy.linalg.lapack import dpbtrs

        rows = sides.reshape(-1, len(self._sound), sides.shape[-1])
        sound = (self._sound & np.isfinite(rows.sum(2)))[:, :, None]
        columns = (rows if sound.all() else np.where(sound, rows, 0.0)).reshape(len(rows), -1).T
        solutions = dpbtrs(self._factor, columns, lower=1)[0].T.reshape(rows.shape)
        return np.asarray(solutions if sound.all() else np.where(sound, solutions, np.nan)).reshape(sides.shape)


def _factored(bands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the Cholesky factor of the whole chain, and which of its matrices have one."""
    # SciPy takes a fifth of a second to import, and only films need it.
    from scipy.linalg.lapack import dpbtrf

    size, count = bands.shape[-2:]
    columns = bands.reshape(-1, size, count)
    sound = np.isfinite(columns.reshape(len(columns), -1).sum(1))
    while True:
        if not sound.all():
            columns = np.where(sound[:, None, None], columns, np.eye(count)[:1, None])
        factor, failed = dpbtrf(columns.reshape(-1, count).T, lower=1)
        if not failed:
            return factor, sound
        sound[(failed - 1) // size] = False
